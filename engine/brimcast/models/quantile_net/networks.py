"""Several small networks, each trained without one fold of the series, so that every reading has an honest law."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from brimcast.arrays import Floats, Integers, Singles
from brimcast.kernels.network.layers import BATCH, LAYERS, add_outputs
from brimcast.kernels.network.training import train
from brimcast.models.quantile_net.laws import LEVELS, QUANTILES, to_laws
from brimcast.models.quantile_net.sample import Sample
from brimcast.schema import StoredArray

FOLDS = 5
# Readings are held out in blocks, since a reading's neighbours would give it away.
_BLOCKS = 40
_EPOCHS = 12
FEWEST_BATCHES = 300
_MOST_BATCHES = 1500
_PEAK_RATE = 0.02
_WARM_UP_SHARE = 0.2
_DECAY = 0.1
# The covariates' weights decay faster, the more of them there are for each reading.
_DECAY_PER_INPUT = 60.0
_MOST_DECAY = 1.5
# Quantiles are drawn this far past a bound, in standard deviations, so that their mass lies exactly on it.
_OVERSHOOT = 0.05
# Weights keep this many decimals, which halves the size of a stored model.
_DECIMALS = 4


@dataclass(frozen=True)
class Networks:
    # By network, row and unit. Network number i has not seen fold number i % FOLDS.
    weights: StoredArray
    # The outputs are in standard deviations from the mean reading.
    mean: float
    spread: Annotated[float, Field(gt=0)]
    # The first step of each block of readings.
    block_starts: Annotated[list[Annotated[int, Field(ge=0, le=10**12)]], Field(min_length=1, max_length=_BLOCKS)]

    def laws(self, inputs: Singles, unseen_steps: Integers | None = None) -> Floats:
        """A law for each row of inputs. Given the rows' steps, each comes from the networks that have not seen it."""
        weights = self.weights.astype(np.float32)
        if unseen_steps is None:
            outputs = _mean_outputs(weights, inputs)
        else:
            folds = _folds_of(unseen_steps, self.block_starts)
            outputs = np.empty((len(inputs), QUANTILES), np.float32)
            for fold in range(FOLDS):
                outputs[folds == fold] = _mean_outputs(weights[fold::FOLDS], inputs[folds == fold])
        return to_laws(self.mean + self.spread * outputs.astype(np.float64))


def _mean_outputs(weights: Singles, inputs: Singles) -> Singles:
    totals = np.zeros((len(inputs), QUANTILES), np.float32)
    for network in weights:
        add_outputs(network, inputs, totals)
    return totals / np.float32(len(weights))


def _folds_of(steps: Integers, block_starts: list[int]) -> Integers:
    """The fold of each step. The order of the folds rotates, so that none keeps to one weekday."""
    blocks = np.searchsorted(block_starts[1:], steps, side="right")
    return (blocks + blocks // FOLDS) % FOLDS


def network_rows(input_width: int) -> int:
    return input_width + (LAYERS - 1) * QUANTILES + LAYERS


def batch_count(readings: int) -> int:
    return min(max(_EPOCHS * readings // BATCH, FEWEST_BATCHES), _MOST_BATCHES)


def _targets(sample: Sample, mean: float, spread: float) -> Singles:
    """The least and the most that each standardised reading can be. One on a bound may be anywhere past it."""
    low, high = sample.bounds
    standard = (sample.readings - mean) / spread
    targets = np.column_stack([standard, standard])
    targets[sample.readings <= low] = -np.inf, (low - mean) / spread - _OVERSHOOT
    targets[sample.readings >= high] = (high - mean) / spread + _OVERSHOOT, np.inf
    return targets.astype(np.float32)


def _untrained(input_width: int, quantiles: Floats, generator: np.random.Generator) -> Singles:
    """A network whose outputs move together, and lie about the given quantiles."""
    first = generator.normal(0, input_width**-0.5, (input_width, QUANTILES))
    second = generator.normal(0, QUANTILES**-0.5, (QUANTILES, QUANTILES))
    last = np.repeat(generator.normal(0, 0.3 * QUANTILES**-0.5, (QUANTILES, 1)), QUANTILES, axis=1)
    hidden_biases = generator.normal(0, 0.3, (LAYERS - 1, QUANTILES))
    return np.vstack([first, second, last, hidden_biases, quantiles]).astype(np.float32)


def train_networks(sample: Sample, count: int, batches: int, seed: int) -> Networks:
    """Train `count` networks, each on shuffled passes over its folds, at a rate that rises and then falls to zero."""
    readings, input_width = sample.inputs.shape
    mean, spread = float(sample.readings.mean()), float(sample.readings.std())
    # The latest readings of a very long series may all be equal.
    spread = max(spread, 1e-9 * (sample.bounds[1] - sample.bounds[0]))
    targets = _targets(sample, mean, spread)
    starting_quantiles = (np.quantile(sample.readings, LEVELS) - mean) / spread / 2
    block_starts = sample.steps[np.arange(_BLOCKS) * readings // _BLOCKS].tolist()
    folds = _folds_of(sample.steps, block_starts)

    progress = (np.arange(batches) + 0.5) / batches
    rates = _PEAK_RATE * np.minimum(progress / _WARM_UP_SHARE, (1 - progress) / (1 - _WARM_UP_SHARE))
    decays = np.full(network_rows(input_width), _DECAY)
    decays[: sample.covariate_width] = min(_DECAY + _DECAY_PER_INPUT * sample.covariate_width / readings, _MOST_DECAY)
    # The biases do not decay.
    decays[-LAYERS:] = 0.0

    networks = []
    for index in range(count):
        generator = np.random.default_rng([seed, index])
        network = _untrained(input_width, starting_quantiles, generator)
        seen = np.flatnonzero(folds != index % FOLDS)
        passes = np.tile(seen, (batches * BATCH // len(seen) + 1, 1))
        rows = generator.permuted(passes, axis=1).ravel()
        train(network, sample.inputs, targets, LEVELS.astype(np.float32), rows, rates, decays)
        networks.append(network)
    return Networks(np.array(networks, np.float64).round(_DECIMALS), mean, spread, block_starts)
