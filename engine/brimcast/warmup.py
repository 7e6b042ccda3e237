"""Compiling every kernel, or loading it from the cache, before the first request needs it."""

import numpy as np

import brimcast
from brimcast.kernels.compiler import cache_folder
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.studies.exploration import dynamics
from brimcast.studies.exploration.nonlinearity import delta

_MARKER = "complete"


def is_compiled() -> bool:
    return (cache_folder() / _MARKER).exists()


def warm_up() -> None:
    values = brimcast.simulate(brimcast.Barma(ar=1), {"intercept": 0, "ar1": 0.5, "precision": 20}, 40).values[0]
    series = brimcast.Series(values, bounds=(0, 1))
    for spec in (brimcast.Setar(), brimcast.Lstar(), brimcast.Barc(u0=0.3, map_parameter=0.5)):
        brimcast.fit(series, spec).forecast(1, paths=10)
    brimcast.fit(brimcast.Series(values, bounds=(0, 1), period=12)).forecast(1, paths=10)
    brimcast.fit(brimcast.Series(np.tile(values, 2), bounds=(0, 1)), brimcast.QuantileNet()).forecast(1, paths=10)
    PortmanteauStudy(brimcast.fit(series, brimcast.Barma(ar=1)), PortmanteauOptions()).run({"first": 0, "stop": 2})
    dynamics.local_linear(values, 2, 1, 1)
    dynamics.lyapunov(values, 2, 1, 0.5, 3, None)
    delta(values, 2, 1, np.ones(1), "euclidean")
    (cache_folder() / _MARKER).touch()
