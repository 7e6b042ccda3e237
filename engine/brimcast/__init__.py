"""Forecasts for quantities with a floor and a ceiling.

    series = brimcast.Series(levels, bounds=(0, 100), period=12)
    model = brimcast.fit(series, brimcast.Barma(ar=1, ma=1, harmonics=2))
    model.forecast(6).interval(80)

    brimcast.forecast(frame, 6, bounds=(0, 100))

The names below and `brimcast.plots` are the public interface. Every other module is internal.
"""

from brimcast.errors import ConflictError, InputError
from brimcast.fleets.verbs import backtest, forecast
from brimcast.forecasting import Forecast
from brimcast.models.arma.spec import Barma, Ibarma, Karma, LongMemory, Uwarma, VaryingPrecision
from brimcast.models.auto.model import Auto
from brimcast.models.autoregression.aar import Aar
from brimcast.models.autoregression.linear import Linear
from brimcast.models.autoregression.nnet import Nnet
from brimcast.models.autoregression.regimes import Lstar, Setar
from brimcast.models.barc.spec import Barc
from brimcast.models.base import Model
from brimcast.models.beta_marginal import BetaMarginalAr
from brimcast.models.quantile_net.model import QuantileNet
from brimcast.models.registry import fit
from brimcast.models.simulation import simulate
from brimcast.models.storage import dump_model, load_model
from brimcast.models.summary import summarise
from brimcast.series import Series
from brimcast.studies.diagnostics.report import diagnose
from brimcast.studies.estimates import estimates
from brimcast.studies.hypotheses import hypothesis_tests
from brimcast.studies.verbs import eliminate, explore, nonlinearity, portmanteau, select

__all__ = [
    "Aar", "Auto", "Barc", "Barma", "BetaMarginalAr", "ConflictError", "Forecast", "Ibarma", "InputError", "Karma",
    "Linear", "LongMemory", "Lstar", "Model", "Nnet", "QuantileNet", "Series", "Setar", "Uwarma", "VaryingPrecision",
    "backtest", "diagnose", "dump_model", "eliminate", "estimates", "explore", "fit", "forecast", "hypothesis_tests",
    "load_model", "nonlinearity", "portmanteau", "select", "simulate", "summarise",
]  # fmt: skip
