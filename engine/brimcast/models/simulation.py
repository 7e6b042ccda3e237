"""Drawing series from a model with given parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.models.barc.spec import Barc
from brimcast.models.base import AnyModel
from brimcast.models.checks import refuse_explosion
from brimcast.models.contract import Draw
from brimcast.models.recursive import RecursiveModel
from brimcast.models.registry import MODELS
from brimcast.models.spec import Spec
from brimcast.schema import DEFAULT_SEED
from brimcast.series import Readings, Series
from brimcast.series.scaling import interior
from brimcast.series.time.moments import Moment
from brimcast.statistics.inference import NO_STANDARD_ERRORS

DEFAULT_BURN_IN = 100


@dataclass(frozen=True)
class Simulation:
    """`values` has one series a row."""

    values: Floats
    timestamps: list[str] | None
    warnings: list[Notice]


def simulate(
    spec: Spec,
    parameters: Mapping[str, float],
    length: int,
    *,
    count: int = 1,
    burn_in: int | None = None,
    seed: int = DEFAULT_SEED,
    bounds: Sequence[float] | None = None,
    initial: float | None = None,
    covariates: Mapping[str, Readings] | None = None,
    start: Moment | None = None,
    frequency: str | None = None,
    period: float | Sequence[float] | None = None,
) -> Simulation:
    """Draw `count` series of `length` steps from a model with given parameters.

    `parameters` are named as a fit names them. The least-squares models also take `sigma`.
    The recursion starts at `initial`, by default midway between the bounds, and runs `burn_in` steps unseen:
    by default 100, or none for βARC, whose orbit starts at u0. Covariates hold their first value through those.
    """
    if length < 1 or count < 1 or (burn_in is not None and burn_in < 0):
        raise InputError(
            "invalid_length", "The length and the count must be at least 1, and the burn-in at least 0.", "/length"
        )
    model_type = MODELS[type(spec)]
    shown = Series(
        np.zeros(length), bounds=bounds, covariates=covariates, start=start, frequency=frequency, period=period
    )
    low, high = model_type.default_bounds if shown.bounds is None else shown.bounds
    initial = _initial_value(initial, low, high)
    lead = _unseen_steps(spec, shown, burn_in)
    whole = shown.replace(
        np.full(lead + length, initial),
        {name: np.pad(column, (lead, 0), "edge") for name, column in shown.covariates.items()},
    )
    model = model_type.from_parameters(model_type.data_of(whole), spec, parameters)
    model.state.design = replace(model.state.design, first_step=lead)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        values = model.draw(Draw(model.first_predicted, len(whole), {}, count, seed))[-length:].T
        notices = [notice for notice in model.own_warnings() if notice != NO_STANDARD_ERRORS]
    refuse_explosion(values)
    if isinstance(model, RecursiveModel) and model.is_linked and not model.state.margin:
        # These laws never reach a bound, though a draw may round to it.
        values = np.clip(values, *np.nextafter(interior(low, high), (high, low)))
    return Simulation(values, shown.labels(0, length), notices + _feedback_warnings(model, values))


def _initial_value(given: float | None, low: float, high: float) -> float:
    if given is None:
        given = (low + high) / 2 if high < np.inf else 0.0
    rounding = 1e-9 * min(high - low, 1e300)
    if not low + rounding < given < high - rounding:
        raise InputError(
            "invalid_parameter", f"initial must lie strictly between the bounds [{low:g}, {high:g}].", "/initial"
        )
    return given


def _unseen_steps(spec: Spec, series: Series, burn_in: int | None) -> int:
    """The steps before the first one that is returned: the lags' starting values, and the burn-in."""
    if isinstance(spec, Barc):
        return 0 if burn_in is None else burn_in
    return max(1, spec.memory_for(series)) + (DEFAULT_BURN_IN if burn_in is None else burn_in)


def _feedback_warnings(model: AnyModel, values: Floats) -> list[Notice]:
    """Says how many draws lay so near a bound that the recursion was fed another value."""
    scaled = model.scaled
    if not (scaled.is_bounded and model.is_linked) or model.state.margin or not _feeds_back(model):
        return []
    shares = (values - scaled.low) / (scaled.high - scaled.low)
    held = np.count_nonzero((shares < scaled.guard_low) | (shares > scaled.guard_high))
    if not held:
        return []
    message = (
        f"{held / values.size:.2%} of the draws lie so near a bound that the recursion was fed a held value, to"
        " keep the series off it. A fit to them will be somewhat biased."
    )
    return [Notice(code="feedback_held", message=message)]


def _feeds_back(model: AnyModel) -> bool:
    return bool(model.spec.memory_for(model.series) or getattr(model.spec, "long_memory", None))
