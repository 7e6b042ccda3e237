"""An asset's outages, export limits and stretches to exclude."""

from typing import Annotated

from fastapi import Body, Response

from brimcast.series.restrictions import Restriction
from brimcast_service.api import examples
from brimcast_service.api.dependencies import Backend, Sweeper
from brimcast_service.api.formats import as_json
from brimcast_service.api.routes.assets import Key
from brimcast_service.api.routing import guarded_router
from brimcast_service.operations.assets.register import restrictions
from brimcast_service.schemas.restrictions import RestrictionList, SavedRestriction

router = guarded_router("/assets", "assets")


@router.get("/{key}/restrictions", response_model=RestrictionList)
def list_restrictions(key: Key, backend: Backend) -> Response:
    return as_json(restrictions.read(backend, key))


@router.put(
    "/{key}/restrictions/{restriction_id}",
    response_model=SavedRestriction,
    responses={201: {"model": SavedRestriction}},
)
def put_restriction(
    key: Key,
    restriction_id: Key,
    restriction: Annotated[Restriction, Body(examples=[examples.RESTRICTION])],
    backend: Backend,
    sweeper: Sweeper,
) -> Response:
    """Record a restriction under an id that you choose, or replace it. One that covers the past repairs the model."""
    saved = restrictions.put(backend, key, restriction_id, restriction)
    sweeper.nudge()
    return as_json(saved.restriction, status=201 if saved.is_new else 200)


@router.delete("/{key}/restrictions/{restriction_id}", status_code=204)
def delete_restriction(key: Key, restriction_id: Key, backend: Backend, sweeper: Sweeper) -> None:
    restrictions.delete(backend, key, restriction_id)
    sweeper.nudge()
