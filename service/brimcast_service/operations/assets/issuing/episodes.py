"""Faults of an asset's feed. Each is told of once, however many refreshes find it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brimcast.errors import Notice
from brimcast.series import Series
from brimcast.series.days import day_in_steps
from brimcast.series.feeds import Finding, Rescaling, check_feed
from brimcast.series.feeds.output import IDLE
from brimcast.series.gaps import last_step
from brimcast.series.regridding import timeline_of
from brimcast.series.unrestricted import output_floor
from brimcast_service.operations.assets.history import is_ahead_of_clock, step_of
from brimcast_service.schemas.assets import Episode
from brimcast_service.schemas.events import CovariateSuspect, EventData, ReadingSuspect
from brimcast_service.store.assets import AssetRecord

# A fault that is found again within so many days is the same one. One that has ended is shown for so many.
_DAYS_TO_RETURN, _DAYS_SHOWN = 2, 14
_LOSSES = ("outage", "shortfall", "unit")

Bounds = tuple[float, float]


class Episodes(NamedTuple):
    episodes: list[Episode]
    events: list[EventData]
    warnings: list[Notice]


def _dated_ahead(rows: Series, last: int) -> list[Finding]:
    if not is_ahead_of_clock(timeline_of(rows), last):
        return []
    message = (
        f"The last reading, of {rows.label(last)}, is dated in the future, and the forecast sets out from it. If that"
        " is a mistake, withdraw it, and check the feed's clock and time zone."
    )
    return [Finding("future", last, last, message)]


def _find(asset: AssetRecord, rows: Series, bounds: Bounds, earlier: Sequence[Episode]) -> list[Finding]:
    # What replaced runs have shown, and what was found before, is followed until the size comes back.
    known = {name: (one.since, one.factor) for name, one in asset.weather.rescaled.items()}
    known |= {one.covariate: (one.since, one.factor) for one in earlier if one.ongoing and one.covariate and one.factor}
    rescalings = {
        name: Rescaling(step, factor)
        for name, (since, factor) in known.items()
        if (step := step_of(rows, since)) is not None
    }
    losses = (
        step_of(rows, one.since) for one in earlier if one.ongoing and not one.covariate and one.reason in _LOSSES
    )
    return check_feed(rows, bounds, rescalings, next(losses, None)) + _dated_ahead(rows, last_step(rows.values))


def _subject(fault: Finding | Episode) -> tuple[str | None, bool]:
    """What it is a fault of: a covariate, the readings, or their dates."""
    return fault.covariate, fault.reason == "future"


def _is_same(rows: Series, episode: Episode, finding: Finding) -> bool:
    until = step_of(rows, episode.until)
    has_returned = until is not None and finding.first <= until + _DAYS_TO_RETURN * day_in_steps(rows.time_cycles)
    # A loss that turns out to be more than a shortfall is news.
    is_graver = episode.covariate is None and finding.reason not in (episode.reason, "shortfall")
    # Output that came back and stopped anew has another outage.
    is_another = finding.reason == "outage" and until is not None and finding.first > until + 1
    return (episode.ongoing or has_returned) and not (is_graver or is_another)


def _event(key: str, rows: Series, finding: Finding) -> EventData:
    fields = {
        "asset": key,
        "timestamp": rows.label(finding.first),
        "reason": finding.reason,
        "message": finding.message,
    }
    if finding.covariate is not None:
        return CovariateSuspect.model_validate(fields | {"covariate": finding.covariate})
    since = rows.values[finding.first :]
    value = float(since[~np.isnan(since)][0])
    return ReadingSuspect.model_validate(fields | {"value": value, "available": finding.available})


def _ended(rows: Series, episode: Episode, bounds: Bounds) -> Episode | None:
    """An episode that is no longer found. None once it is long past, or a restriction explains it."""
    since, until = step_of(rows, episode.since), step_of(rows, episode.until)
    if since is None or until is None or last_step(rows.values) - until > _DAYS_SHOWN * day_in_steps(rows.time_cycles):
        return None
    if episode.covariate is None and rows.effects(since, until + 1).is_restricted.mean() > 0.5:
        return None
    if episode.ongoing and episode.reason == "outage" and until >= 0:
        floor, ceiling = output_floor(bounds[0]), bounds[1]
        is_running = rows.values[until:] > floor + IDLE * (ceiling - floor)
        until += max(0, int(is_running.argmax()) - 1)
    return episode.model_copy(update={"ongoing": False, "until": rows.label(until)})


def follow_episodes(asset: AssetRecord, rows: Series, bounds: Bounds, earlier: Sequence[Episode]) -> Episodes:
    """The asset's episodes after this refresh, with an event for each new one and a warning for each that goes on."""
    findings = _find(asset, rows, bounds, earlier)
    unmatched = {_subject(episode): episode for episode in earlier}
    episodes, events = [], []
    for finding in findings:
        before = unmatched.pop(_subject(finding), None)
        is_restricted = finding.covariate is None and rows.effects(finding.first, finding.last + 1).is_restricted.all()
        if not (is_restricted or (before is not None and _is_same(rows, before, finding))):
            events.append(_event(asset.key, rows, finding))
        fields = {name: getattr(finding, name) for name in ("reason", "covariate", "available", "factor", "message")}
        episodes.append(
            Episode(since=rows.label(finding.first), until=rows.label(finding.last), ongoing=True, **fields)
        )
    episodes += filter(None, (_ended(rows, episode, bounds) for episode in unmatched.values()))
    return Episodes(episodes, events, [finding.warning for finding in findings])
