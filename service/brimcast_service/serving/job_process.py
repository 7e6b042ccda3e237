"""The embedded runner in processes of its own, where a job cannot hold the global lock that requests need."""

import select
import socket
from contextlib import suppress
from functools import partial

from brimcast.studies.cores import core_count
from brimcast_service.jobs.embedded import EmbeddedRunner
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.serving.supervisor import Work
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend


class JobProcesses:
    """The runner as the request processes see it. Make it before the fork, and run each of `children` in a child.

    About half of a refresh is Python, so threads of one process could not keep several cores busy.
    """

    def __init__(self, settings: Settings, most: int) -> None:
        self._settings = settings
        threads = settings.job_threads or core_count()
        count = min(most, threads)
        self._wake_senders: list[socket.socket] = []
        self.children: list[Work] = []
        for number in range(count):
            sender, receiver = socket.socketpair()
            sender.setblocking(False)
            self._wake_senders.append(sender)
            self.children.append(partial(self._run, receiver, len(range(number, threads, count))))

    def wake(self, ready: int) -> None:
        for sender in self._wake_senders if ready > 0 else ():
            # A full socket holds enough wakes already.
            with suppress(BlockingIOError):
                sender.send(b"w")

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Nothing to do: the parent stops the job processes."""

    def _run(self, wakes: socket.socket, threads: int, channel: socket.socket) -> None:
        """Run jobs until the channel closes."""
        backend = Backend(self._settings, kept_connections=threads + 2)
        runner = EmbeddedRunner(backend, threads)
        while channel not in select.select([channel, wakes], [], [])[0]:
            runner.wake(len(wakes.recv(4096)))
        runner.stop()
        backend.database.close()
