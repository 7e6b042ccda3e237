"""The checks and refusals that several models share."""

from collections.abc import Mapping

import numpy as np

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.models.spec import Spec
from brimcast.series.scaling import Scaled

_EXPLODED = 1e100
# An unbounded path has run away if it leaves the readings' range by so many times that range.
_RUNAWAY_RANGES = 20
# A forecast has left the record once this share of its paths has, and so its whole 95% interval.
_NEARLY_ALL = 0.975
# A fit needs this many more readings than it has parameters.
_SPARE_READINGS = 3


def refuse_explosion(*arrays: Floats) -> None:
    """Raise InputError if any value has overflowed or is NaN."""
    if not all(array.min() > -_EXPLODED and array.max() < _EXPLODED for array in arrays):
        raise InputError(
            "explosive_model",
            "The model is explosive: its paths overflow. Give the series bounds, take fewer steps, or use"
            " another model.",
            "/model",
        )


def explosion_warnings(scaled: Scaled, paths: Floats) -> list[Notice]:
    """Says where the paths of a series with no bounds run far past anything that it has been."""
    if scaled.is_bounded:
        return []
    least, most = scaled.least, scaled.most
    # A trend covers the range again in each span as long as the series.
    allowed = (most - least) * (_RUNAWAY_RANGES + len(paths) / scaled.readings)
    distances = np.maximum(least - paths.min(axis=1), paths.max(axis=1) - most)
    if not (distances > allowed).any():
        return []
    message = (
        f"The readings run from {least:g} to {most:g}, but from step {(distances > allowed).argmax() + 1} on, paths run"
        f" far outside that range, by up to {distances.max():.3g}. The model is explosive there, and the mean and the"
        " intervals are not to be trusted. Give the series bounds, take fewer steps, or use another model."
    )
    return [Notice(code="explosive_forecast", message=message)]


def record_warnings(scaled: Scaled, paths: Floats) -> list[Notice]:
    """Says where nearly all paths of a step lie below the lowest reading, or above the highest."""
    least, most = np.clip((scaled.least, scaled.most), *scaled.bounds).tolist()
    for outside, where in (
        (paths < least, f"below the lowest reading, {least:g}"),
        (paths > most, f"above the highest reading, {most:g}"),
    ):
        is_outside = np.count_nonzero(outside, axis=1) > _NEARLY_ALL * paths.shape[1]
        if is_outside.any():
            message = (
                f"At step {is_outside.argmax() + 1} the whole 95% interval lies {where}. Unless you expect a new"
                " record, the model does not suit the series: check it by a backtest, or use auto."
            )
            return [Notice(code="beyond_record", message=message)]
    return []


def needs_fitted_model(spec: Spec) -> InputError:
    return InputError(
        "needs_fitted_model",
        f'{spec.label} is not defined by parameters alone. Fit and store it, and simulate with "model_id".',
        "/model/type",
    )


def too_short(readings: int, needed: int, spec: Spec, period: int = 0) -> InputError:
    seasonal = f' Each seasonal lag counts {period:,} steps, which "period" can change.' if period else ""
    return InputError(
        "too_short",
        f"The series is too short for {spec.label}: it has {readings} readings and needs at least"
        f" {needed}. Send more, or use a smaller model.{seasonal}",
        "/series/values",
    )


def require_data(
    scaled: Scaled, terms: int, parameters: int, spec: Spec, memory: int | None = None, period: int = 0
) -> None:
    """Raise InputError unless the series varies and has enough readings.

    `terms` is how many the fit can predict. `memory` is its largest lag, where that is not the spec's. `period` is that
    of any seasonal lags.
    """
    needed_terms = parameters + _SPARE_READINGS
    # Where the lags outnumber the readings, this is negative: so many more are needed for the first term.
    terms_without_gaps = scaled.readings - (spec.memory if memory is None else memory)
    if terms < needed_terms <= terms_without_gaps:
        message = (
            f"Gaps leave {spec.label} only {max(0, terms)} readings to predict from their lags, and it needs"
            f" {needed_terms}. Use a coarser frequency, or fewer lags."
        )
        raise InputError("too_short", message, "/series/values")
    if terms < needed_terms:
        if terms <= 0:
            terms = min(0, terms_without_gaps)
        raise too_short(scaled.readings, scaled.readings + needed_terms - terms, spec, period)
    if scaled.is_constant:
        raise InputError(
            "constant_series",
            f'The series is constant, so {spec.label} has nothing to estimate. Use {{"type": "auto"}} for a'
            " constant forecast, or check the meter.",
            "/series/values",
        )


def in_order(given: Mapping[str, float], names: list[str]) -> Floats:
    """The values of exactly these parameters, in the order of `names`."""
    missing = [name for name in names if name not in given]
    unknown = sorted(set(given) - set(names))
    if missing or unknown:
        fault = f"{missing} are missing" if missing else f"{unknown} are unknown"
        raise InputError("parameter_mismatch", f"The parameters {fault}. This model takes {names}.", "/parameters")
    return np.array([given[name] for name in names], dtype=np.float64)


def refuse_unknown(given: Mapping[str, float], names: list[str], pointer: str) -> None:
    """Raise InputError where a value is given for a parameter that is not among `names`."""
    unknown = sorted(set(given) - set(names))
    if unknown:
        raise InputError(
            "parameter_mismatch", f"The parameters {unknown} are unknown. This model has {names}.", pointer
        )


def expect(condition: bool, what: str) -> None:
    """For `check_state`: raise ValueError, naming the part of a stored model that is wrong."""
    if not condition:
        raise ValueError(f"{what} do not suit the model's spec")
