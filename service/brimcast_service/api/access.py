"""Who may do what."""

from contextlib import suppress
from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from brimcast_service.errors import ForbiddenError, UnauthorisedError
from brimcast_service.store.backend import Backend

ANONYMOUS = "anonymous"
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        address = ip_address(host)
        return ((address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address).is_loopback
    return host.lower().rstrip(".") == "localhost"


def _is_local(request: Request) -> bool:
    with suppress(ValueError):
        named = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        return is_loopback(named) and request.client is not None and is_loopback(request.client.host)
    return False


async def require_local_or_keys(backend: Backend, request: Request) -> None:
    """A web page can point its own name at 127.0.0.1, so without keys the Host must be a loopback name too."""
    if not (backend.settings.allow_anonymous or _is_local(request) or await run_in_threadpool(backend.keys.any_exist)):
        raise ForbiddenError(
            "loopback_only",
            "With no API key, the service answers only on localhost. Create a key with `brimcast keys create`.",
        )


def _refuse_cross_origin(request: Request) -> None:
    """Browsers send such a request without asking, so any page could otherwise write to a local service."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    is_foreign = (
        site not in ("same-origin", "none")
        if site
        else origin is not None and origin.partition("://")[2] != request.headers.get("host")
    )
    if is_foreign and request.method not in ("GET", "HEAD"):
        raise ForbiddenError(
            "cross_origin",
            "With no API key, the service refuses requests from other sites' pages. Create a key, and send it.",
        )


def identify(backend: Backend, request: Request, needs_write: bool) -> str:
    """The id of the caller's key."""
    if not backend.keys.any_exist():
        _refuse_cross_origin(request)
        return ANONYMOUS
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    secret = token.strip() if scheme.lower() == "bearer" else request.headers.get("x-api-key")
    if not secret:
        raise UnauthorisedError(
            "key_required", "This service needs an API key. Send the header Authorization: Bearer KEY.", _CHALLENGE
        )
    if (key := backend.keys.find(secret)) is None:
        raise UnauthorisedError(
            "invalid_key", "The API key is unknown or revoked. `brimcast keys create` makes a new one.", _CHALLENGE
        )
    if needs_write and key.scope != "write":
        raise ForbiddenError(
            "read_only_key", "This key can read and forecast, but not change anything. Use a key with the write scope."
        )
    return key.id
