"""Which inputs matter: how much worse the held-out readings are forecast once an input is shuffled."""

from dataclasses import replace

import numpy as np

from brimcast.arrays import Singles
from brimcast.models.data import ModelData
from brimcast.models.quantile_net.inputs import Inputs
from brimcast.models.quantile_net.laws import LEVELS, pinball_loss
from brimcast.models.quantile_net.networks import FEWEST_BATCHES, FOLDS, Networks, train_networks
from brimcast.models.quantile_net.sample import Sample, training_sample

_MOST_READINGS = 3000
_LEAST_IMPORTANCE = 0.02


def input_importances(networks: Networks, sample: Sample, groups: dict[str, slice], seed: int) -> dict[str, float]:
    """For each group of columns, the rise in the pinball loss as a fraction of that loss."""
    chosen = np.random.default_rng(seed).permutation(len(sample.steps))[:_MOST_READINGS]
    steps, inputs, readings = sample.steps[chosen], sample.inputs[chosen], sample.readings[chosen]

    def loss(given: Singles) -> float:
        quantiles = np.clip(networks.laws(given, steps)[:, 1:-1], *sample.bounds)
        return float(pinball_loss(quantiles, readings, LEVELS).mean())

    # A perfect fit has no loss to divide by.
    usual = max(loss(inputs), 1e-6 * networks.spread)
    importances = {}
    for name, columns in groups.items():
        shuffled = inputs.copy()
        # The rows are in random order already.
        shuffled[:, columns] = np.roll(inputs[:, columns], 1, axis=0)
        importances[name] = max(0.0, loss(shuffled) / usual - 1)
    return importances


def without_idle_weekdays(data: ModelData, inputs: Inputs, seed: int) -> Inputs:
    """The inputs without the weekly cycle, unless a short trial shows that it matters."""
    # Weather knows no weekdays, and with them a network learns single days by heart.
    if "weekly" not in inputs.groups:
        return inputs
    sample = training_sample(data, inputs)
    trial = train_networks(sample, FOLDS, FEWEST_BATCHES, seed)
    if input_importances(trial, sample, {"weekly": inputs.groups["weekly"]}, seed)["weekly"] >= _LEAST_IMPORTANCE:
        return inputs
    return replace(inputs, cycles=tuple(cycle for cycle in inputs.cycles if cycle.name != "weekly"))
