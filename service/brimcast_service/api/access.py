"""Who may do what."""

from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from starlette.requests import Request

from brimcast_service.api.probing import Prober
from brimcast_service.errors import ForbiddenError, UnauthorisedError
from brimcast_service.store.backend import Backend

ANONYMOUS = "anonymous"
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "true-client-ip", "cf-connecting-ip", "x-envoy-external-address")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}


def is_loopback(host: str) -> bool:
    """True for localhost and for a loopback IP address."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower().rstrip(".") == "localhost"
    if isinstance(address, IPv6Address) and address.ipv4_mapped is not None:
        return address.ipv4_mapped.is_loopback
    return address.is_loopback


def _is_local(request: Request) -> bool:
    """True if the request comes from this machine, and is addressed to it by a loopback name."""
    # A web page can point its own name at 127.0.0.1, so the caller's address is not enough.
    try:
        host = urlsplit(f"//{request.headers.get('host', '')}").hostname
    except ValueError:
        return False
    if host is None or request.client is None:
        return False
    return is_loopback(host) and is_loopback(request.client.host)


def _came_through_proxy(request: Request) -> bool:
    return any(name in _PROXY_HEADERS or name.startswith("x-forwarded-") for name in request.headers)


async def require_local_or_keys(backend: Backend, prober: Prober, request: Request) -> None:
    """Refuse a request from elsewhere, unless the service has keys or the operator allows anonymous callers."""
    if backend.settings.allow_anonymous or backend.keys.has_seen_one:
        return
    is_proxied = _came_through_proxy(request)
    if _is_local(request) and not is_proxied:
        return
    # Probes come through here too, and must not wait for a request thread.
    if not await prober.run(backend.keys.any_exist):
        where = "does not answer through a proxy" if is_proxied else "answers only on localhost"
        message = f"With no API key, the service {where}. Create a key with `brimcast keys create`."
        raise ForbiddenError("loopback_only", message)


def _is_from_another_site(request: Request) -> bool:
    site = request.headers.get("sec-fetch-site")
    if site:
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    if origin is None:
        return False
    _, _, origin_host = origin.partition("://")
    return origin_host != request.headers.get("host")


def _refuse_cross_origin(request: Request) -> None:
    # Browsers send such a request without asking, so any page could otherwise write to a local service.
    if request.method not in ("GET", "HEAD") and _is_from_another_site(request):
        raise ForbiddenError(
            "cross_origin",
            "With no API key, the service refuses requests from other sites' pages. Create a key, and send it.",
        )


def _secret_of(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    return request.headers.get("x-api-key")


def identify(backend: Backend, request: Request, needs_write: bool) -> str:
    """Check the caller's key and return its id, or ANONYMOUS where the service has no keys."""
    if not backend.keys.any_exist():
        _refuse_cross_origin(request)
        return ANONYMOUS
    secret = _secret_of(request)
    if not secret:
        raise UnauthorisedError(
            "key_required", "This service needs an API key. Send the header Authorization: Bearer KEY.", _CHALLENGE
        )
    key = backend.keys.find(secret)
    if key is None:
        raise UnauthorisedError(
            "invalid_key", "The API key is unknown or revoked. `brimcast keys create` makes a new one.", _CHALLENGE
        )
    if needs_write and key.scope != "write":
        raise ForbiddenError(
            "read_only_key", "This key can read and forecast, but not change anything. Use a key with the write scope."
        )
    return key.id
