"""A network's layers, from a batch of inputs to its quantiles.

All three layers have the same width, so one matrix holds a whole network. Its rows are the weights of the inputs,
then those of the first hidden layer, then those of the second, and then a row of biases for each layer.
"""

import numpy as np

from brimcast.arrays import Singles
from brimcast.kernels.compiler import entry, inline, kernel
from brimcast.kernels.network.products import multiply

LAYERS = 3
BATCH = 128
_ONE, _HALF, _FOUR = np.float32(1.0), np.float32(0.5), np.float32(4.0)


@inline
def rows_of(network: Singles, layer: int) -> tuple[int, int, int]:
    """Where the weights that lead into a layer start and stop, and the row of its biases."""
    width = network.shape[1]
    stop = len(network) - LAYERS - (LAYERS - 1 - layer) * width
    start = 0 if layer == 0 else stop - width
    return start, stop, len(network) - LAYERS + layer


@kernel
def _activate(values: Singles, slopes: Singles) -> None:
    """Replace each x by x·s(x), and keep the derivative. This is SiLU with the algebraic sigmoid ½ + x/2√(4 + x²)."""
    for i in range(len(values)):
        for j in range(values.shape[1]):
            x = values[i, j]
            inverse_root = _ONE / np.sqrt(_FOUR + x * x)
            ratio = x * inverse_root
            gate = _HALF + _HALF * ratio
            values[i, j] = x * gate
            slopes[i, j] = gate + _HALF * ratio * (_ONE - ratio * ratio)


@kernel
def forward(network: Singles, batch: Singles, outputs: Singles, slopes: Singles) -> None:
    """Fill `outputs` with each layer's values for the batch, and `slopes` with the hidden layers' derivatives."""
    for layer in range(LAYERS):
        start, stop, bias_row = rows_of(network, layer)
        values, biases = outputs[layer], network[bias_row]
        multiply(values, batch if layer == 0 else outputs[layer - 1], network[start:stop])
        for i in range(len(values)):
            for j in range(len(biases)):
                values[i, j] += biases[j]
        if layer < LAYERS - 1:
            _activate(values, slopes[layer])


@entry
def add_outputs(network: Singles, inputs: Singles, totals: Singles) -> None:
    """Add the network's outputs for each row of inputs to the same row of `totals`."""
    width = network.shape[1]
    batch = np.zeros((BATCH, inputs.shape[1]), np.float32)
    outputs, slopes = np.zeros((LAYERS, BATCH, width), np.float32), np.zeros((LAYERS, BATCH, width), np.float32)
    for start in range(0, len(inputs), BATCH):
        count = min(BATCH, len(inputs) - start)
        for i in range(count):
            source, target = inputs[start + i], batch[i]
            for j in range(len(target)):
                target[j] = source[j]
        forward(network, batch, outputs, slopes)
        for i in range(count):
            for j in range(width):
                totals[start + i, j] += outputs[LAYERS - 1, i, j]
