"""The base of the model specs, and the fields that several share."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from brimcast.schema import Name, Schema
from brimcast.series import Series

LARGEST_LAG = 10_000
MOST_LAGS = 400
# What a fit costs in Python, whatever the length of the series.
CALL_SECONDS = 1e-4
_FEWEST_DEFAULT_PATHS = 200
_DEFAULT_DRAWS = 4_000_000


class Spec(Schema):
    """What the user asks for: a model's type and its options. A new spec needs only its own `type`."""

    usual_paths: ClassVar[int] = 4000

    type: str

    @property
    def label(self) -> str:
        """A short name for messages, tables and plots."""
        return self.type

    @property
    def size(self) -> int:
        """Roughly the number of coefficients, before covariates."""
        return 1

    @property
    def memory(self) -> int:
        """How many earlier steps one prediction needs, apart from any seasonal lags."""
        return 1

    def memory_for(self, series: Series) -> int:
        """The same with them, since their length depends on the series."""
        return self.memory

    def seconds(self, length: int, covariates: int) -> float:
        """A rough estimate of one fit's time on one core. Limits are checked against it."""
        return CALL_SECONDS + length * (3e-7 + 1e-8 * (self.size + covariates) ** 2)

    def chunk_seconds(self, length: int, covariates: int) -> float:
        """The same, where the time depends on the data: it errs high, so that a job's chunks stay short."""
        return self.seconds(length, covariates)

    def replicate_seconds(self, length: int, covariates: int) -> float:
        """The same for the fit that a bootstrap repeats."""
        return self.seconds(length, covariates)

    def default_paths(self, steps: int) -> int:
        """Fewer paths for a very long horizon, so that memory stays bounded."""
        return max(_FEWEST_DEFAULT_PATHS, min(self.usual_paths, _DEFAULT_DRAWS // steps))

    def path_seconds(self, steps: int, paths: int) -> float:
        """A rough estimate of the time to simulate, on one core."""
        return steps * (paths + 8) * (5e-8 + 1e-9 * self.size)


def _distinct_lags(lags: int | tuple[int, ...]) -> int | tuple[int, ...]:
    if isinstance(lags, int):
        return lags
    if len(set(lags)) < len(lags):
        raise ValueError("A lag is listed twice. List each once")
    return tuple(sorted(lags))


# Strict, so that true is no order. A NumPy integer is one.
_FROM_NUMPY = BeforeValidator(lambda value: int(value) if isinstance(value, np.integer) else value)
Order = Annotated[int, Field(ge=0, le=MOST_LAGS, strict=True), _FROM_NUMPY]
LagList = Annotated[tuple[Annotated[int, Field(ge=1, le=LARGEST_LAG)], ...], Field(max_length=MOST_LAGS)]
Lags = Annotated[Order | LagList, AfterValidator(_distinct_lags), Field(description="An order, or a list of lags.")]
Link = Literal["logit", "probit", "cloglog", "loglog", "cauchit"]
HarmonicCount = Annotated[int, Field(ge=0, le=50, strict=True), _FROM_NUMPY]
Harmonics = Annotated[
    HarmonicCount | Annotated[dict[Name, HarmonicCount], Field(max_length=10)],
    Field(description='Sine and cosine pairs for each seasonal cycle, or by cycle: {"daily": 4, "weekly": 2}.'),
]
Margin = Annotated[
    Annotated[float, Field(ge=1e-6, le=0.4)] | None,
    Field(
        description=(
            "Widens the support past the bounds. By default 0.05 where a value touches a bound, and otherwise none."
        )
    ),
]


def lag_list(lags: int | tuple[int, ...]) -> tuple[int, ...]:
    """The lags that an order or a list stands for."""
    return tuple(range(1, lags + 1)) if isinstance(lags, int) else lags


def largest_lag(lags: int | tuple[int, ...]) -> int:
    return lags if isinstance(lags, int) else max(lags, default=0)


def show_lags(lags: int | tuple[int, ...]) -> str:
    return str(lags if isinstance(lags, int) else list(lags))


def wave_count(harmonics: int | dict[str, int]) -> int:
    """About how many sines and cosines the harmonics come to."""
    return 2 * (harmonics if isinstance(harmonics, int) else sum(harmonics.values()))


def show_option(value: object) -> str:
    if not isinstance(value, dict):
        return str(value)
    if not value:
        return "0"
    return ",".join(f"{name}:{number:g}" for name, number in value.items())


def show_options(spec: Spec, *fields: str) -> str:
    """For a label: those of the named fields that differ from their defaults, as " name=value"."""
    defaults = type(spec).model_fields
    changed = [(name, getattr(spec, name)) for name in fields if getattr(spec, name) != defaults[name].default]
    return "".join(f" {name}={show_option(value)}" for name, value in changed)
