import os

import pytest
from hypothesis import HealthCheck, settings

from brimcast import warmup

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    # Once, before any worker or server starts, so that they all find the kernels in the cache.
    if not hasattr(session.config, "workerinput"):
        warmup.warm_up()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A test may not skip in CI: {report.longrepr}"
    return report
