"""Around every request: an id, the path's prefix, the loopback rule, its memory, problems, a log line and metrics."""

import re
import secrets
import time
from http import HTTPMethod
from urllib.parse import unquote

import structlog
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from brimcast_service.api.access import require_local_or_keys
from brimcast_service.api.methods import Methods
from brimcast_service.api.metrics import Metrics
from brimcast_service.api.probing import Prober
from brimcast_service.api.problems import answer_to
from brimcast_service.memory import Budget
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


def _as_routed(scope: Scope, root_path: str) -> Scope:
    """A copy with the path as routes match it, and with GET for HEAD. The server leaves out a HEAD's body by itself."""
    scope = dict(scope, root_path=root_path, method="GET" if scope["method"] == "HEAD" else scope["method"])
    _keep_segments(scope)
    # A proxy may have stripped the prefix, and a probe comes without it.
    if not f"{scope['path']}/".startswith(f"{root_path}/"):
        scope["path"] = root_path + scope["path"]
    return scope


class RequestMiddleware:
    def __init__(self, app: ASGIApp, backend: Backend, metrics: Metrics, prober: Prober, methods: Methods) -> None:
        self._root_path = backend.settings.root_path
        self._budget = Budget(backend.settings.request_memory_bytes)
        self._prober = prober
        self._methods = methods
        self._app = app
        self._backend = backend
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started = time.perf_counter()
        method = scope["method"]
        scope = _as_routed(scope, self._root_path)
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
                    *(
                        (name, self._root_path.encode() + value if name == b"location" else value)
                        for name, value in message["headers"]
                    ),
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id), self._budget.claim() as claim:
            request.state.memory = claim
            try:
                await require_local_or_keys(self._backend, self._prober, request)
                path = scope["path"].removeprefix(self._root_path)
                self._methods.check(method, path)
                # The console's links are relative, and so need the slash.
                app = self._app if path else RedirectResponse("/")
                await app(scope, receive, send_with_headers)
            except Exception as error:
                if status != 0:
                    # It is too late to answer with a problem.
                    raise
                response = answer_to(error)
                await response(scope, receive, send_with_headers)
            self._record(scope, method, status, time.perf_counter() - started)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        """Count the request in the metrics, and log it."""
        # The route's template, not the path or the query: those are unbounded as labels, and may hold a stray secret.
        route = getattr(scope.get("route"), "path", "other")
        method = method if method in HTTPMethod.__members__ else "OTHER"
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
