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
from brimcast_service.api.bodies import parse_json, read_body
from brimcast_service.api.problems import documented
from brimcast_service.schemas.faults import suggestion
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
        self._body, self._json = content, document


def _query_names(dependant: Dependant) -> Iterator[str]:
    for field in dependant.query_params:
        kind = field.field_info.annotation
        yield from (kind.model_fields if isinstance(kind, type) and issubclass(kind, BaseModel) else [field.alias])
    for dependency in dependant.dependencies:
        yield from _query_names(dependency)


class GuardedRoute(APIRoute):
    @cached_property
    def _known_query(self) -> list[str]:
        return list(_query_names(self.dependant))

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, extra = super().get_route_handler(), self.openapi_extra or {}
        is_json, takes_file = self.body_field is not None, "requestBody" in extra

        async def guarded(request: Request) -> Response:
            backend: Backend = request.app.state.backend
            needs_write = request.method != "GET" and extra.get("x-scope") != "read"
            # The caller comes first, so that a stranger cannot make the server read a large body.
            if backend.database.is_sqlite:
                # A read of a write-ahead log never waits, and costs less than the trip to a thread.
                request.state.caller = identify(backend, request, needs_write)
            else:
                request.state.caller = await run_in_threadpool(identify, backend, request, needs_write)
            for name in request.query_params:
                if name not in self._known_query:
                    raise InputError(
                        "invalid_request",
                        f"The query parameter {name[:100]!r} is unknown. {suggestion(name, self._known_query)}",
                    )
            content = await read_body(request, backend.settings, "max_file_bytes" if takes_file else "max_body_bytes")
            document = None
            if is_json and len(content) > _SMALL_BODY:
                document = await run_in_threadpool(parse_json, content, backend.settings)
            elif is_json and content:
                document = parse_json(content, backend.settings)
            elif content.strip() not in (b"", b"{}", b"null") and not takes_file:
                raise InputError("invalid_request", "This route takes no body. Leave it out.")
            return await handle(_ReadRequest(request, content, document, is_json))

        return guarded


def guarded_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(
        prefix=f"/v1{prefix}",
        tags=[tag],
        route_class=GuardedRoute,
        responses=documented(400, 401, 403, 404, 413, 422, 503),
    )
