"""The embedded runner in a process of its own, where a job cannot hold the global lock that requests need."""

import select
import socket
from contextlib import suppress

from brimcast_service.jobs.embedded import EmbeddedRunner
from brimcast_service.schemas.probes import BrokerStatus
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend


class JobProcess:
    """The runner as the request processes see it. Make it before the fork, and call `run` in one child."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._wake_sender, self._wake_receiver = socket.socketpair()
        self._wake_sender.setblocking(False)

    def wake(self, ready_chunks: int) -> None:
        if ready_chunks > 0:
            # A full socket holds enough wakes already.
            with suppress(BlockingIOError):
                self._wake_sender.send(b"w")

    def broker_status(self) -> BrokerStatus:
        return "none"

    def stop(self) -> None:
        """Nothing to do: the parent stops the job process."""

    def run(self, channel: socket.socket) -> None:
        """Run jobs until the channel closes."""
        backend = Backend(self._settings)
        runner = EmbeddedRunner(backend)
        while channel not in select.select([channel, self._wake_receiver], [], [])[0]:
            runner.wake(len(self._wake_receiver.recv(4096)))
        runner.stop()
        backend.database.close()
