"""The backtest: any models side by side, beside naive and seasonal naive."""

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
from brimcast.statistics.accuracy import CRPS_QUANTILES, Accuracy, accuracy, crps, mean_of_known, naive_error
from brimcast.studies.backtesting.origins import future_of, naive_quantiles
from brimcast.studies.protocol import Chunk, Study, spans
from brimcast.studies.tables import Tabular

_MOST_FORECAST_STEPS = 200_000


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


class Coverage(Schema):
    level: float
    share: float | None
    """Of the readings that fell inside the interval."""


class Scores(Accuracy):
    step: int | None
    """Null for all steps together."""
    crps: float | None
    coverage: list[Coverage]


class ModelScores(Schema):
    name: str
    spec: ModelSpec | None
    """Null for naive and seasonal naive."""
    overall: Scores
    steps: list[Scores]
    failed_origins: int
    unconverged_origins: int


class BacktestResult(Tabular):
    origins: list[int]
    """How many steps precede each forecast."""
    origin_timestamps: list[str] | None
    """The last step that each forecast saw."""
    models: list[ModelScores]
    warnings: list[Notice]

    def rows(self) -> list[Document]:
        return [
            {"model": model.name, "step": scores.step or "all"}
            | scores.model_dump(exclude={"step", "coverage"})
            | {f"coverage_{entry.level:g}": entry.share for entry in scores.coverage}
            for model in self.models
            for scores in (*model.steps, model.overall)
        ]


