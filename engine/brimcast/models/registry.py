"""The list of models. A new one needs a line in each of the two places below."""

from typing import Annotated

from pydantic import Field, TypeAdapter

from brimcast.arrays import Document
from brimcast.models.arma import ArmaModel, Barma, Karma, Uwarma
from brimcast.models.auto.model import Auto, AutoModel
from brimcast.models.autoregression.aar import Aar, AarModel
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.autoregression.nnet import Nnet, NnetModel
from brimcast.models.autoregression.regimes import Lstar, LstarModel, Setar, SetarModel
from brimcast.models.barc.model import BarcModel
from brimcast.models.barc.spec import Barc
from brimcast.models.base import AnyModel
from brimcast.models.beta_marginal import BetaMarginalAr, BetaMarginalModel
from brimcast.models.spec import Spec
from brimcast.series import Readings, Series
from brimcast.series.readings import as_series

ModelSpec = Annotated[
    Auto | Barma | Karma | Uwarma | Barc | Linear | Setar | Lstar | Nnet | Aar | BetaMarginalAr,
    Field(discriminator="type"),
]
SPEC_ADAPTER: TypeAdapter[Spec] = TypeAdapter(ModelSpec)

MODELS: dict[type[Spec], type[AnyModel]] = {
    Auto: AutoModel,
    Barma: ArmaModel,
    Karma: ArmaModel,
    Uwarma: ArmaModel,
    Barc: BarcModel,
    Linear: LinearModel,
    Setar: SetarModel,
    Lstar: LstarModel,
    Nnet: NnetModel,
    Aar: AarModel,
    BetaMarginalAr: BetaMarginalModel,
}


def fit(series: Series | Readings, spec: Spec | Document | None = None) -> AnyModel:
    """Estimate a model, by default `Auto()`. Raises InputError where the series cannot carry it."""
    if not isinstance(spec, Spec):
        spec = Auto() if spec is None else SPEC_ADAPTER.validate_python(spec)
    return MODELS[type(spec)].estimate(as_series(series), spec)


def check_fittable(series: Series, spec: Spec) -> None:
    """Raise what a fit would raise about the data, without the cost of fitting."""
    MODELS[type(spec)].check_data(series, spec)
