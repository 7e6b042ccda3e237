"""Running the exploratory tools, one a chunk."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator
from pydantic_core import to_jsonable_python

from brimcast.arrays import Document, Floats
from brimcast.errors import InputError, Notice
from brimcast.models.base import AnyModel
from brimcast.models.checks import refuse_explosion
from brimcast.printing import Printed, Printout
from brimcast.schema import DEFAULT_SEED, Schema, Seed
from brimcast.series import Series
from brimcast.series.scaling import UNBOUNDED, describe, scale
from brimcast.studies.exploration import descriptive, dynamics
from brimcast.studies.protocol import Chunk, Study

Tool = Literal[
    "summary",
    "correlogram",
    "histogram",
    "lag_pairs",
    "lag_triple",
    "mutual_information",
    "recurrence",
    "local_linear",
    "lyapunov",
]
# The most steps that each of the quadratic tools takes.
SIZE_LIMITS = {"recurrence": 10_000, "local_linear": 10_000, "lyapunov": 20_000}
FEWEST_READINGS = 10
# Kantz's method needs distinct neighbours, which an exactly periodic skeleton lacks.
_SKELETON_NOISE = 0.01

Lag = Annotated[int, Field(ge=1, le=1000)]


class ExplorationOptions(Schema):
    tools: Annotated[list[Tool], Field(min_length=1, max_length=20)] | None = None
    """By default all that suit the length of the series."""
    max_lag: Lag = 20
    """For the correlogram and the mutual information."""
    bins: Annotated[int, Field(ge=1, le=1000)] | None = None
    pair_lags: Annotated[list[Lag], Field(min_length=1, max_length=12)] = [1, 2, 3]
    triple_lags: tuple[Lag, Lag] = (1, 2)
    bandwidth: Annotated[float, Field(gt=0, le=1e50)] | None = None
    dimension: Annotated[int, Field(ge=1, le=20)] = 2
    delay: Lag = 1
    steps: Lag = 1
    """How far ahead the local linear fit predicts."""
    radius: Annotated[float, Field(gt=0, le=10)] = 0.1
    """Of a Lyapunov neighbourhood, in standard deviations."""
    lyapunov_steps: Annotated[int, Field(ge=2, le=1000)] = 20
    lyapunov_fit: tuple[Annotated[int, Field(ge=0)], Lag] | None = None
    """The first and last step of the straight part. By default the first 60% of the rise."""
    skeleton_length: Annotated[int, Field(ge=100, le=SIZE_LIMITS["lyapunov"])] = 1000
    """Given a model, the Lyapunov exponent is that of so many steps of its skeleton."""
    seed: Seed = DEFAULT_SEED

    @model_validator(mode="after")
    def _fit_inside_curve(self) -> Self:
        if self.lyapunov_fit and not self.lyapunov_fit[0] < self.lyapunov_fit[1] <= self.lyapunov_steps:
            raise ValueError(f"lyapunov_fit must be two rising steps, at most lyapunov_steps ({self.lyapunov_steps})")
        return self


class ExplorationResult(Printed, Schema):
    summary: descriptive.Summary | None = None
    correlogram: descriptive.Correlogram | None = None
    histogram: descriptive.Histogram | None = None
    lag_pairs: list[descriptive.LagPair] | None = None
    lag_triple: descriptive.LagTriple | None = None
    mutual_information: descriptive.MutualInformation | None = None
    recurrence: dynamics.Recurrence | None = None
    local_linear: dynamics.LocalLinear | None = None
    lyapunov: dynamics.Lyapunov | None = None
    warnings: list[Notice]

    def _printout(self) -> Printout:
        tools = [tool for tool in get_args(Tool) if getattr(self, tool) is not None]
        rows = [] if self.summary is None else [{"measure": name, "value": value} for name, value in self.summary]
        return Printout(f"Exploration with {', '.join(tools)}", rows, self.warnings)


def varies(values: Floats) -> bool:
    """Whether the readings differ by more than rounding."""
    return bool(np.nanmax(values) - np.nanmin(values) > max(1e-50, 1e-12 * np.nanmax(np.abs(values))))


def readings_to_explore(series: Series) -> tuple[Floats, list[Notice]]:
    """The readings, clipped to any bounds, with warnings of what was done. Refuses too few, or constant ones."""
    scaled = scale(series, UNBOUNDED, 0.0)
    if scaled.readings < FEWEST_READINGS or not varies(scaled.clipped()):
        raise InputError(
            "too_short",
            f"There is nothing to explore: send at least {FEWEST_READINGS} readings that vary.",
            "/series/values",
        )
    return scaled.clipped(), describe(series, scaled, is_linked=False)


class ExplorationStudy(Study[ExplorationResult]):
    """Run the tools that were asked for, or by default all that suit the series."""

    def __init__(self, subject: AnyModel | Series, options: ExplorationOptions) -> None:
        self.options = options
        self.model = None if isinstance(subject, Series) else subject
        series = subject if isinstance(subject, Series) else subject.series
        self.values, self.notices = readings_to_explore(series)
        self.stretch, stretch_notices = dynamics.longest_stretch(self.values)
        self.tools: list[str] = []
        wanted = get_args(Tool) if options.tools is None else options.tools
        for tool in dict.fromkeys(wanted):
            obstacle = self._obstacle(tool)
            if obstacle is None:
                self.tools.append(tool)
            elif options.tools:
                raise InputError(
                    "unsuitable_length",
                    f"{tool} {obstacle}. Change the series or the options, or leave the tool out.",
                    "/tools",
                )
            else:
                self.notices.append(Notice(code="tool_skipped", message=f"{tool} was skipped: it {obstacle}."))
        self.quadratic_tools = [tool for tool in self.tools if tool in SIZE_LIMITS]
        if self.quadratic_tools:
            self.notices += stretch_notices
        self.skeleton = None
        if self.model is not None and "lyapunov" in self.tools:
            self.skeleton = self._skeleton(self.model)

    def _obstacle(self, tool: str) -> str | None:
        """Why the tool cannot run, as words that follow its name. None where it can."""
        if tool in SIZE_LIMITS:
            return self._quadratic_obstacle(tool)
        largest_lag = 0
        if tool == "lag_pairs":
            largest_lag = max(self.options.pair_lags)
        elif tool == "lag_triple":
            largest_lag = max(self.options.triple_lags)
        if len(self.values) <= largest_lag + 2:
            return f"needs more than {largest_lag + 2} steps"
        return None

    def _quadratic_obstacle(self, tool: str) -> str | None:
        """The same for a tool that compares embedded points, on the longest stretch or on a model's skeleton."""
        options = self.options
        is_skeleton = tool == "lyapunov" and self.model is not None
        length = options.skeleton_length if is_skeleton else len(self.stretch)
        if length > SIZE_LIMITS[tool]:
            return f"takes at most {SIZE_LIMITS[tool]} steps, and the series has {length}"
        needed = (options.dimension - 1) * options.delay + FEWEST_READINGS
        if tool == "local_linear":
            needed += options.steps
        elif tool == "lyapunov":
            needed += options.lyapunov_steps
        if length >= needed and (is_skeleton or varies(self.stretch)):
            return None
        return f"needs {needed} varying steps without a gap"

    def _skeleton(self, model: AnyModel) -> Floats:
        """The model's forecast with no errors, plus a little noise."""
        if model.series.covariates:
            raise InputError(
                "covariate_mismatch",
                "A model with covariates has no skeleton of its own. Fit it without them.",
                "/model",
            )
        with np.errstate(over="ignore", invalid="ignore"):
            skeleton = model.plug_in(self.options.skeleton_length, {})
        refuse_explosion(skeleton)
        noise = np.random.default_rng(self.options.seed).normal(0, _SKELETON_NOISE * skeleton.std(), len(skeleton))
        return skeleton + noise

    @property
    def seconds(self) -> float:
        quadratic = len(self.quadratic_tools) * 1e-8 * self.options.dimension * len(self.stretch) ** 2
        return quadratic + len(self.values) * (2e-8 * self.options.max_lag + 2e-6 * (2 + len(self.options.pair_lags)))

    def split(self) -> list[Chunk]:
        return [Chunk({"tool": tool}, 1) for tool in self.tools]

    def run(self, task: Document) -> Document:
        options, values = self.options, self.values
        lags = min(options.max_lag, len(values) - 2)
        embedding = (options.dimension, options.delay)
        trajectory = self.stretch if self.skeleton is None else self.skeleton
        tools = {
            "summary": lambda: descriptive.summary(values),
            "correlogram": lambda: descriptive.correlogram(values, lags),
            "histogram": lambda: descriptive.histogram(values, options.bins),
            "lag_pairs": lambda: [descriptive.lag_pair(values, lag, options.bandwidth) for lag in options.pair_lags],
            "lag_triple": lambda: descriptive.lag_triple(values, options.triple_lags, options.bandwidth),
            "mutual_information": lambda: descriptive.mutual_information(values, lags),
            "recurrence": lambda: dynamics.recurrence(self.stretch, *embedding),
            "local_linear": lambda: dynamics.local_linear(self.stretch, *embedding, options.steps),
            "lyapunov": lambda: dynamics.lyapunov(
                trajectory, *embedding, options.radius, options.lyapunov_steps, options.lyapunov_fit
            ),
        }
        name = task["tool"]
        result = tools[name]()
        return {name: to_jsonable_python(result)}

    def combine(self, parts: list[Document]) -> ExplorationResult:
        found = {tool: result for part in parts for tool, result in part.items()}
        notices = list(self.notices)
        if "lyapunov" in found and found["lyapunov"]["exponent"] is None:
            message = 'No point has distinct neighbours, so there is no Lyapunov exponent. Raise "radius".'
            notices.append(Notice(code="no_neighbours", message=message))
        return ExplorationResult(**found, warnings=notices)
