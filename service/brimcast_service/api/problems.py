"""Every error as application/problem+json (RFC 9457)."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from brimcast.errors import ConflictError, InputError
from brimcast.schema import Schema
from brimcast_service.errors import RETRY_SOON, ServiceError
from brimcast_service.schemas.faults import Fault, describe_faults, faults_of
from brimcast_service.store.outages import UNAVAILABLE, log_unavailable, means_full

log = structlog.get_logger()
PROBLEM_TYPE = "application/problem+json"


class Problem(Schema):
    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable, for programs."""
    detail: str
    """The cause and the remedy, for people."""
    errors: list[Fault]


def problem(
    status: int, code: str, detail: str, faults: list[Fault] | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    body = Problem(title=HTTPStatus(status).phrase, status=status, code=code, detail=detail, errors=faults or [])
    return Response(body.model_dump_json(), status, headers, PROBLEM_TYPE)


def _invalid_request(error: RequestValidationError) -> Response:
    errors = error.errors()[:100]
    # A location begins with the part of the request: the body, the query, the path or a header.
    in_body = [entry | {"loc": entry["loc"][1:]} for entry in errors if entry["loc"][0] == "body"]
    elsewhere = [entry | {"loc": entry["loc"][1:2]} for entry in errors if entry["loc"][0] != "body"]
    if in_body and error.body is None:
        return problem(422, "invalid_request", "The request has no body. Send a JSON object; /docs has an example.")
    faults = faults_of(in_body, error.body) + faults_of(elsewhere, None)
    return problem(422, "invalid_request", describe_faults(faults), faults)


def answer_to(error: Exception) -> Response:
    """The problem response for any exception. One that nobody expected is logged, and becomes a 500."""
    if isinstance(error, InputError):
        status = 409 if isinstance(error, ConflictError) else 422
        return problem(status, error.code, error.message, [Fault(pointer=error.pointer, detail=error.message)])
    if isinstance(error, ServiceError):
        return problem(error.status, error.code, error.message, headers=error.headers)
    if isinstance(error, RequestValidationError):
        return _invalid_request(error)
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        return problem(
            error.status_code, code, f"{error.detail.rstrip('.')}. /docs lists the routes.", headers=error.headers
        )
    if isinstance(error, ClientDisconnect):
        return problem(400, "incomplete_body", "The connection closed before the whole body arrived.")
    if isinstance(error, UNAVAILABLE):
        log_unavailable(error)
        if means_full(error):
            message = "The database has no room, so nothing was stored. Free space on its disk, and send this again."
            return problem(503, "database_full", message, headers=RETRY_SOON)
        return problem(
            503, "database_unavailable", "The database cannot be reached. Try again shortly.", headers=RETRY_SOON
        )
    if isinstance(error, MemoryError):
        return problem(
            503, "out_of_memory", "The server ran out of memory. Try again, or ask for less.", headers=RETRY_SOON
        )
    log.error("request_crashed", exc_info=error)
    return problem(
        500, "internal_error", "The server failed. Its log has the details, under this response's X-Request-ID."
    )


def handle_errors(app: FastAPI) -> None:
    """Take over the two errors that FastAPI would answer itself. Every other rises to the middleware."""

    async def handler(_: Request, error: Exception) -> Response:
        return answer_to(error)

    app.add_exception_handler(RequestValidationError, handler)
    app.add_exception_handler(HTTPException, handler)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI entries for a route that can answer with a problem of these statuses."""
    content = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


# The HTTP server itself answers a request that it cannot parse, such as one whose address is over 64 KB, in plain text.
UNREADABLE = documented(400)
UNREADABLE[400]["content"]["text/plain"] = {"schema": {"type": "string"}}
