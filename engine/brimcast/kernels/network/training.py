"""Training a network on the pinball loss, by AdamW (Loshchilov and Hutter, 2019)."""

import math

import numpy as np

from brimcast.arrays import Floats, Integers, Singles
from brimcast.kernels.compiler import entry, kernel
from brimcast.kernels.network.layers import BATCH, LAYERS, forward, rows_of
from brimcast.kernels.network.products import multiply

_MOMENTUM = 0.9
_SQUARES_MOMENTUM = 0.99
_ZERO, _ONE, _TINY = np.float32(0.0), np.float32(1.0), np.float32(1e-12)


@kernel
def _pinball_slopes(quantiles: Singles, least: float, most: float, levels: Singles, slopes: Singles) -> None:
    """The slope of the pinball loss at each quantile, for a target that is known to lie from `least` to `most`."""
    for j in range(len(levels)):
        too_high = _ONE - levels[j] if quantiles[j] > most else _ZERO
        too_low = levels[j] if quantiles[j] < least else _ZERO
        slopes[j] = too_high - too_low


@kernel
def _backward(
    network: Singles,
    batch: Singles,
    outputs: Singles,
    slopes: Singles,
    transposed: Singles,
    carried: Singles,
    gradient: Singles,
) -> None:
    """Fill the gradient. The last layer of `slopes` holds the loss's slopes, and is carried back through the others.

    `transposed` and `carried` are working space.
    """
    width = network.shape[1]
    for layer in range(LAYERS - 1, -1, -1):
        start, stop, bias_row = rows_of(network, layer)
        errors, biases = slopes[layer], gradient[bias_row]
        inputs = batch if layer == 0 else outputs[layer - 1]
        multiply(gradient[start:stop], inputs.T, errors)
        for j in range(width):
            biases[j] = _ZERO
        for i in range(BATCH):
            for j in range(width):
                biases[j] += errors[i, j]
        if layer > 0:
            weights, earlier = network[start:stop], slopes[layer - 1]
            for i in range(width):
                for j in range(width):
                    transposed[i, j] = weights[j, i]
            multiply(carried, errors, transposed)
            for i in range(BATCH):
                for j in range(width):
                    earlier[i, j] *= carried[i, j]


@kernel
def _update(network: Singles, gradient: Singles, moments: Singles, decays: Floats, rate: float, count: int) -> None:
    """The `count`th step of AdamW. `moments` holds the running means of the gradient and of its square."""
    pace = np.float32(rate * math.sqrt(1.0 - _SQUARES_MOMENTUM**count) / (1.0 - _MOMENTUM**count))
    for i in range(len(network)):
        weights, slopes, means, squares = network[i], gradient[i], moments[0, i], moments[1, i]
        kept = np.float32(1.0 - rate * decays[i])
        for j in range(len(weights)):
            # The tiny terms keep the moments of an input that is always zero from sinking into slow subnormals.
            means[j] += np.float32(1.0 - _MOMENTUM) * (slopes[j] + _TINY - means[j])
            squares[j] += np.float32(1.0 - _SQUARES_MOMENTUM) * (slopes[j] * slopes[j] + _TINY - squares[j])
            weights[j] = kept * weights[j] - pace * means[j] / np.sqrt(squares[j])


@entry
def train(
    network: Singles, inputs: Singles, targets: Singles, levels: Singles, rows: Integers, rates: Floats, decays: Floats
) -> None:
    """Train the network in place, with one batch for each learning rate. `rows` lists the batches' rows in turn.

    Each row of `targets` is the least and the most that the target can be: they differ for a reading on a bound.
    `decays` is the weight decay of each row of the network.
    """
    size, width = network.shape
    batch = np.zeros((BATCH, inputs.shape[1]), np.float32)
    outputs, slopes = np.zeros((LAYERS, BATCH, width), np.float32), np.zeros((LAYERS, BATCH, width), np.float32)
    gradient, moments = np.zeros((size, width), np.float32), np.zeros((2, size, width), np.float32)
    transposed, carried = np.zeros((width, width), np.float32), np.zeros((BATCH, width), np.float32)
    for number in range(len(rates)):
        chosen = rows[number * BATCH :]
        for i in range(BATCH):
            source, target = inputs[chosen[i]], batch[i]
            for j in range(len(target)):
                target[j] = source[j]
        forward(network, batch, outputs, slopes)
        for i in range(BATCH):
            least, most = targets[chosen[i], 0], targets[chosen[i], 1]
            _pinball_slopes(outputs[LAYERS - 1, i], least, most, levels, slopes[LAYERS - 1, i])
        _backward(network, batch, outputs, slopes, transposed, carried, gradient)
        _update(network, gradient, moments, decays, rates[number], number + 1)
