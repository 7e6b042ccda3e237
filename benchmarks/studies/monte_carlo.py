"""Running replications on all cores, and showing their Monte Carlo error."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from brimcast.studies.protocol import Study


def repeat(trial: Callable[[int], Any], seeds: Sequence[int]) -> np.ndarray:
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(trial, seeds, chunksize=max(1, len(seeds) // 50))), np.float64)


def serially(study: Study) -> Any:
    """The replications already fill the cores."""
    return study.combine([study.run(chunk.task) for chunk in study.split()])


def mean(values: np.ndarray, digits: int = 3) -> str:
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(len(values)):.{digits}f}"


def rate(flags: np.ndarray) -> str:
    return mean(100.0 * flags, 1)
