"""What a fit of `auto` found, and the series as its members see it."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from brimcast.models.arma.model import ArmaState
from brimcast.models.arma.spec import Barma
from brimcast.models.auto.blend import Lead
from brimcast.models.autoregression.base import AutoregressionState
from brimcast.models.autoregression.linear import Linear
from brimcast.models.contract import State
from brimcast.models.data import ModelData
from brimcast.models.quantile_net.model import QuantileNetState
from brimcast.series.scaling import DEFAULT_MARGIN


@dataclass
class AutoState(State):
    linear_members: list[tuple[Linear, AutoregressionState]]
    beta_members: list[tuple[Barma, ArmaState]]
    # Of the linear members, and then of the beta ones.
    weights: list[Annotated[float, Field(gt=0, le=1)]]
    guessed_period: Annotated[float, Field(ge=2, le=1e6)] | None = None
    uses_covariates: bool = True
    # Each autoregression that failed, with the reason.
    left_out: tuple[str, ...] = ()

    # A document of format 1 has none of the rest.
    network: QuantileNetState | None = None
    leads: Annotated[list[Lead], Field(max_length=100)] = field(default_factory=list)
    # Each covariate that adds nothing, with the reason.
    redundant_covariates: dict[str, str] = field(default_factory=dict)
    # A stored model forecasts and warns as it did. Revision 1 made no allowance for seasons that it saw few times,
    # or for a meter that stuck and recovered.
    revision: Literal[1, 2] = 1


def member_data(data: ModelData, state: AutoState) -> ModelData:
    """The series without a stuck meter's repeats and the unused covariates, and with any guessed period."""
    values = data.values
    stuck = data.quality.stuck_now + (data.quality.stuck_earlier if state.revision > 1 else [])
    if stuck:
        values = values.copy()
        for repeats in stuck:
            values[repeats] = np.nan
    covariates = {
        name: column
        for name, column in data.series.covariates.items()
        if state.uses_covariates and name not in state.redundant_covariates
    }
    bounds = data.scaled(DEFAULT_MARGIN).bounds
    periods = (state.guessed_period,) if state.guessed_period else data.series.periods
    series = data.series.replace(values, covariates).altered(bounds=bounds, periods=periods)
    return ModelData(series, bounds) if stuck else data.with_series(series)
