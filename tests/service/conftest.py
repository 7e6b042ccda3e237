import shutil

import pytest

from tests.support.databases import deployment_on
from tests.support.processes import Deployment, ForkingDeployment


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
    with deployment_on("postgresql", tmp_path_factory.mktemp("celery"), Deployment) as deployment:
        server = _with_redis(deployment).launch()
        server.workers = deployment.workers(2)
        yield server.ready()


@pytest.fixture(params=["server", "celery_server"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def embedded(tmp_path):
    with ForkingDeployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture(params=["sqlite", "postgresql"])
def each_database(request, tmp_path):
    with deployment_on(request.param, tmp_path) as deployment:
        yield deployment


@pytest.fixture
def cluster(tmp_path):
    """PostgreSQL and a Redis of the test's own, with short leases."""
    with deployment_on("postgresql", tmp_path) as deployment:
        deployment.settings["lease_seconds"] = 2
        yield _with_redis(deployment)
