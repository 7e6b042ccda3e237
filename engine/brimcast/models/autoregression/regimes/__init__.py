"""SETAR and LSTAR: two linear regimes, with a sharp or a smooth switch between them."""

from brimcast.models.autoregression.regimes.base import RegimeShares
from brimcast.models.autoregression.regimes.lstar import LstarModel
from brimcast.models.autoregression.regimes.setar import SetarModel
from brimcast.models.autoregression.regimes.spec import Lstar, RegimeSpec, Setar

__all__ = ["Lstar", "LstarModel", "RegimeShares", "RegimeSpec", "Setar", "SetarModel"]
