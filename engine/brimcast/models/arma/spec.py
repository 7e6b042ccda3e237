"""The specs of the ARMA families."""

import re
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from brimcast.errors import InputError
from brimcast.kernels.arma.layout import CONSTANT, PRECISION_LINK_CODES
from brimcast.kernels.families import BETA, INFLATED_BETA, KUMARASWAMY, UNIT_WEIBULL
from brimcast.models.parameter_scales import INFLATIONS, range_fault
from brimcast.models.spec import (
    LARGEST_LAG,
    Harmonics,
    Lags,
    Link,
    Margin,
    Spec,
    lag_list,
    largest_lag,
    show_lags,
    show_option,
    show_options,
    wave_count,
)
from brimcast.schema import Name, Number, Schema
from brimcast.series import Series

ParameterValues = Annotated[dict[Annotated[str, Field(max_length=500)], Number], Field(max_length=1000)]
# The name of a covariate's parameter, or of a wave's.
_REGRESSOR_NAME = re.compile(r"(?P<precision>precision\.)?(x\..+|(?P<cycle>.+)\.(cos|sin)(?P<order>[0-9]+))", re.DOTALL)


class VaryingPrecision(Schema):
    """link(ν_t) = intercept + slope · y_{t−1}(1 − y_{t−1}), plus any harmonics and covariates."""

    link: Literal["identity", "log", "sqrt"] = "log"
    harmonics: Harmonics = 0
    covariates: Annotated[tuple[Name, ...], Field(max_length=100)] = ()
    """Those of the series' covariates that the precision follows too."""

    @property
    def label(self) -> str:
        waves = [f"harmonics:{show_option(self.harmonics)}"] if self.harmonics else []
        return "+".join([self.link, *waves, *self.covariates])


class LongMemory(Schema):
    """The MA part is multiplied by (1 − B)^−d, with d estimated between −0.5 and 0.5."""

    truncation: Annotated[int, Field(ge=1, le=LARGEST_LAG)] = 1000
    """How many past errors a prediction weighs."""


class ArmaSpec(Spec):
    family: ClassVar[int]

    ar: Lags = 0
    ma: Lags = 0
    link: Link = "logit"
    harmonics: Harmonics = 0
    fixed: ParameterValues = {}
    """Parameters to hold at a value and not estimate, by name: {"ar1": 0.5}."""

    if TYPE_CHECKING:
        # `margin`, `long_memory` and the like are fields of some families but constants of the others, so they
        # cannot be declared here. This tells the type checker that they exist.
        def __getattr__(self, name: str) -> Any: ...

    @model_validator(mode="after")
    def _check_fixed(self) -> Self:
        if self.fixed:
            own = ["intercept", *self.lag_names, *self.dispersion_names, *self.inflation_names]
            for name in self.fixed:
                if name not in own and not self._may_have_regressor(name):
                    raise ValueError(
                        f"{name!r} cannot be fixed, since the model has no such parameter. Besides those of any"
                        f" covariates and harmonics it has {own}"
                    )
            fault = range_fault(self.fixed)
            if fault:
                raise ValueError(fault)
        return self

    def _may_have_regressor(self, name: str) -> bool:
        """Only the series can tell for sure, since it names the covariates and the cycles."""
        match = _REGRESSOR_NAME.fullmatch(name)
        owner = self.varying_precision if match and match["precision"] else self
        if match is None or owner is None:
            return False
        if match["order"] is None:
            return True
        harmonics = owner.harmonics
        return int(match["order"]) <= (harmonics if isinstance(harmonics, int) else harmonics.get(match["cycle"], 0))

    @property
    def precision_link(self) -> int:
        return PRECISION_LINK_CODES[self.varying_precision.link] if self.varying_precision else CONSTANT

    @property
    def located_quantile(self) -> float:
        """The quantile that μ_t is. The beta families' μ_t is the mean, and they ignore this."""
        return 0.5

    @property
    def is_seasonal(self) -> bool:
        return bool(self.seasonal_ar or self.seasonal_ma)

    @property
    def names_covariates(self) -> bool:
        follows_some = self.varying_precision is not None and bool(self.varying_precision.covariates)
        return follows_some or any(name.startswith("x.") for name in self.fixed)

    @property
    def lag_names(self) -> list[str]:
        """The names of the parameters that weigh the past, in the kernels' order."""
        groups = (("ar", self.ar), ("ma", self.ma), ("sar", self.seasonal_ar), ("sma", self.seasonal_ma))
        names = [f"{prefix}{lag}" for prefix, lags in groups if lags for lag in lag_list(lags)]
        return [*names, "d"] if self.long_memory else names

    @property
    def dispersion_names(self) -> list[str]:
        return ["precision.intercept", "precision.slope"] if self.varying_precision else ["precision"]

    @property
    def inflation_names(self) -> tuple[str, ...]:
        """Those that a fit may have."""
        return ()

    @property
    def label(self) -> str:
        orders = f"({show_lags(self.ar)}, {'d, ' if self.long_memory else ''}{show_lags(self.ma)})"
        if self.is_seasonal:
            orders += f"({show_lags(self.seasonal_ar)}, {show_lags(self.seasonal_ma)})"
        label = f"{self.type}{orders}{show_options(self, 'link', 'harmonics', 'fixed')}"
        return f"{label} precision={self.varying_precision.label}" if self.varying_precision else label

    @property
    def size(self) -> int:
        size = 2 + len(self.lag_names) + wave_count(self.harmonics) + len(self.inflation_names)
        if self.varying_precision:
            size += wave_count(self.varying_precision.harmonics) + len(self.varying_precision.covariates)
        return size

    @property
    def memory(self) -> int:
        return self.memory_at(0)

    def memory_at(self, period: int) -> int:
        """The largest lag, where a seasonal period has so many steps."""
        ar, ma = largest_lag(self.ar), largest_lag(self.ma)
        if period:
            ar, ma = ar + period * largest_lag(self.seasonal_ar), ma + period * largest_lag(self.seasonal_ma)
        # A varying precision needs the reading before, whatever the lags.
        return max(ar, ma, 1 if self.varying_precision else 0)

    def memory_for(self, series: Series) -> int:
        return self.memory_at(self.period_for(series))

    def period_for(self, series: Series) -> int:
        """The steps that a seasonal lag counts, or 0 where there is no such lag."""
        if not self.is_seasonal:
            return 0
        period = round(seasonal_cycle(series))
        if self.memory_at(period) > LARGEST_LAG:
            raise InputError(
                "invalid_model",
                f"With a period of {period:,} steps the largest lag is {self.memory_at(period):,}, and it may be at"
                f' most {LARGEST_LAG:,}. Use fewer seasonal lags, a shorter "period", or harmonics.',
                "/model",
            )
        return period

    def refuse_twin_factors(self, period: int) -> None:
        """Raise InputError where a side's plain lags are all seasonal too, so that its two factors could swap."""
        for side in ("ar", "ma"):
            lags = lag_list(getattr(self, side))
            if lags and getattr(self, f"seasonal_{side}") and not any(lag % period for lag in lags):
                raise InputError(
                    "invalid_model",
                    f'Every lag in "{side}" is a whole number of periods of {period:,} steps, so it cannot be told from'
                    f' those in "seasonal_{side}". List them all there, in periods.',
                    f"/model/{side}",
                )

    @property
    def ma_terms(self) -> int:
        """About how many past errors a prediction weighs."""
        short = (1 + len(lag_list(self.ma))) * (1 + len(lag_list(self.seasonal_ma))) - 1
        return max(min(short, LARGEST_LAG), self.long_memory.truncation if self.long_memory else 0)

    def seconds(self, length: int, covariates: int) -> float:
        factors = (lag_list(self.ma), lag_list(self.seasonal_ma))
        invertibility = sum(1e-7 * len(lags) * max(lags, default=0) ** 2 for lags in factors)
        seconds = super().seconds(length, covariates) * (1 + sum(map(len, factors)) / 2) + invertibility
        if self.long_memory or self.is_seasonal:
            # Each parameter's derivative passes over every term.
            ar_terms = (1 + len(lag_list(self.ar))) * (1 + len(lag_list(self.seasonal_ar)))
            terms = min(length, ar_terms + self.ma_terms)
            seconds += 3e-9 * length * terms * (self.size + covariates)
        return seconds

    def path_seconds(self, steps: int, paths: int) -> float:
        return super().path_seconds(steps, paths) + 4e-10 * steps * paths * min(steps, self.ma_terms)


