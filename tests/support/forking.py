"""The `brimcast` command in a process of its own, forked from one that has done its imports. That saves seconds."""

import multiprocessing
import os
import signal
import subprocess
import sys
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preload"])


def _run(command: list[str], environment: dict[str, str], log: Path, has_session) -> None:
    os.setsid()
    has_session.close()
    with log.open("ab") as output:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(output.fileno(), stream.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    from brimcast_service.cli import main

    main()


class ForkedCommand:
    """As much of `subprocess.Popen` as the tests use."""

    def __init__(self, command: list[str], environment: dict[str, str], log: Path) -> None:
        log.touch()
        waiting, has_session = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(command, environment, log, has_session))
        with waiting:
            self._process.start()
            has_session.close()
            # Until then, a signal to its process group would miss it.
            waiting.poll(None)
        self.args, self.pid, self.returncode = command, self._process.pid, None

    def poll(self) -> int | None:
        self.returncode = self._process.exitcode
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)
