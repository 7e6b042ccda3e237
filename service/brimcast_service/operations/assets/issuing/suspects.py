"""New readings that an operator should look at."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brimcast.arrays import Integers
from brimcast.series import Series
from brimcast_service.operations.assets.history import AssetModel, step_of
from brimcast_service.schemas.assets import Episode
from brimcast_service.schemas.events import EventData, ReadingSuspect, Suspect, SuspectReason
from brimcast_service.schemas.issued import IssuedForecast
from brimcast_service.store.assets import MOST_JUDGED, AssetRecord, Revised, Tracking


class Suspects(NamedTuple):
    events: list[EventData]
    tracking: Tracking


def _places_to_judge(rows: Series, steps: Integers, tracking: Tracking, revised: Revised) -> list[int]:
    """Which of the readings at these steps are new or revised since the last refresh. At the first, it is the last."""
    judged = None if tracking.judged is None else step_of(rows, tracking.judged)
    is_due = steps > (steps[-1] - 1 if judged is None else judged)
    unseen = revised.count - tracking.judged_revised
    if unseen and judged is not None:
        revised_steps = (step_of(rows, timestamp) for timestamp in revised.timestamps[-unseen:])
        is_due |= np.isin(steps, [step for step in revised_steps if step is not None])
    return np.flatnonzero(is_due)[-MOST_JUDGED:].tolist()


def _reasons(
    rows: Series, fitted: AssetModel, steps: Integers, tracking: Tracking, revised: Revised
) -> dict[int, SuspectReason]:
    """Why each of the readings since the last refresh is suspect, if it is. `steps` are those of all readings."""
    model, offset = fitted
    plain_steps = np.minimum(model.data.plain_steps(len(model.given)), len(model.series) - 1)
    used = model.data.given_scaled(model.state.margin).values

    reasons: dict[int, SuspectReason] = {}
    for number in _places_to_judge(rows, steps, tracking, revised):
        step, previous = int(steps[number]), int(steps[number - 1])
        if step < offset:
            continue
        if step >= fitted.stop or np.isnan(used[step - offset]):
            was_far_out = previous >= fitted.stop or (previous >= offset and np.isnan(used[previous - offset]))
            if not was_far_out or rows.effects(previous, previous + 1).is_restricted[0]:
                reasons[step] = "out_of_bounds"
        elif model.is_improbable(int(plain_steps[step - offset])):
            # The reading after a spike is far from it, and is not at fault.
            follows_suspect = previous in reasons or (rows.label(previous), rows.values[previous]) in tracking.suspects
            goes_on_so = previous >= offset and model.is_improbable(int(plain_steps[previous - offset]))
            if not (follows_suspect or goes_on_so):
                reasons[step] = "improbable"
    return reasons


def _is_explained(rows: Series, step: int, reason: SuspectReason, before: Tracking, now: Sequence[Episode]) -> bool:
    """Whether a restriction or an episode accounts for a reading. The end of an episode is a surprise too."""
    if rows.effects(step, step + 1).is_restricted[0]:
        return True
    for episode in [*now, *before.episodes]:
        is_cause = reason == "improbable" or episode.covariate is None
        if episode.ongoing and is_cause and episode.reason != "future" and step >= (step_of(rows, episode.since) or 0):
            return True
    return False


def what_is_suspect(issued: IssuedForecast, tracking: Tracking) -> Suspect | None:
    """What a forecast rests on that should not be trusted: its last reading, or else a covariate."""
    last = {"timestamp": issued.origin, "value": issued.last_value}
    ongoing = [episode for episode in tracking.episodes if episode.ongoing]
    for episode in ongoing:
        if episode.covariate is None:
            return Suspect.model_validate(last | {"reason": episode.reason})
    if tracking.is_stuck or (issued.origin, issued.last_value) in tracking.suspects:
        return Suspect.model_validate(last | {"reason": "stuck" if tracking.is_stuck else "improbable"})
    return next((Suspect(timestamp=one.since, reason=one.reason, covariate=one.covariate) for one in ongoing), None)


def find_suspects(
    asset: AssetRecord, rows: Series, fitted: AssetModel, tracking: Tracking, episodes: list[Episode]
) -> Suspects:
    """An event for each reading that is suspect and has not been reported. A stuck meter is reported once."""
    steps = np.flatnonzero(~np.isnan(rows.values))
    reasons = _reasons(rows, fitted, steps, tracking, asset.revised)
    is_stuck = bool(fitted.model.data.quality.stuck_now)
    if is_stuck:
        # A level that stands still is a surprise at every dawn and dusk.
        stuck_from = fitted.offset + fitted.model.data.quality.stuck_now[0].start
        reasons = {step: reason for step, reason in reasons.items() if step < stuck_from or reason != "improbable"}
    if is_stuck and not tracking.is_stuck:
        reasons[fitted.stop - 1] = "stuck"

    found = {
        (rows.label(step), float(rows.values[step])): reason
        for step, reason in reasons.items()
        if not _is_explained(rows, step, reason, tracking, episodes)
    }
    new = [reading for reading in found if reading not in tracking.suspects]
    events: list[EventData] = [
        ReadingSuspect(asset=asset.key, timestamp=at, value=value, reason=found[at, value]) for at, value in new
    ]
    update = {
        "judged": rows.label(int(steps[-1])),
        "judged_revised": asset.revised.count,
        "suspects": (tracking.suspects + new)[-MOST_JUDGED:],
        "is_stuck": is_stuck,
        "episodes": episodes,
    }
    return Suspects(events, tracking.model_copy(update=update))
