"""New readings that an operator should look at."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Integers
from brimcast.series import Series
from brimcast_service.operations.assets.history import AssetModel, step_of
from brimcast_service.schemas.events import EventData, ReadingSuspect, SuspectReason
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
            reasons[step] = "out_of_bounds"
        elif model.is_improbable(int(plain_steps[step - offset])):
            # The reading after a spike is far from it, and is not at fault.
            follows_suspect = previous in reasons or (rows.label(previous), rows.values[previous]) in tracking.suspects
            if not follows_suspect:
                reasons[step] = "improbable"
    return reasons


def find_suspects(asset: AssetRecord, rows: Series, fitted: AssetModel, tracking: Tracking) -> Suspects:
    """An event for each reading that is suspect and has not been reported. A stuck meter is reported once."""
    steps = np.flatnonzero(~np.isnan(rows.values))
    reasons = _reasons(rows, fitted, steps, tracking, asset.revised)
    is_stuck = bool(fitted.model.data.quality.stuck_now)
    if is_stuck and not tracking.is_stuck:
        reasons[fitted.stop - 1] = "stuck"

    found = {(rows.label(step), float(rows.values[step])): reason for step, reason in reasons.items()}
    new = [reading for reading in found if reading not in tracking.suspects]
    events: list[EventData] = [
        ReadingSuspect(asset=asset.key, timestamp=at, value=value, reason=found[at, value]) for at, value in new
    ]
    update = {
        "judged": rows.label(int(steps[-1])),
        "judged_revised": asset.revised.count,
        "suspects": (tracking.suspects + new)[-MOST_JUDGED:],
        "is_stuck": is_stuck,
    }
    return Suspects(events, tracking.model_copy(update=update))
