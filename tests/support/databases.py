"""A deployment on either database."""

from contextlib import ExitStack, contextmanager

import psycopg
import pytest

from tests.support.processes import Deployment, postgres_database


@contextmanager
def deployment_on(database, folder):
    with ExitStack() as stack:
        url = None
        if database == "postgresql":
            try:
                url = stack.enter_context(postgres_database())
            except psycopg.OperationalError as error:
                pytest.skip(f"PostgreSQL is absent: {error}")
        yield stack.enter_context(Deployment(folder, url))
