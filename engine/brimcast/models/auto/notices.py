"""What `auto` says of its choices and its fallbacks."""

from brimcast.errors import Notice, some_of
from brimcast.models.auto.blend import Blend
from brimcast.models.auto.orders import FEWEST_READINGS
from brimcast.models.auto.state import AutoState
from brimcast.models.cycles import cycle_warnings, unseen_hour_warnings
from brimcast.series import Series
from brimcast.series.quality.limits import HeldLimit

_SHORT = 36

CONSTANT_SERIES = Notice(
    code="constant_series",
    message=(
        "The series never varies, so the forecast is its value and the intervals have no width. They say nothing of"
        " real risk."
    ),
)
LEFT_ITS_RANGE = Notice(
    code="random_walk",
    message=(
        "The series has moved far outside the range that the fit knows, so the forecast is a random walk from the last"
        f" reading. If the new level is real, refit once it has over {FEWEST_READINGS} readings."
    ),
)
OUTSIDE_FITTED_RANGE = Notice(
    code="outside_fitted_range",
    message=(
        "The last reading lies far outside the range that the fit knows, so the forecast may fall short of the new"
        " level. Refit the model."
    ),
)
MEMBERS_NOT_RECHOSEN = Notice(
    code="members_not_rechosen",
    message=(
        "Each replicate refits the members that auto chose for this series. It does not choose the cycles, the orders,"
        " the members or their weights again, so the p-values do not allow for that choice."
    ),
)
_NO_TIMESTAMPS = Notice(
    code="no_timestamps",
    message=(
        'The series has no dates and no clear cycle, so the forecast has no season. Send timestamps or "period" if it'
        " has one."
    ),
)


def no_members(readings: int) -> Notice:
    message = (
        f"The {readings} readings at the fit were too few, too flat or too erratic for a model, so the forecast is a"
        " random walk from the last one. Refit once there are more."
    )
    return Notice(code="random_walk", message=message)


def held_limit(series: Series, limit: HeldLimit, most: float) -> Notice:
    """A limit that has always held is routine, and a new one is not."""
    level = limit.level
    if level < most:
        message = (
            f"Output has stopped at exactly {level:g} since {series.label(limit.first)}, as under curtailment or a new"
            " export limit, so the forecast stops there too until a reading passes it. Record it as a restriction."
        )
        return Notice(code="output_capped", message=message)
    message = (
        f"The readings keep stopping at exactly {level:g} and have never passed it, as at an export limit, so the"
        " forecast stops there too. If that limit will be lifted, record it as a restriction with its end."
    )
    return Notice(code="export_limit", message=message)


def history_warnings(state: AutoState, blend: Blend) -> list[Notice]:
    """Says where the readings were too few for the members, or for a cycle."""
    notices = []
    used_cycles: set[str] = set()
    if blend.network is not None:
        series = blend.network.series
        used_cycles |= {cycle.name for cycle in blend.network.state.inputs.cycles}
    if blend.ensemble is not None:
        series = blend.ensemble.members[0].series
        used_cycles |= {season.name for member in blend.ensemble.members for season in member.state.design.seasons}
        readings = blend.ensemble.usable_readings
        if readings < _SHORT or (series.cycles and not series.main_cycle):
            message = (
                f"The fit could use {readings} readings, too few to learn much, or the season well. Expect rough"
                " intervals."
            )
            notices.append(Notice(code="short_series", message=message))
    if state.revision > 1:
        notices += cycle_warnings(series, state.length, used_cycles) + unseen_hour_warnings(series)
    return notices


def choice_warnings(series: Series, state: AutoState) -> list[Notice]:
    """Names a guessed period, and the covariates and members that were left out."""
    notices = []
    if state.guessed_period:
        message = (
            f"The series has no dates. A cycle of {state.guessed_period:.5g} steps was found in the values; send"
            ' timestamps or "period" to be sure.'
        )
        notices.append(Notice(code="period_guessed", message=message))
    elif not (series.timeline or series.periods):
        notices.append(_NO_TIMESTAMPS)

    if series.covariates and not state.uses_covariates:
        message = (
            f"The readings cannot show the effect of {some_of(list(map(repr, series.covariates)))}, so the forecast"
            " uses no covariate. Send more readings, or only covariates that vary."
        )
        notices.append(Notice(code="covariates_unused", message=message))
    elif state.redundant_covariates:
        reasons = "; ".join(f"{name!r}, which {reason}" for name, reason in state.redundant_covariates.items())
        message = f"The forecast leaves out the covariate {reasons}. Future values of these have no effect."
        notices.append(Notice(code="covariates_unused", message=message))

    if state.left_out:
        notices.append(Notice(code="members_left_out", message=f"The forecast leaves out {'; '.join(state.left_out)}."))
    return notices
