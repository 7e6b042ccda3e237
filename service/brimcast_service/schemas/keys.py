"""API keys, as their holders see them."""

from brimcast.schema import Schema


class KeyInUse(Schema):
    """On a service with no keys, the id and the name are null, and the scope is `write`."""

    id: str | None
    name: str | None
    scope: str
    """`read` or `write`."""
