"""The backtest: any models side by side, beside naive and seasonal naive."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from brimcast.arrays import Document, Floats, to_nullable
from brimcast.errors import InputError, Notice
from brimcast.forecasting import DEFAULT_LEVELS
from brimcast.models.auto.model import Auto
from brimcast.models.base import AnyModel
from brimcast.models.registry import MODELS, ModelSpec, check_fittable, fit
from brimcast.models.spec import Spec
from brimcast.schema import DEFAULT_SEED, Level, Schema, Seed
from brimcast.series import Series
from brimcast.series.scaling import UNBOUNDED, UNIT_BOUNDS, describe, scale
from brimcast.series.unrestricted import unrestricted
from brimcast.statistics.accuracy import RESTRICTED_STEPS, naive_error
from brimcast.studies.backtesting.origins import future_of, naive_quantiles
from brimcast.studies.backtesting.result import BacktestResult
from brimcast.studies.backtesting.scoring import Scorer, scored_probabilities, scored_readings
from brimcast.studies.protocol import Chunk, Study, spans

_MOST_FORECAST_STEPS = 200_000
_MOST_PATH_VALUES = 100 * _MOST_FORECAST_STEPS


class BacktestOptions(Schema):
    models: Annotated[list[ModelSpec], Field(min_length=1, max_length=50)] = [Auto()]
    horizon: Annotated[int, Field(ge=1, le=10_000)]
    origins: Annotated[int, Field(ge=1, le=100_000)] = 10
    """How many forecasts to make. The last ends with the series."""
    step: Annotated[int, Field(ge=1, le=1_000_000)] = 1
    """The steps from one origin to the next."""
    window: Literal["expanding", "rolling"] = "expanding"
    window_length: Annotated[int, Field(ge=2)] | None = None
    """Of a rolling window. By default all that precedes the first origin."""
    refit: bool = True
    """Otherwise each model is estimated at the first origin, and only fed the later readings."""
    point: Literal["median", "mean", "plug_in"] = "median"
    levels: Annotated[list[Level], Field(max_length=20)] = list(DEFAULT_LEVELS)
    paths: Annotated[int, Field(ge=100, le=100_000)] = 2000
    seed: Seed = DEFAULT_SEED


def origin_seconds(spec: Spec, fit_seconds: float, length: int, options: BacktestOptions) -> float:
    """A rough estimate of one model's time at one origin."""
    fitting = fit_seconds if options.refit else 2e-7 * length
    return 1e-3 + fitting + spec.path_seconds(options.horizon, options.paths)


