"""The βARC spec, and its maps."""

import math
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from brimcast.arrays import Floats
from brimcast.kernels import chaos
from brimcast.models.spec import Harmonics, Lags, Link, Margin, Spec, lag_list, show_lags, show_options, wave_count
from brimcast.schema import Probability

MapName = Literal["multiplicative", "piecewise_linear", "logistic", "manneville_pomeau"]
STARTING_POINTS = np.linspace(math.pi / 1000, 1 - math.pi / 1000, 900)
# About how many fits the search over the map's parameter takes at one starting point.
_FITS_PER_START = 60


class Map(NamedTuple):
    """A chaotic map: its code in the kernels, and the values that its parameter may take."""

    code: int
    # The values that a search tries first. It then looks between them, unless they are whole numbers by nature.
    grid: Floats
    is_continuous: bool
    # The valid range, in the words of an error message.
    allowed: str


MAPS: dict[MapName, Map] = {
    # An even multiplier shifts the bits of a double out one by one, so the search leaves those out.
    "multiplicative": Map(chaos.MULTIPLICATIVE, np.arange(3.0, 16.0, 2.0), False, "a whole number from 2 to 1000"),
    "piecewise_linear": Map(chaos.PIECEWISE_LINEAR, np.linspace(0.03, 0.97, 32), True, "between 0 and 1"),
    "logistic": Map(
        chaos.LOGISTIC, np.concatenate([np.linspace(1, 2.8, 7), np.linspace(3, 4, 25)]), True, "above 0 and at most 4"
    ),
    "manneville_pomeau": Map(chaos.MANNEVILLE_POMEAU, np.linspace(0.03, 0.97, 32), True, "above 0"),
}


class Barc(Spec):
    """βARC: η_t has the AR part of βARMA plus map_link(T^{t−1}(u0))."""

    type: Literal["barc"] = "barc"
    ar: Lags = 0
    link: Link = "logit"
    map: MapName = "manneville_pomeau"
    map_link: Link | Literal["identity"] = "identity"
    map_parameter: Annotated[float, Field(gt=0, le=1000)] | None = None
    """Estimated where absent."""
    u0: Probability | None = None
    """Searched on 900 points where absent."""
    u0_criterion: Literal["likelihood", "mape"] = "likelihood"
    """The highest likelihood, or the smallest in-sample MAPE."""
    screen: bool | None = None
    """Choose among the fits with significant coefficients that pass Ljung-Box. By default only under `mape`."""
    pure: bool = False
    """The mean is the orbit itself, with no link, intercept, lags or covariates."""
    harmonics: Harmonics = 0
    margin: Margin = None

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if self.pure and (self.ar or self.harmonics or self.map_link != "identity"):
            raise ValueError("In the pure model the mean is the orbit alone. Remove ar, harmonics and map_link")
        value = self.map_parameter
        if value is not None:
            valid = {
                "multiplicative": value >= 2 and value.is_integer(),
                "piecewise_linear": value < 1,
                "logistic": value <= 4,
            }
            if not valid.get(self.map, True):
                raise ValueError(f"The map_parameter of the {self.map} map must be {MAPS[self.map].allowed}")
        return self

    @property
    def screens(self) -> bool:
        return self.u0_criterion == "mape" if self.screen is None else self.screen

    @property
    def label(self) -> str:
        lags = "pure" if self.pure else show_lags(self.ar)
        return f"barc({lags}) map={self.map}{show_options(self, 'link', 'map_link', 'harmonics')}"

    @property
    def size(self) -> int:
        return 2 + len(lag_list(self.ar)) + wave_count(self.harmonics)

    @property
    def memory(self) -> int:
        return max(lag_list(self.ar), default=0)

    def seconds(self, length: int, covariates: int) -> float:
        starts = len(STARTING_POINTS) if self.u0 is None else 1
        fits = _FITS_PER_START if self.map_parameter is None else 1
        return starts * (2e-4 + fits * length * (1e-7 + 4e-9 * (self.size + covariates) ** 2))
