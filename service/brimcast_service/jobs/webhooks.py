"""The thread that POSTs events to the operator's webhook, signed as Standard Webhooks 1.0.0 says.

Every API process runs one, and one at a time sends. An event is tried until it is accepted, and none overtakes it.
"""

import base64
import re
from typing import NamedTuple, get_args

import httpx
import structlog
from standardwebhooks import Webhook

from brimcast_service.errors import SetupError
from brimcast_service.jobs.background import Background
from brimcast_service.schemas.events import Event, EventType
from brimcast_service.settings import Settings, variable
from brimcast_service.store.backend import Backend
from brimcast_service.store.deliveries import Deliveries
from brimcast_service.store.tables import now

log = structlog.get_logger()
_IDLE_SECONDS = 0.5
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.5, 300
_DOUBLINGS = 10
_SECRET_PREFIX = "whsec_"


class Destination(NamedTuple):
    url: httpx.URL
    signer: Webhook
    types: list[str]


def _read_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host:
            return url
    except httpx.InvalidURL:
        pass
    raise SetupError(f"{variable('webhook_url')} is not an http or https address. Write https://host/path.")


def _read_secret(text: str) -> bytes:
    encoded = text.removeprefix(_SECRET_PREFIX).rstrip("=")
    try:
        secret = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    except ValueError:
        secret = b""
    if not secret:
        raise SetupError(
            f"A webhook needs {variable('webhook_secret')}, which is {_SECRET_PREFIX} and base64. Make one with:"
            f' echo "{_SECRET_PREFIX}$(openssl rand -base64 32)"'
        )
    return secret


def _read_types(text: str | None) -> list[str]:
    known = get_args(EventType)
    if text is None:
        return [name for name in known if name != "forecast.issued"]
    # With commas or spaces between them, or as a JSON list.
    types = re.findall(r"[^\s,\[\]\"]+", text)
    if not types or not set(types) <= set(known):
        raise SetupError(f"{variable('webhook_events')} is {text!r}. Name some of: {', '.join(known)}.")
    return types


def read_destination(settings: Settings) -> Destination | None:
    """Where events go, if anywhere. Raises SetupError for a setting that is wrong."""
    if settings.webhook_url is None:
        return None
    secret = "" if settings.webhook_secret is None else settings.webhook_secret.get_secret_value()
    url = _read_url(settings.webhook_url.get_secret_value())
    return Destination(url, Webhook(_read_secret(secret)), _read_types(settings.webhook_events))


class WebhookSender:
    """Sends from the moment that it is made."""

    def __init__(self, backend: Backend, destination: Destination) -> None:
        timeout = backend.settings.webhook_timeout_seconds
        self._destination = destination
        # To connect and to answer may each take the timeout. Past its lease, an event would only be sent twice.
        self._deliveries = Deliveries(backend.database, destination.types, lease_seconds=2 * timeout)
        self._http = httpx.Client(timeout=timeout, follow_redirects=False, headers={"User-Agent": "Brimcast"})
        self._started_at = now()
        self._has_begun = False
        self.thread = Background("webhook_sender", self._send_next, _IDLE_SECONDS)

    def stop(self) -> None:
        """A delivery that hangs is left to its lease."""
        self.thread.stop(2 * _IDLE_SECONDS)

    def _send_next(self) -> bool:
        """Returns True if an event was delivered."""
        if not self._has_begun:
            self._deliveries.begin(self._started_at)
            self._has_begun = True
        delivery = self._deliveries.take()
        if delivery is None:
            return False
        fault = self._post(delivery.event)
        if fault is None:
            self._deliveries.succeeded(delivery)
            return True
        seconds = min(_LONGEST_RETRY_SECONDS, _FIRST_RETRY_SECONDS * 2 ** min(delivery.failures, _DOUBLINGS))
        log.warning("webhook_failed", event_id=delivery.event.id, cause=fault, retry_seconds=seconds)
        self._deliveries.failed(delivery, seconds)
        return False

    def _post(self, event: Event) -> str | None:
        """Returns what went wrong, if anything, in words that do not give the address away."""
        body, sent_at = event.model_dump_json(), now()
        headers = {
            "content-type": "application/json",
            "webhook-id": str(event.id),
            "webhook-timestamp": str(int(sent_at.timestamp())),
            "webhook-signature": self._destination.signer.sign(str(event.id), sent_at, body),
        }
        try:
            # As a stream, so that the answer's body is never read.
            with self._http.stream("POST", self._destination.url, content=body, headers=headers) as response:
                return None if response.is_success else f"status {response.status_code}"
        except httpx.HTTPError as error:
            return type(error).__name__
