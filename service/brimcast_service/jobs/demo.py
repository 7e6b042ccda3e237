"""The `demo` job kind. Each chunk makes a simulated asset, or a portfolio with its members, with their past."""

from datetime import datetime
from itertools import pairwise
from uuid import UUID

from sqlalchemy import Connection

from brimcast.arrays import Document
from brimcast.errors import Failure
from brimcast.studies.protocol import Chunk
from brimcast_service.errors import NotFoundError
from brimcast_service.jobs import members
from brimcast_service.jobs.kind import Done, Plan
from brimcast_service.operations.assets import simulated
from brimcast_service.operations.assets.issuing.loop import keep_up
from brimcast_service.operations.assets.readings.changes import Change, write_changes
from brimcast_service.operations.assets.readings.merging import merge_readings
from brimcast_service.operations.assets.register import removal, restrictions
from brimcast_service.operations.assets.register import settings as register
from brimcast_service.operations.assets.register.alerts import with_alert_ids
from brimcast_service.operations.assets.rows import no_rows, read_whole
from brimcast_service.schemas.assets import AssetSettings
from brimcast_service.schemas.jobs import DemoJob, Outcome, Subject
from brimcast_service.schemas.readings import AssetReadings
from brimcast_service.store import assets, portfolios
from brimcast_service.store.backend import Backend
from brimcast_service.store.tables import now

_KEY_TAKEN = Failure(
    code="key_taken", message=f"An asset has this key but not the tag {simulated.TAG!r}, so it was left as it is."
)
_MEMBER_LACKING = Failure(code="member_missing", message="One of its members could not be made, so it was left out.")
_TAG_SUMMED = Failure(
    code="tag_summed", message=f"A portfolio sums the tag {simulated.TAG!r}, and would take it in, so it was not made."
)
# In the replay's past no meter is silent, and no forecast must reach to tomorrow.
_IN_THE_PAST = {"stale_after": "P100Y", "delivery": None}


class DemoKind:
    def split(self, backend: Backend, request: DemoJob) -> Plan:
        summed = {member for key in simulated.KEYS for member in simulated.members_of(key)}
        alone = [key for key in simulated.KEYS if key not in summed]
        chunks = [Chunk({"key": key}, 1 + len(simulated.members_of(key))) for key in alone]
        return Plan({"now": now()}, chunks, Subject(count=len(simulated.KEYS)))

    def run(self, backend: Backend, job_id: UUID, task: Document) -> Done:
        until = datetime.fromisoformat(backend.jobs.payload(job_id)["now"])
        outcomes = [
            Outcome(index=simulated.KEYS.index(key), id=key, status="failed" if error else "succeeded", error=error)
            for key, error in _replay(backend, task["key"], until).items()
        ]
        return members.with_outcomes(job_id, outcomes)

    def combine(self, backend: Backend, job_id: UUID, parts: list[Document]) -> Done:
        return members.combined(backend, job_id, parts)


def remove(backend: Backend, key: str) -> bool:
    """Delete one of the demo's assets, and say whether there was one. An asset without the demo's tag stays."""
    try:
        is_simulated = simulated.TAG in register.read(backend, key).asset.tags
    except NotFoundError:
        return False
    if is_simulated:
        removal.delete(backend, key)
    return is_simulated


def _replay(backend: Backend, key: str, until: datetime) -> dict[str, Failure | None]:
    """Make the asset and any members anew, with a forecast at each origin. Returns the error of each, if it has one."""
    simulations = [simulated.simulate(own, until) for own in simulated.members_of(key) or [key]]
    wanted = {simulation.key: simulation.settings for simulation in simulations}
    if key in simulated.PORTFOLIOS:
        wanted[key] = simulated.PORTFOLIOS[key]
    with backend.database.read() as connection:
        # This tag cannot be left out, since it tells the demo's assets from real ones.
        if _summed(connection, [simulated.TAG]):
            return dict.fromkeys(wanted, _TAG_SUMMED)
    for own in reversed(wanted):
        remove(backend, own)
    errors: dict[str, Failure | None] = {}
    ids: dict[str, UUID] = {}
    for own, settings in wanted.items():
        if settings.members is not None and errors:
            errors[own] = _MEMBER_LACKING
        elif asset_id := _create(backend, own, settings):
            ids[own] = asset_id
        else:
            errors[own] = _KEY_TAKEN
    made = [simulation for simulation in simulations if simulation.key in ids]
    for simulation in made:
        for restriction in simulation.restrictions:
            restrictions.put(backend, simulation.key, str(restriction.id), restriction)
    origins = simulations[0].origins
    for start, stop in pairwise([0, *origins]):
        if stop == origins[-1]:
            _enter_the_present(backend, {own: wanted[own] for own in ids})
        for simulation in made:
            _deliver(backend, simulation.readings(start, stop))
        errors |= {own: keep_up(backend, asset_id) for own, asset_id in ids.items()}
    return errors


def _summed(connection: Connection, tags: list[str]) -> set[str]:
    """Those of the tags that a portfolio sums. The demo's own portfolios list their members."""
    return {membership.name for membership in portfolios.memberships_of(connection, [], tags)}


def _create(backend: Backend, key: str, settings: AssetSettings) -> UUID | None:
    """Make it without the tags that would put it in a real portfolio. None if the key is taken."""
    with backend.database.write() as connection:
        summed = _summed(connection, settings.tags)
        tags = [tag for tag in settings.tags if tag == simulated.TAG or tag not in summed]
        asset = assets.unsaved(key, with_alert_ids(settings).model_copy(update={**_IN_THE_PAST, "tags": tags}))
        if not assets.create(connection, asset):
            return None
        portfolios.set_members(connection, asset.id, settings.members)
    return asset.id


def _enter_the_present(backend: Backend, wanted: dict[str, AssetSettings]) -> None:
    """Give the assets the settings that their past was without, but leave no mark."""
    with backend.database.write() as connection:
        assets.lock(connection, wanted)
        for key, asset in assets.by_keys(connection, wanted).items():
            settings = asset.settings.model_copy(update={name: getattr(wanted[key], name) for name in _IN_THE_PAST})
            assets.set_columns(connection, {asset.id: assets.settings_columns(key, settings)})


def _deliver(backend: Backend, readings: AssetReadings) -> None:
    """Store readings as a batch does, but leave no mark."""
    with backend.database.write() as connection:
        assets.lock(connection, [readings.asset])
        asset = assets.by_key(connection, readings.asset)
        stored = read_whole(connection, asset, with_covariates=True)
        rows = no_rows(asset.key, asset.settings) if stored is None else stored.series
        change = Change.of(asset, stored, merge_readings(backend.settings, rows, asset, readings, False, False).rows)
        if change is not None:
            write_changes(connection, [(asset, change)])
