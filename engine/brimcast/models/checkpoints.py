"""Going on from the tail of a series, so that a new reading costs the same however long the series is.

A checkpoint holds what a model needs of the steps before the tail. It serves until one of those steps changes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from brimcast.arrays import Floats
from brimcast.errors import InputError, Notice
from brimcast.kernels.scaling import survey
from brimcast.models.base import AnyModel
from brimcast.models.contract import State
from brimcast.models.registry import MODELS, SPEC_ADAPTER
from brimcast.models.spec import Spec
from brimcast.models.storage import state_adapter
from brimcast.models.surprises import STEPS_LOOKED_AT
from brimcast.schema import PACKED_ARRAYS
from brimcast.series import Series
from brimcast.series.covariates import Categories
from brimcast.series.days import steps_checked
from brimcast.series.earlier import Earlier, Extremes, JumpLimits, LongRuns, Pool, Tally, extent
from brimcast.series.gaps import carry_forward, on_grid
from brimcast.series.quality.jumps import jump_limits
from brimcast.series.quality.runs import doubtful_length
from brimcast.series.scaling import interior, tally_flaws

# A tail must forecast as the whole series does, over so many steps and to this share of the readings' range.
_STEPS_COMPARED, _TOLERANCE = 8, 1e-6
_FEWEST_READINGS = 100
# A pool's errors are only resampled, so single precision is plenty.
_STORED_ERROR = np.dtype("<f4")
_NOTICES = TypeAdapter(list[Notice])


class Checkpoint(NamedTuple):
    """A fit, with all that it needs of the steps before a tail."""

    spec: Spec
    state: State
    earlier: Earlier
    # The capacity that holds at the tail's first step, if the series has any.
    capacity: float | None

    def resume(self, tail: Series) -> AnyModel | None:
        """The model over the steps from the checkpoint on. None where only the whole series can judge them."""
        earlier = self.earlier
        if tail.capacity is not None and tail.bounds is not None:
            earlier = earlier.at_ceiling(tail.bounds[1])
        model_type = MODELS[type(self.spec)]
        try:
            model = model_type(self.spec, model_type.data_of(tail.altered(earlier=earlier)), self.state)
        except InputError:
            return None
        has_same_long_runs = model.data.quality.long_runs(earlier.runs.length).until == earlier.runs.until
        has_enough = model.scaled.readings >= _FEWEST_READINGS and model.first_predicted < len(model.series)
        return model if has_same_long_runs and has_enough else None

    def to_bytes(self) -> bytes:
        """A line of JSON, and then each pool as an error for every step, with NaN for a step that has none."""
        spans, errors = {}, []
        for label, pool in self.earlier.pools.items():
            first, stop = (int(pool.steps[0]), int(pool.steps[-1]) + 1) if len(pool.steps) else (0, 0)
            spans[label] = first, stop
            errors.append(on_grid(pool.errors, pool.steps - first, stop - first).astype(_STORED_ERROR).tobytes())
        earlier = vars(self.earlier) | {"pools": spans, "covariates": {}}
        state = state_adapter(type(self.state)).dump_python(self.state, mode="json", context=PACKED_ARRAYS)
        return b"".join([to_json([self.spec, state, earlier, self.capacity]), b"\n", *errors])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        end = data.index(b"\n")
        spec_fields, state_fields, earlier, capacity = from_json(data[:end])
        stored, pools = np.frombuffer(data, _STORED_ERROR, offset=end + 1), {}
        for label, (first, stop) in earlier["pools"].items():
            errors, stored = stored[: stop - first].astype(np.float64), stored[stop - first :]
            is_known = ~np.isnan(errors)
            steps = np.arange(first, stop)
            pools[label] = Pool(steps, errors) if is_known.all() else Pool(steps[is_known], errors[is_known])
        earlier |= {
            "pools": pools,
            "flaws": {code: Tally(*tally) for code, tally in earlier["flaws"].items()},
            "extremes": Extremes(*earlier["extremes"]),
            "jump_limits": JumpLimits(*earlier["jump_limits"]),
            "runs": LongRuns(*earlier["runs"]),
            "whole_warnings": _NOTICES.validate_python(earlier["whole_warnings"]),
            "tail_warnings": _NOTICES.validate_python(earlier["tail_warnings"]),
        }
        spec = SPEC_ADAPTER.validate_python(spec_fields)
        state = state_adapter(MODELS[type(spec)].state_type).validate_python(state_fields, context=PACKED_ARRAYS)
        return cls(spec, state, Earlier(**earlier), capacity)


def with_earlier_covariates(tail: AnyModel, whole: Series) -> AnyModel:
    """The model over a tail, with the covariates of the steps before, from which unknown futures are drawn."""
    earlier = tail.given.earlier
    assert earlier is not None
    columns = {name: column[: earlier.plain_steps] for name, column in tail.data_of(whole).series.covariates.items()}
    return tail.over(tail.data_of(tail.given.altered(earlier=replace(earlier, covariates=columns))))


def make_checkpoint(model: AnyModel, open_steps: int) -> Checkpoint | None:
    """A checkpoint from which the model forecasts as it does now. Its last `open_steps` steps may still change.

    None where the series is too short to gain by it, or where the model needs all of it.
    """
    if model.state_grows or model.data.quality.stuck_now or not _has_only_fitted_labels(model):
        return None
    is_reading = ~np.isnan(model.data.given_scaled(model.state.margin).values)
    # Moving averages remember every step, so the tail is doubled until what it leaves out has faded.
    length = max(model.reach + open_steps, STEPS_LOOKED_AT, steps_checked(model.given.time_cycles))
    while length < len(model.given):
        start = int(np.flatnonzero(is_reading[: len(is_reading) - length + 1]).max(initial=0))
        if start <= model.scaled.first:
            return None
        checkpoint = _checkpoint_at(model, start)
        if checkpoint is not None:
            return checkpoint
        length *= 2
    return None


def _has_only_fitted_labels(model: AnyModel) -> bool:
    given = model.given
    seen: Categories = {name: given.seen_labels(name) for name in given.categories}
    return seen == given.categories and not model.data.new_label_warnings(model.state.length)


def _forecast_alike(whole: AnyModel, tail: AnyModel) -> bool:
    future = {
        name: np.full(_STEPS_COMPARED, carry_forward(column)[-1]) for name, column in whole.series.covariates.items()
    }
    with np.errstate(over="ignore", invalid="ignore"):
        misses = np.abs(whole.plug_in(_STEPS_COMPARED, future) - tail.plug_in(_STEPS_COMPARED, future))
    return bool((misses <= _TOLERANCE * (whole.scaled.most - whole.scaled.least)).all())


def _checkpoint_at(model: AnyModel, start: int) -> Checkpoint | None:
    """The checkpoint at a step of the given series, unless the tail from there is too short."""
    window = model.given.window(start, len(model.given))
    capacity = None if window.capacity is None else float(window.capacity[0])
    checkpoint = Checkpoint(model.spec, model.state, _summarise_before(model, window, start), capacity)
    tail = checkpoint.resume(window)
    if tail is None or not _forecast_alike(model, tail):
        return None
    earlier = replace(
        checkpoint.earlier,
        whole_warnings=[notice for notice in model.warnings if notice not in tail.warnings],
        tail_warnings=[notice for notice in tail.warnings if notice not in model.warnings],
    )
    return checkpoint._replace(earlier=earlier)


def _summarise_before(model: AnyModel, window: Series, start: int) -> Earlier:
    data, given, margin = model.data, model.given, model.state.margin
    plain_start = int(data.plain_steps(start + 1)[-1])
    fitted = slice(min(plain_start, model.state.length))
    values: Floats = data.scaled(margin).values[:plain_start]
    flaws = tally_flaws(given, data.given_scaled(margin), model.is_linked)
    for code, own in tally_flaws(window, model.data_of(window).given_scaled(margin), model.is_linked).items():
        if code in flaws:
            flaws[code] = flaws[code]._replace(steps=flaws[code].steps - own.steps)
    return Earlier(
        steps=start,
        plain_steps=plain_start,
        readings=int(np.count_nonzero(~np.isnan(data.given_scaled(margin).values[:start]))),
        first_reading=model.scaled.first,
        flaws={code: tally for code, tally in flaws.items() if tally.steps > 0},
        covariate_gaps={name: int(np.isnan(column[:start]).sum()) for name, column in data.filled_covariates.items()},
        bounds=model.bounds,
        extremes=Extremes(*survey(values, *interior(*model.bounds))[3:]),
        fitted_range=extent(data.values[fitted]),
        jump_limits=jump_limits(data.values),
        capacity_range=None if given.capacity is None else extent(given.capacity[: start + 1]),
        covariate_ranges={name: extent(column[:plain_start]) for name, column in data.series.covariates.items()},
        fitted_covariate_ranges={name: extent(column[fitted]) for name, column in data.series.covariates.items()},
        runs=data.quality.long_runs(doubtful_length(data.quality.runs), plain_start),
        pools=model.pools_before(plain_start),
    )
