"""Compiling every kernel, or loading it from the cache, before the first request needs it."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import brimcast
from brimcast.kernels.compiler import cache_folder, is_cache_shared
from brimcast.series import Series
from brimcast.studies.cores import core_count
from brimcast.studies.diagnostics.portmanteau import PortmanteauOptions, PortmanteauStudy
from brimcast.studies.exploration import dynamics
from brimcast.studies.exploration.nonlinearity import delta

_MARKER = "complete"


def is_compiled() -> bool:
    return (cache_folder() / _MARKER).exists()


def warm_up() -> None:
    """Call every entry kernel once."""
    with _helper_process():
        _call_arma_kernels()
    _call_other_kernels()
    brimcast.fit(_series()).forecast(1, paths=10, extra_inflow=0.1).report(thresholds=[0.5])
    (cache_folder() / _MARKER).touch()


@contextmanager
def _helper_process() -> Iterator[None]:
    """On a first start with a core to spare, compile the other half of the kernels into the cache meanwhile."""
    if is_compiled() or core_count() == 1 or not is_cache_shared():
        yield
        return
    # If it fails, this process compiles them, and meets the same error itself. -P keeps the working folder's files out.
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        yield


def _series() -> Series:
    return Series(np.random.default_rng(0).uniform(0.3, 0.7, 60), bounds=(0, 1), period=12)


def _call_arma_kernels() -> None:
    brimcast.fit(_series(), brimcast.Barc(u0=0.3, map_parameter=0.5)).forecast(1, paths=10)
    model = brimcast.fit(_series(), brimcast.Barma(ar=1))
    model.residuals()
    PortmanteauStudy(model, PortmanteauOptions()).run({"first": 0, "stop": 2})


def _call_other_kernels() -> None:
    series = _series()
    linear = brimcast.Linear(seasonal_spread=True)
    for spec in (linear, brimcast.QuantileNet(), brimcast.Setar(), brimcast.Lstar()):
        brimcast.fit(series, spec).forecast(1, paths=10, parameter_uncertainty=True)
    dynamics.local_linear(series.values, 2, 1, 1)
    dynamics.lyapunov(series.values, 2, 1, 0.5, 3, None)
    delta(series.values, 2, 1, np.ones(1), "euclidean")


if __name__ == "__main__":
    _call_other_kernels()
