"""The common steps of a group's members."""

from collections import Counter
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple
from uuid import UUID

import numpy as np

from brimcast.errors import InputError, Notice
from brimcast.series import Series
from brimcast.series.regridding import timeline_of
from brimcast.series.time.moments import read_zone
from brimcast.series.time.spans import first_step_from
from brimcast.series.time.timeline import Timeline
from brimcast_service.operations.assets.history import step_of
from brimcast_service.operations.assets.portfolios.groups import Group, named
from brimcast_service.operations.assets.rows import last_reading
from brimcast_service.store.assets import AssetRecord

NOT_READY = "members_not_ready"


class Frame(NamedTuple):
    # All gaps, from the first step that every member has, up to the origin. That is the latest reading of any.
    steps: Series
    # By how many steps each asset's last reading is behind the origin.
    lags: dict[UUID, int]
    warnings: list[Notice]

    @property
    def origin(self) -> Series:
        """The last step alone."""
        return self.steps.window(len(self.steps) - 1, len(self.steps))


def not_ready(unfitted: list[AssetRecord]) -> InputError:
    message = f"No model fits the readings and settings of {named([asset.key for asset in unfitted])} yet."
    if failed := next((asset for asset in unfitted if asset.error is not None), None):
        assert failed.error is not None
        return InputError("member_failed", f"{message} {failed.key!r} has failed: {failed.error.message}", "/assets")
    return InputError(
        NOT_READY, f"{message} Send their readings and wait for the refresh, or leave them out.", "/assets"
    )


def in_zone(timeline: Timeline, zone: str | None) -> Timeline:
    """The same steps on the calendar of another zone. Only instants can be moved."""
    if zone is None or zone == timeline.zone_name:
        return timeline
    if timeline.start.tzinfo is None or timeline.frequency.unit != "seconds":
        message = (
            f'The members\' steps are not on the calendar of {zone}. Set "timezone" on them, or leave it out here.'
        )
        raise InputError("invalid_members", message, "/timezone")
    return replace(timeline, start=timeline.start.astimezone(read_zone(zone)))


def zones_of(group: Group) -> list[str]:
    """The named zones of the members whose steps are instants, the commonest first."""
    outlines = [asset.view.outline for asset in group.metered if asset.view is not None]
    zones = Counter(outline["timezone"] for outline in outlines if outline["frequency"].startswith("PT"))
    return [zone for zone, _ in zones.most_common() if zone is not None]


def frame_of(group: Group, zone: str | None = None) -> Frame:
    """On the calendar of this zone, or else of the members' commonest. It reads no rows.

    Raises InputError for members that have no model yet, or whose steps do not fall on the others'.
    """
    metered = group.metered
    for one in (group, *(member.group for member in group.every_member())):
        if one is not None and not one.members:
            raise InputError(NOT_READY, f"No asset has the tag {one.chosen.tag!r}. Give it to some.", "/tag")
    if unfitted := [asset for asset in metered if asset.model_id is None or asset.last_timestamp is None]:
        raise not_ready(unfitted)
    first = last_reading(metered[0])
    assert first is not None
    # Most members have the same timestamps.
    step_at = cache(partial(step_of, first))
    ends = {asset.id: step for asset in metered if (step := step_at(asset.last_timestamp)) is not None}
    if apart := [asset.key for asset in metered if asset.id not in ends]:
        message = (
            f"The steps of {named(apart)} do not fall on those of {metered[0].key!r}. Leave them out, or send all"
            " readings for the same times, in the same time zone."
        )
        raise InputError("steps_differ", message, "/assets")
    timeline, origin = timeline_of(first), max(ends.values())
    starts = {asset.view.outline["start"] for asset in metered if asset.view is not None}
    start = max(first_step_from(timeline, text) if (step := step_at(text)) is None else step for text in starts)
    zones, warnings = zones_of(group), []
    if zone is None and len(zones) > 1:
        message = f"The members are in different time zones, and the sum's days are those of {zones[0]}."
        warnings.append(Notice(code="zones_differ", message=message))
    steps = Series([None]).altered(
        values=np.full(origin + 1 - start, np.nan),
        timeline=in_zone(timeline.from_index(start), zone or next(iter(zones), None)),
    )
    return Frame(steps, {asset_id: origin - end for asset_id, end in ends.items()}, warnings)