class BacktestStudy(Study[BacktestResult]):
    """Each chunk forecasts from some of the origins with one model. `combine` scores all the forecasts."""

    def __init__(self, series: Series, options: BacktestOptions) -> None:
        self.given = series
        # At one capacity, the scores of all origins compare.
        self._numbered = series.without_unused_labels().without_labels()
        self.series = self._numbered.at_last_capacity()
        self.options = options
        self.specs = options.models
        last = len(series) - options.horizon
        self.origins = range(last - (options.origins - 1) * options.step, last + 1, options.step)
        self.window_length = self.origins[0] if options.window_length is None else options.window_length
        self._check_options()
        is_bounded = any(MODELS[type(spec)].default_bounds == UNIT_BOUNDS for spec in options.models)
        self.scaled = scale(series, UNIT_BOUNDS if is_bounded else UNBOUNDED, 0.0)
        self._scored, self._limits = scored_readings(series, self.scaled)
        if np.isnan(self._scored[self.origins[0] :]).all():
            raise InputError(
                "too_short",
                "Every step after the first origin is a gap or an outage, so there is nothing to score. Drop that end"
                " of the series.",
                "/series/values",
            )
        for spec in options.models:
            check_fittable(self._window(self.origins[0]), spec)
        self.probabilities = scored_probabilities(options.levels)

    def _check_options(self) -> None:
        """Raise InputError where the options contradict each other, or ask too much."""
        options = self.options
        if options.window_length and options.window != "rolling":
            raise InputError("invalid_window", 'window_length needs "window": "rolling".', "/window_length")
        if self.origins[0] < max(2, self.window_length):
            raise InputError(
                "too_short",
                f"{options.origins} origins, {options.step} apart, with a horizon of {options.horizon} leave"
                f" {max(0, self.origins[0])} of {len(self.series)} steps for the first fit. Use fewer origins, a"
                " shorter horizon or a shorter window.",
                "/origins",
            )
        if (
            options.origins * options.horizon > _MOST_FORECAST_STEPS
            or options.horizon * options.paths > _MOST_PATH_VALUES
        ):
            raise InputError(
                "limit_exceeded",
                f"origins × horizon may be at most {_MOST_FORECAST_STEPS}, and horizon × paths 100 times"
                " that. Use fewer.",
                "/origins",
            )

    def _start(self, origin: int) -> int:
        """The first step that a forecast from the origin sees."""
        return origin - self.window_length if self.options.window == "rolling" else 0

    def _window(self, origin: int, start: int | None = None) -> Series:
        """The part of the series that a forecast from the origin sees. No later reading can then affect it."""
        part = self._numbered.window(self._start(origin) if start is None else start, origin)
        return unrestricted(part, self.scaled.bounds).altered(bounds=self.given.bounds).at_last_capacity()

    def _seconds_each(self, spec: Spec, fit_seconds: Callable[[int, int], float]) -> float:
        length = len(self.series)
        return origin_seconds(spec, fit_seconds(length, len(self.series.covariates)), length, self.options)

    @property
    def seconds(self) -> float:
        return len(self.origins) * sum(self._seconds_each(spec, spec.seconds) for spec in self.options.models)

    def split(self) -> list[Chunk]:
        return [
            Chunk({"model": index, "first": first, "stop": stop}, stop - first)
            for index, spec in enumerate(self.options.models)
            for first, stop in spans(len(self.origins), self._seconds_each(spec, spec.chunk_seconds), fewest=4)
        ]

    def run(self, task: Document) -> Document:
        spec = self.options.models[task["model"]]
        first_origin = self.origins[0]
        first_model = None
        forecasts = []
        errors = []
        unconverged = 0
        for origin in self.origins[task["first"] : task["stop"]]:
            try:
                if self.options.refit:
                    model = fit(self._window(origin), spec)
                else:
                    if first_model is None:
                        first_model = fit(self._window(first_origin), spec)
                    model = first_model.advance(self._window(origin, self._start(first_origin)))
                forecasts.append(self._forecast(model, origin))
                if not model.converged:
                    unconverged += 1
            except InputError as error:
                forecasts.append(np.full((self.options.horizon, 1 + len(self.probabilities)), np.nan))
                errors.append(error.message)
        return {
            "model": task["model"],
            "forecasts": to_nullable(np.ravel(forecasts)),
            "errors": errors,
            "unconverged": unconverged,
        }

    def _forecast(self, model: AnyModel, origin: int) -> Floats:
        """For each step, the point forecast and then the quantiles."""
        options = self.options
        future = future_of(self.series, origin, options.horizon)
        forecast = model.forecast(
            options.horizon, future_covariates=future, paths=options.paths, seed=options.seed + origin
        )
        return np.column_stack([getattr(forecast, options.point), *map(forecast.quantile, self.probabilities)])

    def combine(self, parts: list[Document]) -> BacktestResult:
        horizon = self.options.horizon
        values = self.scaled.clipped()
        period = self._window(self.origins[0]).main_period
        pasts = [values[self._start(origin) : origin] for origin in self.origins]
        scorer = Scorer(
            readings=np.array([self._scored[origin : origin + horizon] for origin in self.origins]),
            limits=np.array([self._limits[origin : origin + horizon] for origin in self.origins]),
            mase_scales=np.array([naive_error(past, period) for past in pasts])[:, None],
            levels=self.options.levels,
        )
        notices = describe(self.given, self.scaled, is_linked=False)
        if self.given.effects(self.origins[0]).is_restricted.any():
            notices.append(RESTRICTED_STEPS)
        scores = []
        for index, spec in enumerate(self.options.models):
            own_parts = [part for part in parts if part["model"] == index]
            errors = [error for part in own_parts for error in part["errors"]]
            unconverged = sum(part["unconverged"] for part in own_parts)
            flat = np.concatenate([np.array(part["forecasts"], np.float64) for part in own_parts])
            forecasts = flat.reshape(len(self.origins), horizon, -1)
            scores.append(scorer.score_model(spec.label, spec, forecasts, len(errors), unconverged))
            notices += _failure_notices(spec, errors, unconverged)

        scores.append(scorer.score_model("naive", None, self._naive_forecasts(pasts, 1)))
        scores.append(scorer.score_model("seasonal_naive", None, self._naive_forecasts(pasts, period)))
        if period == 1:
            message = "The first window has no seasonal cycle, so seasonal naive is the same as naive."
            notices.append(Notice(code="no_season", message=message))
        timestamps = [self.series.label(origin - 1) for origin in self.origins] if self.series.timeline else None
        return BacktestResult(origins=list(self.origins), origin_timestamps=timestamps, models=scores, warnings=notices)

    def _naive_forecasts(self, pasts: list[Floats], period: int) -> Floats:
        """The seasonal naive forecast from each origin, with its median as the point forecast."""
        probabilities = np.append(0.5, self.probabilities)
        forecasts = np.array([naive_quantiles(past, period, self.options.horizon, probabilities) for past in pasts])
        return np.clip(forecasts, self.scaled.low, self.scaled.high)


def _failure_notices(spec: Spec, errors: list[str], unconverged: int) -> list[Notice]:
    """Warnings of the origins at which a model failed or did not converge."""
    notices = []
    if errors:
        message = f"{spec.label} failed at {len(errors)} origins and is scored on the rest. {errors[0]}"
        notices.append(Notice(code="failed_origins", message=message))
    if unconverged:
        message = f"{spec.label} did not converge at {unconverged} origins, which are scored all the same."
        notices.append(Notice(code="not_converged", message=message))
    return notices
