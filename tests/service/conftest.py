import shutil
from contextlib import ExitStack

import psycopg
import pytest

from tests.support.processes import Deployment, postgres_database


def _deployment(stack, folder, database):
    url = None
    if database == "postgresql":
        try:
            url = stack.enter_context(postgres_database())
        except psycopg.OperationalError as error:
            pytest.skip(f"PostgreSQL is absent: {error}")
    return stack.enter_context(Deployment(folder, url))


def _with_redis(deployment):
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is absent")
    deployment.redis_server = deployment.start_redis()
    return deployment


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One embedded server, shared by the tests that need no special state."""
    with Deployment(tmp_path_factory.mktemp("server")) as deployment:
        yield deployment.serve()


@pytest.fixture(scope="session")
def celery_server(tmp_path_factory):
    """The same on PostgreSQL and Redis, with two workers."""
    with ExitStack() as stack:
        deployment = _with_redis(_deployment(stack, tmp_path_factory.mktemp("celery"), "postgresql"))
        server = deployment.launch()
        server.workers = deployment.workers(2)
        yield server.ready()


@pytest.fixture(params=["server", "celery_server"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def embedded(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture(params=["sqlite", "postgresql"])
def each_database(request, tmp_path):
    with ExitStack() as stack:
        yield _deployment(stack, tmp_path, request.param)


@pytest.fixture
def cluster(tmp_path):
    """PostgreSQL and a Redis of the test's own, with short leases."""
    with ExitStack() as stack:
        deployment = _with_redis(_deployment(stack, tmp_path, "postgresql"))
        deployment.settings["lease_seconds"] = 2
        yield deployment
