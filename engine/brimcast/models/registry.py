"""The list of models. A new one needs one line in `MODELS`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Union

from pydantic import Field, TypeAdapter

from brimcast.arrays import Document
from brimcast.models.arma.inflated import InflatedModel
from brimcast.models.arma.model import ArmaModel
from brimcast.models.arma.spec import Barma, Ibarma, Karma, Uwarma
from brimcast.models.auto.model import Auto, AutoModel
from brimcast.models.autoregression.aar import Aar, AarModel
from brimcast.models.autoregression.linear import Linear, LinearModel
from brimcast.models.autoregression.nnet import Nnet, NnetModel
from brimcast.models.autoregression.regimes import Lstar, LstarModel, Setar, SetarModel
from brimcast.models.barc.model import BarcModel
from brimcast.models.barc.spec import Barc
from brimcast.models.base import AnyModel
from brimcast.models.beta_marginal import BetaMarginalAr, BetaMarginalModel
from brimcast.models.data import ready_to_fit
from brimcast.models.quantile_net.model import QuantileNet, QuantileNetModel
from brimcast.models.spec import Spec
from brimcast.series import Readings, Series
from brimcast.series.readings import as_series

MODELS: dict[type[Spec], type[AnyModel]] = {
    Auto: AutoModel,
    QuantileNet: QuantileNetModel,
    Barma: ArmaModel,
    Karma: ArmaModel,
    Uwarma: ArmaModel,
    Ibarma: InflatedModel,
    Barc: BarcModel,
    Linear: LinearModel,
    Setar: SetarModel,
    Lstar: LstarModel,
    Nnet: NnetModel,
    Aar: AarModel,
    BetaMarginalAr: BetaMarginalModel,
}

if TYPE_CHECKING:
    ModelSpec = Spec
else:
    # Any of the specs above, told apart by its `type`.
    ModelSpec = Annotated[Union[*MODELS], Field(discriminator="type")]
SPEC_ADAPTER: TypeAdapter[Spec] = TypeAdapter(ModelSpec)


def as_spec(given: Spec | Document | str | None) -> Spec:
    """A spec from itself, its fields or its type's name. None is `Auto()`."""
    if given is None:
        return Auto()
    if isinstance(given, Spec):
        return given
    return SPEC_ADAPTER.validate_python({"type": given} if isinstance(given, str) else given)


def fit(
    series: Series | Readings, spec: Spec | Document | str | None = None, *, bounds: Sequence[float] | None = None
) -> AnyModel:
    """Estimate a model, by default `Auto()`. Raises InputError where the series cannot carry it.

    `spec` may be a name such as "barma". `bounds` are the floor and the ceiling, in place of any that the series has.
    """
    spec = as_spec(spec)
    model_type = MODELS[type(spec)]
    return model_type.estimate(model_type.data_of(ready_to_fit(as_series(series, bounds))), spec)


def check_fittable(series: Series, spec: Spec) -> None:
    """Raise what a fit would raise about the data, without the cost of fitting."""
    model_type = MODELS[type(spec)]
    model_type.check_data(model_type.data_of(series.without_unused_labels()), spec)
