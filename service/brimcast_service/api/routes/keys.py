"""The caller's own key."""

from fastapi import Request, Response

from brimcast_service.api.access import ANONYMOUS
from brimcast_service.api.dependencies import Backend
from brimcast_service.api.formats import as_json
from brimcast_service.api.routing import guarded_router
from brimcast_service.schemas.keys import KeyInUse

router = guarded_router("", "keys")


@router.get("/key", response_model=KeyInUse)
def read_key(request: Request, backend: Backend) -> Response:
    """Which key this request was sent with, and what it may do."""
    if request.state.caller == ANONYMOUS:
        return as_json(KeyInUse(id=None, name=None, scope="write"))
    key = backend.keys.by_id(request.state.caller)
    return as_json(KeyInUse(id=key.id, name=key.name, scope=key.scope))
