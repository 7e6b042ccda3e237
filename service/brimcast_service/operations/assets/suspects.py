"""New readings that an operator should look at."""

from typing import NamedTuple

import numpy as np

from brimcast.arrays import Integers
from brimcast.models.base import AnyModel
from brimcast.series import Series
from brimcast_service.operations.assets.history import step_of
from brimcast_service.store.assets import Revised, Tracking
from brimcast_service.store.events import NewEvent

# Judging a reading may take a simulation, so only the latest of a long batch are judged.
MOST_JUDGED = 48


class Suspects(NamedTuple):
    events: list[NewEvent]
    tracking: Tracking


def _places_to_judge(given: Series, steps: Integers, tracking: Tracking, revised: Revised) -> list[int]:
    """Which of the readings at these steps are new or revised since the last refresh. At the first, it is the last."""
    judged = None if tracking.judged is None else step_of(given, tracking.judged)
    is_due = steps > (steps[-1] - 1 if judged is None else judged)
    unseen = revised.count - tracking.judged_revised
    if unseen and judged is not None:
        revised_steps = (step_of(given, timestamp) for timestamp in revised.timestamps[-unseen:])
        is_due |= np.isin(steps, [step for step in revised_steps if step is not None])
    return np.flatnonzero(is_due)[-MOST_JUDGED:].tolist()


def _reasons(model: AnyModel, tracking: Tracking, revised: Revised) -> dict[int, str]:
    """Why each of the readings since the last refresh is suspect, if it is."""
    given = model.given
    steps = np.flatnonzero(~np.isnan(given.values))
    plain_steps = np.minimum(model.data.plain_steps(len(given)), len(model.series) - 1)
    is_usable = ~np.isnan(model.data.given_scaled(model.state.margin).values)

    reasons: dict[int, str] = {}
    for number in _places_to_judge(given, steps, tracking, revised):
        step, previous = int(steps[number]), int(steps[number - 1])
        # The reading after a spike is far from it, and is not at fault.
        follows_suspect = previous in reasons or (given.label(previous), given.values[previous]) in tracking.suspects
        if not is_usable[step]:
            reasons[step] = "out_of_bounds"
        elif not follows_suspect and model.is_improbable(int(plain_steps[step])):
            reasons[step] = "improbable"
    return reasons


def find_suspects(key: str, model: AnyModel, tracking: Tracking, revised: Revised) -> Suspects:
    """An event for each reading that is suspect and has not been reported. A stuck meter is reported once."""
    given = model.given
    last = len(given) - 1
    reasons = _reasons(model, tracking, revised)
    is_stuck = bool(model.data.quality.stuck_now)
    if is_stuck and not tracking.is_stuck:
        reasons[last] = "stuck"

    found = {(given.label(step), float(given.values[step])): reason for step, reason in reasons.items()}
    new = [reading for reading in found if reading not in tracking.suspects]
    events = [
        NewEvent("reading.suspect", {"asset": key, "timestamp": at, "value": value, "reason": found[at, value]})
        for at, value in new
    ]
    update = {
        "judged": given.label(last),
        "judged_revised": revised.count,
        "suspects": (tracking.suspects + new)[-MOST_JUDGED:],
        "is_stuck": is_stuck,
    }
    return Suspects(events, tracking.model_copy(update=update))
