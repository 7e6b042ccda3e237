"""Servers to measure, and what they have done."""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

import psutil
from sqlalchemy import text

from benchmarks import release
from brimcast.studies.cores import core_count
from brimcast_service.store.database import Database
from tests.support.processes import BRIMCAST, Deployment, postgres_database, wait_for

KINDS = ("sqlite", "celery")


class Service:
    """`brimcast serve` on SQLite, or with PostgreSQL, Redis and a worker that has a process for each core."""

    def __init__(self, stack: ExitStack, kind: str, version: str) -> None:
        self.name = f"{version}, {kind}"
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = None if kind == "sqlite" else stack.enter_context(postgres_database())
        program = BRIMCAST if version == "now" else release.program("brimcast", version)
        self.deployment = stack.enter_context(Deployment(folder, url, program))
        if kind == "celery":
            self.deployment.start_redis()
        self.server = self.deployment.serve()
        if kind == "celery":
            self.deployment.workers(1, concurrency=core_count())
        self.database = Database(self.deployment.database_url)
        stack.callback(self.database.close)

    def put(self, key: str, **settings: object) -> None:
        self.server.http.put(f"/v1/assets/{key}", json=settings).raise_for_status()

    def post(self, entries: Sequence[dict]) -> str:
        answer = self.server.ok("/v1/readings", {"readings": entries})
        assert all(outcome["status"] == "stored" for outcome in answer["outcomes"]), answer
        return answer["job_id"]

    def ended(self, job_id: str, pause: float) -> float:
        """When the job ended, in seconds since 1970. None of its assets may have failed."""
        while (job := self.server.ok(f"/v1/jobs/{job_id}"))["finished_at"] is None:
            time.sleep(pause)
        assert job["result"]["failed"] == 0, job
        return datetime.fromisoformat(job["finished_at"]).timestamp()

    def send(self, entries: Sequence[dict], pause: float = 0.5) -> float:
        """The seconds from before the POST until its job has ended."""
        started = time.time()
        return self.ended(self.post(entries), pause) - started

    def count(self, query: str) -> int:
        with self.database.read() as connection:
            return connection.scalar(text(query))

    def rest(self) -> None:
        """Wait until no refresh, refit or scoring is left."""
        busy = "refreshed < changes" + (" OR upkeep_at IS NOT NULL" if self.name.startswith("now") else "")
        wait_for(lambda: not self.count(f"SELECT count(*) FROM assets WHERE {busy}"), 3600, 0.05)

    def processor_seconds(self) -> float:
        """So far, of the server, the worker and Redis, with the PostgreSQL processes that serve them."""
        processes = [member for process in self.deployment.processes for member in process.family()]
        if not self.database.is_sqlite:
            with self.database.read() as connection:
                pids = connection.scalars(text("SELECT pid FROM pg_stat_activity WHERE datname = current_database()"))
                processes += map(psutil.Process, pids)
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    def stored_bytes(self) -> int:
        if self.database.is_sqlite:
            return (self.count("PRAGMA page_count") - self.count("PRAGMA freelist_count")) * self.count(
                "PRAGMA page_size"
            )
        with self.database.read() as connection:
            # As the server would by itself, in time.
            connection.exec_driver_sql("VACUUM")
        return self.count("SELECT pg_database_size(current_database())")


def chosen_kinds() -> list[str]:
    return [kind for kind in KINDS if kind in sys.argv] or list(KINDS)


def chosen_numbers(*defaults: int) -> list[int]:
    given = [int(word) for word in sys.argv[1:] if word.isdigit()]
    return given + list(defaults[len(given) :])


@contextmanager
def services(kind: str) -> Iterator[list[Service]]:
    """This checkout's, and after it the release's if the command line asks for that."""
    with ExitStack() as stack:
        yield [Service(stack, kind, version) for version in (["now", "0.2.0"] if "release" in sys.argv else ["now"])]
