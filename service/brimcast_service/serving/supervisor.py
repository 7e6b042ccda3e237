"""The parent of a server with several processes. It hands out connections, and replaces a process that dies.

Python's global lock holds one process to one core. The kernels are loaded before the fork, so the processes share them.
"""

import multiprocessing
import selectors
import signal
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from types import FrameType

import structlog

log = structlog.get_logger()
_FORK = multiprocessing.get_context("fork")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# A process that dies as it starts is not replaced sooner than this.
_RESTART_SECONDS = 1.0
_TICK_SECONDS = 0.2

# What a child runs. It is given its end of a channel from the parent, and must return once that closes.
Work = Callable[[socket.socket], None]


@dataclass
class _Child:
    work: Work
    takes_connections: bool
    process: BaseProcess | None = None
    channel: socket.socket | None = None
    started: float = -_RESTART_SECONDS


class Supervisor:
    """It starts no thread, so it can safely fork at any time."""

    def __init__(self, listeners: list[socket.socket], servers: Sequence[Work], others: Sequence[Work]) -> None:
        self._listeners = listeners
        self._children = [_Child(work, True) for work in servers] + [_Child(work, False) for work in others]
        self._turn = 0
        self._is_stopping = False
        self._selector = selectors.PollSelector()

    def run(self) -> None:
        """Serve until SIGTERM or SIGINT, and then wait for the children to finish what they have begun."""
        for number in _STOP_SIGNALS:
            signal.signal(number, self._begin_to_stop)
        for listener in self._listeners:
            listener.setblocking(False)
            self._selector.register(listener, selectors.EVENT_READ)
        while not self._is_stopping:
            self._replace_dead_children()
            for key, _ in self._selector.select(_TICK_SECONDS):
                assert isinstance(key.fileobj, socket.socket)
                self._accept(key.fileobj)
        self._close_sockets()
        for child in self._children:
            if child.process is not None:
                child.process.join()

    def _begin_to_stop(self, number: int, frame: FrameType | None) -> None:
        self._is_stopping = True

    def _close_sockets(self) -> None:
        for listener in self._listeners:
            listener.close()
        for child in self._children:
            if child.channel is not None:
                child.channel.close()

    def _replace_dead_children(self) -> None:
        for child in self._children:
            if child.process is not None and not child.process.is_alive():
                log.error("process_died", pid=child.process.pid, exit_code=child.process.exitcode)
                assert child.channel is not None
                child.channel.close()
                child.process = child.channel = None
            if child.process is None and time.monotonic() >= child.started + _RESTART_SECONDS:
                self._start(child)

    def _start(self, child: _Child) -> None:
        child.channel, own_end = socket.socketpair()
        child.channel.setblocking(False)
        child.process = _FORK.Process(target=self._run_child, args=(child.work, own_end))
        child.started = time.monotonic()
        child.process.start()
        own_end.close()

    def _run_child(self, work: Work, channel: socket.socket) -> None:
        # A channel closes only once no process holds the parent's end of it.
        self._close_sockets()
        # A signal to the whole group reaches the parent too, which then closes the channel.
        # uvicorn sets handlers of its own, which drain a request process just as well.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        work(channel)

    def _accept(self, listener: socket.socket) -> None:
        """Hand a connection to the next server in turn."""
        # Left to accept for themselves, one process would often take all of a few long-lived connections.
        try:
            connection, _ = listener.accept()
        except OSError:
            return
        with connection:
            while not (self._hand_over(connection) or self._is_stopping):
                time.sleep(0.01)
                self._replace_dead_children()

    def _hand_over(self, connection: socket.socket) -> bool:
        """False if every server is dead, or has more connections waiting than its channel holds."""
        for _ in self._children:
            self._turn = (self._turn + 1) % len(self._children)
            child = self._children[self._turn]
            if child.takes_connections and child.channel is not None:
                with suppress(OSError):
                    socket.send_fds(child.channel, [b"c"], [connection.fileno()])
                    return True
        return False