class BacktestStudy(Study[BacktestResult]):
    def __init__(self, series: Series, options: BacktestOptions) -> None:
        self.series, self.options, self.specs = series, options, options.models
        last = len(series) - options.horizon
        self.origins = range(last - (options.origins - 1) * options.step, last + 1, options.step)
        self.window_length = options.window_length or self.origins[0]
        if options.window_length and options.window != "rolling":
            raise InputError("invalid_window", 'window_length needs "window": "rolling".', "/window_length")
        if self.origins[0] < max(2, self.window_length):
            raise InputError(
                "too_short",
                f"{options.origins} origins, {options.step} apart, with a horizon of {options.horizon} leave"
                f" {max(0, self.origins[0])} of {len(series)} steps for the first fit. Use fewer origins, a"
                " shorter horizon or a shorter window.",
                "/origins",
            )
        if (
            options.origins * options.horizon > _MOST_FORECAST_STEPS
            or options.horizon * options.paths > 100 * _MOST_FORECAST_STEPS
        ):
            raise InputError(
                "limit_exceeded",
                f"origins × horizon may be at most {_MOST_FORECAST_STEPS}, and horizon × paths 100 times"
                " that. Use fewer.",
                "/origins",
            )
        is_bounded = any(MODELS[type(spec)].default_bounds == UNIT_BOUNDS for spec in options.models)
        self.scaled = scale(series, UNIT_BOUNDS if is_bounded else UNBOUNDED, 0.0)
        if np.isnan(self.scaled.values[self.origins[0] :]).all():
            raise InputError(
                "too_short",
                "Every step after the first origin is a gap, so there is nothing to score. Drop the empty end of the"
                " series.",
                "/series/values",
            )
        for spec in options.models:
            check_fittable(self._window(self.origins[0]), spec)
        tails = (1 - np.array(options.levels) / 100) / 2
        self.probabilities = np.minimum(np.concatenate([CRPS_QUANTILES, tails, 1 - tails]), 1 - 1e-16)

    def _start(self, origin: int) -> int:
        return origin - self.window_length if self.options.window == "rolling" else 0

    def _window(self, origin: int) -> Series:
        """All that a forecast from the origin sees, so nothing later can reach its fit, its margin or its guard."""
        return self.series.window(self._start(origin), origin)

    def _seconds_each(self, spec: Spec) -> float:
        fitting = (
            spec.seconds(len(self.series), len(self.series.covariates))
            if self.options.refit
            else 2e-7 * len(self.series)
        )
        return 1e-3 + fitting + spec.path_seconds(self.options.horizon, self.options.paths)

    @property
    def seconds(self) -> float:
        return len(self.origins) * sum(map(self._seconds_each, self.options.models))

    def split(self) -> list[Chunk]:
        return [
            Chunk({"model": index, "first": first, "stop": stop}, stop - first)
            for index, spec in enumerate(self.options.models)
            for first, stop in spans(len(self.origins), self._seconds_each(spec), fewest=4)
        ]

    def run(self, task: Document) -> Document:
        spec, first_origin = self.options.models[task["model"]], self.origins[0]
        forecasts, errors, unconverged, frozen = [], [], 0, None
        for origin in self.origins[task["first"] : task["stop"]]:
            try:
                if self.options.refit:
                    model = fit(self._window(origin), spec)
                else:
                    frozen = frozen or fit(self._window(first_origin), spec)
                    model = frozen.advance(self.series.window(self._start(first_origin), origin))
                forecasts.append(self._forecast(model, origin))
                unconverged += not model.converged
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
        options, values, period = (self.options, self.scaled.clipped(), self._window(self.origins[0]).main_period)
        pasts = [values[self._start(origin) : origin] for origin in self.origins]
        readings = np.array([values[origin : origin + options.horizon] for origin in self.origins])
        yardsticks = np.array([naive_error(past, period) for past in pasts])[:, None]
        notices, rows = describe(self.series, self.scaled, is_linked=False), []

        def add(name: str, spec: Spec | None, forecasts: Floats, failed: int = 0, unconverged: int = 0) -> None:
            steps = [
                self._score(step + 1, readings[:, step : step + 1], forecasts[:, step : step + 1], yardsticks)
                for step in range(options.horizon)
            ]
            overall = self._score(None, readings, forecasts, yardsticks)
            rows.append(
                ModelScores(
                    name=name,
                    spec=spec,
                    overall=overall,
                    steps=steps,
                    failed_origins=failed,
                    unconverged_origins=unconverged,
                )
            )

        for index, spec in enumerate(options.models):
            own = [part for part in parts if part["model"] == index]
            errors = [error for part in own for error in part["errors"]]
            unconverged = sum(part["unconverged"] for part in own)
            forecasts = np.concatenate([np.array(part["forecasts"], np.float64) for part in own])
            add(spec.label, spec, forecasts.reshape(*readings.shape, -1), len(errors), unconverged)
            if errors:
                notices.append(
                    Notice(
                        code="failed_origins",
                        message=f"{spec.label} failed at {len(errors)} origins and is scored on the rest. {errors[0]}",
                    )
                )
            if unconverged:
                notices.append(
                    Notice(
                        code="not_converged",
                        message=(
                            f"{spec.label} did not converge at {unconverged} origins, which are scored all the same."
                        ),
                    )
                )
        for name, lag in (("naive", 1), ("seasonal_naive", period)):
            forecasts = np.array(
                [naive_quantiles(past, lag, options.horizon, np.append(0.5, self.probabilities)) for past in pasts]
            )
            add(name, None, np.clip(forecasts, self.scaled.low, self.scaled.high))
        if period == 1:
            notices.append(
                Notice(
                    code="no_season",
                    message="The first window has no seasonal cycle, so seasonal naive is the same as naive.",
                )
            )
        timestamps = [self.series.label(origin - 1) for origin in self.origins] if self.series.timeline else None
        return BacktestResult(origins=list(self.origins), origin_timestamps=timestamps, models=rows, warnings=notices)

    def _score(self, step: int | None, readings: Floats, forecasts: Floats, yardsticks: Floats) -> Scores:
        points = forecasts[..., 0]
        (deciles, lower, upper) = np.split(
            forecasts[..., 1:], np.cumsum([len(CRPS_QUANTILES), len(self.options.levels)]), axis=-1
        )
        inside = np.where(
            np.isnan(readings + points)[..., None],
            np.nan,
            (lower <= readings[..., None]) & (readings[..., None] <= upper),
        )
        coverage = [
            Coverage(level=level, share=mean_of_known(inside[..., i])) for i, level in enumerate(self.options.levels)
        ]
        return Scores(
            step=step,
            crps=mean_of_known(crps(readings, deciles)),
            coverage=coverage,
            **dict(accuracy(readings, points, yardsticks)),
        )
