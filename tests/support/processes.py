"""Real servers, workers and Redis on loopback, for the tests and the benchmarks."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from uuid import uuid4

import httpx
import psutil
import psycopg
import redis
from sqlalchemy import make_url

from tests.support.forking import ForkedCommand

BRIMCAST = str(Path(sys.executable).with_name("brimcast"))
POSTGRES_URL = os.environ.get("BRIMCAST_TEST_POSTGRES_URL", "postgresql://postgres@127.0.0.1/postgres")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable, seconds: float = 60, pause: float = 0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"{condition} did not come true within {seconds} s")
        time.sleep(pause)
    return found


@contextmanager
def postgres_database() -> Iterator[str]:
    name = f"brimcast_test_{uuid4().hex}"
    administer(f"CREATE DATABASE {name}")
    try:
        yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
    finally:
        administer(f"DROP DATABASE {name} WITH (FORCE)")


def administer(statement: str) -> None:
    with psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=3) as connection:
        connection.execute(statement)


def execute(command: list[str], environment: dict[str, str], log: Path) -> subprocess.Popen:
    with log.open("ab") as output:
        return subprocess.Popen(command, env=environment, stdout=output, stderr=output, start_new_session=True)


class Process:
    def __init__(self, start: Callable, command: list[str], environment: dict[str, str], log: Path) -> None:
        self.log = log
        self.popen = start(command, environment, log)

    @property
    def output(self) -> str:
        return self.log.read_text()

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.popen.pid).children()

    def family(self) -> list[psutil.Process]:
        return [psutil.Process(self.popen.pid), *self.children()]

    def kill(self) -> None:
        """kill -9 of the process and all that it started."""
        if self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()

    def terminate(self) -> int:
        self.popen.terminate()
        return self.popen.wait(60)


class Server(Process):
    def __init__(
        self, start: Callable, command: list[str], environment: dict[str, str], log: Path, port: int | None = None
    ) -> None:
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        self.get, self.post, self.delete = self.http.get, self.http.post, self.http.delete
        super().__init__(start, [*command, "--port", str(self.port)], environment, log)

    def ready(self) -> "Server":
        def answers() -> bool:
            assert self.popen.poll() is None, self.output
            with suppress(httpx.TransportError):
                return self.get("/readyz").status_code == 200
            return False

        wait_for(answers, 300, 0.02)
        return self

    def kill(self) -> None:
        super().kill()
        self.http.close()

    def ok(self, path: str, body: dict | None = None) -> dict:
        response = self.get(path) if body is None else self.post(path, json=body)
        assert response.is_success, response.text
        return response.json()

    def submit(self, body: dict) -> str:
        return self.ok("/v1/jobs", body)["id"]

    def finished(self, job_id: str, seconds: float = 60) -> dict:
        def ended() -> dict | None:
            job = self.get(f"/v1/jobs/{job_id}").json()
            return job if job["status"] in ("succeeded", "failed", "cancelled") else None

        return wait_for(ended, seconds)

    def result(self, body: dict, seconds: float = 60) -> dict:
        job = self.finished(self.submit(body), seconds)
        assert job["status"] == "succeeded", job
        return job["result"]


class Deployment:
    """The processes around one database. Closing it ends them all."""

    start_program = staticmethod(execute)

    def __init__(
        self, folder: Path, database_url: str | None = None, program: str = BRIMCAST, **settings: object
    ) -> None:
        self.folder, self.program, self.processes = folder, program, []
        self.database_url = database_url or f"sqlite:///{folder}/brimcast.db"
        self.settings = {"database_url": self.database_url, **settings}
        self.redis_port = free_port()

    def __enter__(self) -> "Deployment":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()

    def environment(self, **settings: object) -> dict[str, str]:
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("BRIMCAST_") or name == "BRIMCAST_CACHE_DIR"
        }
        return inherited | {
            f"BRIMCAST_{name.upper()}": str(value) for name, value in (self.settings | settings).items()
        }

    def _start(self, kind: Callable, command: list[str], **settings: object):
        start = self.start_program if command[0] == self.program else execute
        log = self.folder / f"{len(self.processes)}.log"
        self.processes.append(kind(start, command, self.environment(**settings), log))
        return self.processes[-1]

    def launch(self, *arguments: str, port: int | None = None, **settings: object) -> Server:
        return self._start(partial(Server, port=port), [self.program, "serve", *arguments], **settings)

    def serve(self, *arguments: str, **settings: object) -> Server:
        return self.launch(*arguments, **settings).ready()

    def use_broker(self) -> None:
        self.settings["broker_url"] = f"redis://127.0.0.1:{self.redis_port}/0"

    def start_redis(self, *options: str) -> Process:
        self.use_broker()
        process = self._start(
            Process, ["redis-server", "--bind", "127.0.0.1", "--port", str(self.redis_port), "--save", "", *options]
        )
        wait_for(lambda: "Ready to accept" in process.output)
        return process

    def start_other(self, *command: object) -> Process:
        return self._start(Process, list(map(str, command)))

    def redis(self) -> redis.Redis:
        return redis.Redis("127.0.0.1", self.redis_port)

    def workers(self, count: int = 1, concurrency: int = 1) -> list[Process]:
        started = [
            self._start(Process, [self.program, "worker", "--concurrency", str(concurrency)]) for _ in range(count)
        ]
        wait_for(lambda: all(" ready." in worker.output for worker in started), 300)
        return started

    def run(self, *arguments: str, **settings: object) -> subprocess.CompletedProcess:
        return subprocess.run(
            [self.program, *arguments],
            env=self.environment(**settings),
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )


class ForkingDeployment(Deployment):
    """One whose servers and workers start quickly. It is not for testing or timing the start itself."""

    start_program = ForkedCommand
