"""What every /v1 route does before its own work: check the caller, the query and the size of the body."""

from collections.abc import Callable, Coroutine, Iterator
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from brimcast.errors import InputError
from brimcast_service.api.access import identify
from brimcast_service.api.bodies import is_empty, parse_json, read_body, wait_for_room
from brimcast_service.api.fingerprints import fingerprint
from brimcast_service.api.problems import UNREADABLE, documented
from brimcast_service.errors import NoRoomError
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
            yield from (own.alias or name for name, own in annotation.model_fields.items())
        else:
            yield field.alias
    for dependency in dependant.dependencies:
        yield from _query_names(dependency)


async def _identify(backend: Backend, request: Request, needs_write: bool) -> str:
    if backend.database.is_sqlite:
        # A read of a write-ahead log never waits, and costs less than the trip to a thread.
        return identify(backend, request, needs_write)
    return await run_in_threadpool(identify, backend, request, needs_write)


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
            if not takes_json and not takes_file and not is_empty(content, request.headers.get("content-type", "")):
                raise InputError("invalid_request", "This route takes no body. Leave it out.")
            while True:
                try:
                    return await handle(await self._with_body(request, content, backend.settings))
                except NoRoomError:
                    # Nothing has been stored, so the request starts again once there is room. It waits on no thread.
                    pass
                await wait_for_room(request.state.memory, backend.settings)

        return guarded

    async def _with_body(self, request: Request, content: bytes, settings: Settings) -> Request:
        """The request as FastAPI takes it. A large body is worked on in a thread, or it would hold up all others."""
        if self.body_field is None:
            return _ReadRequest(request, content, None, is_json=False)
        if len(content) > _SMALL_BODY:
            body = await run_in_threadpool(self._read_json, request, content, settings)
        else:
            body = self._read_json(request, content, settings)
        # Some clients send null in place of no body.
        return _ReadRequest(request, b"" if body is None else content, body, is_json=True)

    def _read_json(self, request: Request, content: bytes, settings: Settings) -> Any:
        """The parsed body, or None if there is none. A large one is validated, which FastAPI then need not repeat."""
        document = None
        if content and not content.isspace():
            document = parse_json(content, request.headers.get("content-type", ""), settings)
        if request.headers.get("idempotency-key"):
            # An empty object asks for the same as no body.
            request.state.fingerprint = fingerprint(request, document or None)
        if len(content) <= _SMALL_BODY or document is None:
            return document
        assert self.body_field is not None
        body, errors = self.body_field.validate(document, loc=("body",))
        if errors:
            raise RequestValidationError(errors, body=document)
        return body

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
        responses=UNREADABLE | documented(401, 403, 404, 408, 413, 422, 429, 503),
    )
