"""A deployment on either database."""

from contextlib import ExitStack, contextmanager

import psycopg
import pytest

from tests.support.processes import ForkingDeployment, postgres_database


@contextmanager
def deployment_on(database, folder, kind=ForkingDeployment):
    with ExitStack() as stack:
        url = None
        if database == "postgresql":
            try:
                url = stack.enter_context(postgres_database())
            except psycopg.OperationalError as error:
                pytest.skip(f"PostgreSQL is absent: {error}")
        yield stack.enter_context(kind(folder, url))