def seasonal_cycle(series: Series) -> float:
    """The length of the cycle that seasonal lags count: the shortest, but the week only where there is no other."""
    cycles = series.cycles
    if not cycles:
        raise InputError(
            "no_season",
            "Seasonal lags need a seasonal cycle, and this series has none. Give timestamps at most half a year"
            ' apart, or set "period".',
            "/model",
        )
    return cycles[min(cycles, key=lambda name: (name == "weekly", cycles[name]))]


class LinkScaleSpec(ArmaSpec):
    """A family whose readings lie strictly inside the bounds, and are fed back on the link scale."""

    margin: Margin = None
    seasonal_ar: Annotated[Lags, Field(description="An order, or a list of lags, in periods.")] = 0
    seasonal_ma: Annotated[Lags, Field(description="An order, or a list of lags, in periods.")] = 0
    long_memory: LongMemory | None = None


class Barma(LinkScaleSpec):
    """βARMA: a beta law with mean μ_t."""

    family: ClassVar[int] = BETA

    type: Literal["barma"] = "barma"
    varying_precision: VaryingPrecision | None = None


class QuantileSpec(LinkScaleSpec):
    varying_precision: ClassVar[None] = None

    quantile: Annotated[float, Field(ge=0.001, le=0.999)] = 0.5
    """The quantile that the recursion follows."""

    @property
    def located_quantile(self) -> float:
        return self.quantile

    @property
    def dispersion_names(self) -> list[str]:
        return ["shape"]

    @property
    def label(self) -> str:
        return super().label + show_options(self, "quantile")


class Karma(QuantileSpec):
    """KARMA: a Kumaraswamy law with a quantile μ_t."""

    family: ClassVar[int] = KUMARASWAMY

    type: Literal["karma"] = "karma"


class Uwarma(QuantileSpec):
    """UWARMA: a unit-Weibull law with a quantile μ_t."""

    family: ClassVar[int] = UNIT_WEIBULL

    type: Literal["uwarma"] = "uwarma"


class Ibarma(ArmaSpec):
    """Inflated βARMA: a beta law with mass on the bounds, and mean μ_t. Its lags are on the scale of the data."""

    family: ClassVar[int] = INFLATED_BETA
    margin: ClassVar[float] = 0.0
    seasonal_ar: ClassVar[int] = 0
    seasonal_ma: ClassVar[int] = 0
    long_memory: ClassVar[None] = None
    varying_precision: ClassVar[None] = None

    type: Literal["ibarma"] = "ibarma"

    @property
    def inflation_names(self) -> tuple[str, ...]:
        return INFLATIONS

    def seconds(self, length: int, covariates: int) -> float:
        # Its recursion inverts the link one step at a time.
        return super().seconds(length, covariates) + 2e-6 * length
