"""Which inputs matter: how much worse the held-out readings are forecast once an input is shuffled."""

import math
from dataclasses import replace

import numpy as np

from brimcast.arrays import Floats, Singles
from brimcast.models.data import ModelData
from brimcast.models.quantile_net.inputs import Inputs
from brimcast.models.quantile_net.laws import LEVELS
from brimcast.models.quantile_net.networks import FEWEST_BATCHES, FOLDS, Networks, train_networks
from brimcast.models.quantile_net.sample import Sample, training_sample
from brimcast.statistics.accuracy import pinball_loss

_MOST_READINGS = 3000
# A cycle stays if its importance is at least this, and at least so many standard errors.
_LEAST_IMPORTANCE = 0.02
_STANDARD_ERRORS = 2.0
_BLOCKS = 20


def _rises_in_loss(networks: Networks, sample: Sample, groups: dict[str, slice], seed: int) -> dict[str, Floats]:
    """For each group of columns, how much the shuffle adds to each reading's loss, as a fraction of the mean loss."""
    generator = np.random.default_rng(seed)
    chosen = np.sort(generator.permutation(len(sample.steps))[:_MOST_READINGS])
    steps, inputs, readings = sample.steps[chosen], sample.inputs[chosen], sample.readings[chosen]

    def losses(given: Singles) -> Floats:
        return pinball_loss(np.clip(networks.laws(given, steps)[:, 1:-1], *sample.bounds), readings, LEVELS)

    usual = losses(inputs)
    # A perfect fit has no loss to divide by.
    mean_loss = max(usual.mean(), 1e-6 * networks.spread)
    rises = {}
    for name, columns in groups.items():
        shuffled = inputs.copy()
        shuffled[:, columns] = generator.permutation(inputs[:, columns])
        rises[name] = (losses(shuffled) - usual) / mean_loss
    return rises


def input_importances(networks: Networks, sample: Sample, groups: dict[str, slice], seed: int) -> dict[str, float]:
    """For each group of columns, the rise in the pinball loss as a fraction of that loss."""
    rises = _rises_in_loss(networks, sample, groups, seed)
    return {name: max(0.0, float(rise.mean())) for name, rise in rises.items()}


def _is_clear(rises: Floats) -> bool:
    # Neighbouring readings err alike, so the standard error comes from the means of blocks.
    means = [block.mean() for block in np.array_split(rises, _BLOCKS)]
    return bool(np.mean(means) >= max(_LEAST_IMPORTANCE, _STANDARD_ERRORS * np.std(means) / math.sqrt(_BLOCKS - 1)))


def without_idle_cycles(data: ModelData, inputs: Inputs, seed: int) -> Inputs:
    """The inputs without the cycles that a short trial does not show to matter."""
    # Given a calendar that means nothing, as weekdays do to the wind, a network learns single days by heart.
    # Beside covariates, a minor cycle may do too little for a short trial to show, and weight decay restrains it.
    doubted = [cycle.name for cycle in inputs.cycles if not (inputs.covariates and cycle.is_minor)]
    if not doubted:
        return inputs
    sample = training_sample(data, inputs)
    trial = train_networks(sample, FOLDS, FEWEST_BATCHES, seed)
    rises = _rises_in_loss(trial, sample, {name: inputs.groups[name] for name in doubted}, seed)
    idle = {name for name in doubted if not _is_clear(rises[name])}
    return replace(inputs, cycles=tuple(cycle for cycle in inputs.cycles if cycle.name not in idle))
