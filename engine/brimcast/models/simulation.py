"""Drawing series from a model with given parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.models.barc.spec import Barc
from brimcast.models.base import Draw, refuse_explosion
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
    """`parameters` are named as a fit names them. The least-squares models also take `sigma`.

    The recursion starts at `initial`, by default midway between the bounds, and runs `burn_in` steps unseen:
    by default 100, or none for βARC, whose orbit starts at u0. Covariates hold their first value through those.
    """
    if length < 1 or count < 1 or (burn_in or 0) < 0:
        raise InputError(
            "invalid_length", "The length and the count must be at least 1, and the burn-in at least 0.", "/length"
        )
    model_type, is_chaotic = MODELS[type(spec)], isinstance(spec, Barc)
    shown = Series(
        np.zeros(length), bounds=bounds, covariates=covariates, start=start, frequency=frequency, period=period
    )
    low, high = shown.bounds or model_type.default_bounds
    initial = ((low + high) / 2 if high < np.inf else 0.0) if initial is None else initial
    if not low + 1e-9 * min(high - low, 1e300) < initial < high - 1e-9 * min(high - low, 1e300):
        raise InputError(
            "invalid_parameter", f"initial must lie strictly between the bounds [{low:g}, {high:g}].", "/initial"
        )

    lead = (0 if is_chaotic else max(1, spec.memory)) + (
        DEFAULT_BURN_IN * (not is_chaotic) if burn_in is None else burn_in
    )
    whole = shown.replace(
        np.full(lead + length, initial), {name: np.pad(x, (lead, 0), "edge") for name, x in shown.covariates.items()}
    )
    model = model_type.from_parameters(whole, spec, parameters)
    model.state.design = replace(model.state.design, first_step=lead)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        values = model.draw(Draw(model.first_predicted, len(whole), {}, count, seed))[-length:].T
        notices = [notice for notice in model.own_warnings() if notice != NO_STANDARD_ERRORS]
    refuse_explosion(values)
    if isinstance(model, RecursiveModel) and not model.state.margin:
        # These laws never reach a bound, though a draw may round to it.
        values = np.clip(values, *np.nextafter(interior(low, high), (high, low)))
    if model.scaled.is_bounded and model.is_linked and not model.state.margin:
        shares = (values - low) / (high - low)
        if held := np.count_nonzero((shares < model.scaled.guard_low) | (shares > model.scaled.guard_high)) * (
            spec.memory > 0
        ):
            message = (
                f"{held / values.size:.2%} of the draws lie so near a bound that the recursion was fed a held value, to"
                " keep the series off it. A fit to them will be somewhat biased."
            )
            notices.append(Notice(code="feedback_held", message=message))
    return Simulation(values, shown.labels(0, length), notices)
