"""Around every request: an id, the loopback rule, errors as problems, a log line and metrics."""

import re
import secrets
import time
from http import HTTPMethod
from urllib.parse import unquote

import structlog
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from brimcast_service.api.access import require_local_or_keys
from brimcast_service.api.metrics import Metrics
from brimcast_service.api.problems import answer_to
from brimcast_service.store.backend import Backend

log = structlog.get_logger()
_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_UUID_LENGTH = 36
_PROBES = ("/healthz", "/readyz", "/metrics")


def _keep_segments(scope: Scope) -> None:
    """Leave each encoded / and % in the path encoded, so that an asset's key is one segment whatever it holds."""
    raw_path = scope.get("raw_path", b"")
    if b"%" in raw_path:
        segments = (unquote(segment) for segment in raw_path.split(b"/"))
        scope["path"] = "/".join(segment.replace("%", "%25").replace("/", "%2F") for segment in segments)


class RequestMiddleware:
    def __init__(self, app: ASGIApp, backend: Backend, metrics: Metrics) -> None:
        self._app = app
        self._backend = backend
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        _keep_segments(scope)
        request = Request(scope)
        # It stays 0 until the response begins.
        status = 0
        given = request.headers.get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                await require_local_or_keys(self._backend, request)
                await self._app(scope, receive, send_with_headers)
            except Exception as error:
                if status != 0:
                    # It is too late to answer with a problem.
                    raise
                response = answer_to(error)
                await response(scope, receive, send_with_headers)
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        """Count the request in the metrics, and log it."""
        # The route's template, not the path or the query: those are unbounded as labels, and may hold a stray secret.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.latency.labels(method, route).observe(seconds)
        ids = {
            name: value
            for name, value in scope.get("path_params", {}).items()
            if name.endswith("_id") and len(value) == _UUID_LENGTH
        }
        write = log.debug if route in _PROBES and status == 200 else log.info
        write(
            "request",
            method=method,
            route=route,
            status=status,
            milliseconds=round(1000 * seconds, 1),
            key=scope.get("state", {}).get("caller"),
            **ids,
        )
