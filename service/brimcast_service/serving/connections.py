"""The listening sockets, and uvicorn on them or on connections that a parent hands over."""

import asyncio
import errno
import socket
import sys
from contextlib import suppress
from typing import Any

import uvicorn
from fastapi import FastAPI

from brimcast_service.errors import SetupError

_DRAIN_SECONDS = 30
_BACKLOG = 2048
# The event loop waits for the busy threads' turns at each of its steps. At 5 ms, a probe took a second.
_TURN_SECONDS = 0.002


def listen(host: str, port: int) -> list[socket.socket]:
    """A listening socket for each of the host's addresses."""
    listeners = []
    try:
        addresses = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        for family, address in dict.fromkeys((entry[0], entry[4]) for entry in addresses):
            try:
                listeners.append(socket.create_server(address, family=family, backlog=_BACKLOG))
            except OSError as error:
                # localhost also names ::1 where IPv6 is off.
                if error.errno not in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT) or len(addresses) == 1:
                    raise
    except OSError as error:
        raise SetupError(f"Cannot listen on {host}, port {port} ({error}). Choose another --host or --port.") from None
    if not listeners:
        raise SetupError(f"{host} is no address of this machine. Choose another --host.")
    return listeners


def _config(app: FastAPI) -> uvicorn.Config:
    sys.setswitchinterval(_TURN_SECONDS)
    return uvicorn.Config(
        app,
        # Otherwise uvicorn would obey a WEB_CONCURRENCY meant for another program.
        workers=1,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
    )


def serve_listeners(app: FastAPI, listeners: list[socket.socket]) -> None:
    """Accept and answer connections until SIGTERM or SIGINT."""
    with suppress(KeyboardInterrupt):
        uvicorn.Server(_config(app)).run(listeners)


def serve_channel(app: FastAPI, channel: socket.socket) -> None:
    """Answer the connections that arrive over the channel, until it closes."""
    _ChannelServer(_config(app), channel).run(sockets=[])


class _ChannelServer(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, channel: socket.socket) -> None:
        super().__init__(config)
        self._channel = channel
        # The event loop keeps only weak references to its tasks.
        self._adoptions: set[asyncio.Task[None]] = set()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        asyncio.get_running_loop().add_reader(self._channel, self._receive)

    def _receive(self) -> None:
        message, descriptors, _, _ = socket.recv_fds(self._channel, 1, 1)
        if not message:
            asyncio.get_running_loop().remove_reader(self._channel)
            self.should_exit = True
        for descriptor in descriptors:
            task = asyncio.create_task(self._adopt(socket.socket(fileno=descriptor)))
            self._adoptions.add(task)
            task.add_done_callback(self._adoptions.discard)

    async def _adopt(self, connection: socket.socket) -> None:
        try:
            connection.set_inheritable(False)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await asyncio.get_running_loop().connect_accepted_socket(self._new_protocol, connection)
        except OSError:
            # The caller has already gone.
            connection.close()

    def _new_protocol(self) -> asyncio.Protocol:
        protocol_class: Any = self.config.http_protocol_class
        return protocol_class(config=self.config, server_state=self.server_state, app_state=self.lifespan.state)
