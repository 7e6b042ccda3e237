"""What a selection searches, and how it judges."""

from typing import Annotated, Literal

from pydantic import Field

from brimcast.models.arma.spec import Barma, LongMemory, VaryingPrecision
from brimcast.models.registry import ModelSpec
from brimcast.models.spec import Harmonics, Link
from brimcast.schema import DEFAULT_SEED, Number, Schema, Seed
from brimcast.studies.diagnostics.bootstrap import Replications

BootstrapCriterion = Literal["eic1", "eic2"]
ForecastCriterion = Literal["mae", "rmse", "mda", "mdv", "rhwe"]
Criterion = Literal[
    "aic",
    "aicc",
    "sic",
    "sicc",
    "hqic",
    "hqicc",
    "wic",
    "pooled_aic",
    "in_sample_mape",
    BootstrapCriterion,
    ForecastCriterion,
]
LARGER_IS_BETTER = ("mda", "mdv")
DEFAULT_REPLICATIONS = 250

_ONE_TO_TEN = Field(min_length=1, max_length=10)


class SelectionOptions(Schema):
    model: ModelSpec = Barma()
    """The template: every candidate is this, but for what the grid varies."""
    max_ar: Annotated[int, Field(ge=0, le=60)] | None = None
    """The most lags. By default 3, but `setar`, `lstar`, `nnet` and `barc` keep to the template's."""
    max_ma: Annotated[int, Field(ge=0, le=60)] | None = None
    """For the ARMA families. By default 3."""
    max_seasonal_ar: Annotated[int, Field(ge=0, le=10)] | None = None
    """For `barma`, `karma` and `uwarma`, in periods. By default every candidate has the template's seasonal lags."""
    max_seasonal_ma: Annotated[int, Field(ge=0, le=10)] | None = None
    long_memory: Annotated[list[LongMemory | None], _ONE_TO_TEN] | None = None
    """For the same. [null, {}] tries each candidate without it and with it."""
    include_static: bool = False
    """Adds the ARMA candidate with no lag at all, which the thesis leaves out."""
    families: Annotated[list[Literal["barma", "karma", "uwarma"]], _ONE_TO_TEN] | None = None
    links: Annotated[list[Link], _ONE_TO_TEN] | None = None
    harmonics: Annotated[list[Harmonics], _ONE_TO_TEN] | None = None
    varying_precision: Annotated[list[VaryingPrecision | None], _ONE_TO_TEN] | None = None
    """For `barma` candidates. null is a constant precision."""
    thresholds: Annotated[list[Number], Field(min_length=1, max_length=200)] | None = None
    """For `setar` and `lstar`. By default each candidate searches its own."""
    max_hidden_units: Annotated[int, Field(ge=1, le=50)] = 5

    criterion: Criterion | None = None
    """By default `eic1` for the ARMA families, and `aic` for the other models."""
    replications: Replications | None = None
    """By default 250 where the criterion is an EIC, and otherwise none."""
    sample: Literal["common", "own"] = "common"
    """`common` scores all candidates on the same readings. `own` drops each one's first readings only."""
    screen: bool | None = None
    """Select the best candidate that passes Q4 at 5%. By default on for the ARMA families."""
    horizon: Annotated[int, Field(ge=1, le=10_000)] = 6
    """For the criteria that judge forecasts."""
    origins: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """By default 1 for `mae` and `rmse`, 10 for `rhwe`, and the last third of the series for `mda` and `mdv`."""
    seed: Seed = DEFAULT_SEED
