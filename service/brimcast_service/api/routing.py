"""What every /v1 route does before its own work: check the caller, the query and the size of the body."""

from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from brimcast.errors import InputError
from brimcast_service.api.access import identify
from brimcast_service.api.bodies import is_empty, parse_json, read_body
from brimcast_service.api.problems import documented
from brimcast_service.schemas.faults import suggestion
from brimcast_service.settings import Settings
from brimcast_service.store.backend import Backend

# A POST changes something unless its route says otherwise.
STORES_NOTHING = {"x-scope": "read"}
_SMALL_BODY = 100_000


class _ReadRequest(Request):
    """A request whose body is already read. It is JSON whatever its Content-Type, which curl -d gets wrong."""

    def __init__(self, request: Request, content: bytes, document: Any, is_json: bool) -> None:
        if is_json:
            others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            request.scope["headers"] = [*others, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        # Starlette caches these two, so it will not read or parse again.
        self._body = content
        self._json = document


def _query_names(dependant: Dependant) -> Iterator[str]:
    """The query parameters that a route and its dependencies take."""
    for field in dependant.query_params:
        annotation = field.field_info.annotation
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield from annotation.model_fields
        else:
            yield field.alias
    for dependency in dependant.dependencies:
        yield from _query_names(dependency)


async def _identify(backend: Backend, request: Request, needs_write: bool) -> str:
    if backend.database.is_sqlite:
        # A read of a write-ahead log never waits, and costs less than the trip to a thread.
        return identify(backend, request, needs_write)
    return await run_in_threadpool(identify, backend, request, needs_write)


async def _parse(content: bytes, content_type: str, settings: Settings) -> Any:
    """Parse a JSON body, on a thread if it is large enough to hold up other requests. None if it is empty."""
    if not content or content.isspace():
        return None
    if len(content) > _SMALL_BODY:
        return await run_in_threadpool(parse_json, content, content_type, settings)
    return parse_json(content, content_type, settings)


class GuardedRoute(APIRoute):
    """A route that checks the caller, the query and the body before FastAPI validates them."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        extra = self.openapi_extra or {}
        stores_nothing = extra.get("x-scope") == "read"
        takes_file = "requestBody" in extra
        takes_json = self.body_field is not None
        body_limit = "max_file_bytes" if takes_file else "max_body_bytes"

        async def guarded(request: Request) -> Response:
            backend: Backend = request.app.state.backend
            needs_write = request.method != "GET" and not stores_nothing
            # The caller comes first, so that a stranger cannot make the server read a large body.
            request.state.caller = await _identify(backend, request, needs_write)
            self._refuse_unknown_query(request)

            content = await read_body(request, backend.settings, body_limit)
            content_type = request.headers.get("content-type", "")
            document = None
            if takes_json:
                document = await _parse(content, content_type, backend.settings)
                if document is None:
                    # Some clients send null in place of no body.
                    content = b""
            elif not takes_file and not is_empty(content, content_type):
                raise InputError("invalid_request", "This route takes no body. Leave it out.")
            return await handle(_ReadRequest(request, content, document, takes_json))

        return guarded

    @cached_property
    def _known_query(self) -> list[str]:
        return list(_query_names(self.dependant))

    def _refuse_unknown_query(self, request: Request) -> None:
        for name in request.query_params:
            if name not in self._known_query:
                advice = suggestion(name, self._known_query)
                raise InputError("invalid_request", f"The query parameter {name[:100]!r} is unknown. {advice}")


def guarded_router(prefix: str, tag: str) -> APIRouter:
    """A router under /v1 whose routes are all guarded."""
    return APIRouter(
        prefix=f"/v1{prefix}",
        tags=[tag],
        route_class=GuardedRoute,
        responses=documented(400, 401, 403, 404, 413, 422, 503),
    )
