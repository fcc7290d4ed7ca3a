"""The second stage's network: one hidden layer, whose outputs weigh the steps that a fill might take."""

import math

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.compiled import compiled
from clr_core.extended.surroundings import STATES, STEPS
from clr_core.observations import Floats

INPUTS, HIDDEN = 2 * STEPS + STATES + 1, 64
BATCH, EPOCHS, MOST_UPDATES = 256, 16, 3600
RATE = 0.005
DECAY_EXAMPLES = 6000  # the weights decay at the full rate with so many, and slower with more
GAIN = 0.1  # of the outputs, which start at 0
LONGEST_STEP = 4.0  # standard deviations; a longer one is shortened
WORST_MISS = 3.0  # root mean square misses; a worse one pulls no harder


def encode(steps: Floats, states: Floats) -> tuple[Floats, Floats]:
    """The network's inputs, and the steps that its outputs weigh. Each ends in a constant."""
    inputs, shortened = np.ones((len(steps), INPUTS), np.float32), np.ones((len(steps), STEPS + 1), np.float32)
    _squash(steps, states, inputs, shortened)
    return inputs, shortened


@compiled
def _squash(steps: Floats, states: Floats, inputs: Floats, shortened: Floats) -> None:
    """Square roots do here what logarithms would, at a tenth of the cost."""
    one = np.float32(1)
    for row in range(len(steps)):
        for place in range(STEPS):
            step = steps[row, place]
            squashed = step / np.sqrt(one + np.float32(0.15) * step * step + abs(step))
            inputs[row, place], inputs[row, STEPS + place] = squashed, abs(squashed) - np.float32(0.5)
            shortened[row, place] = step / np.sqrt(np.sqrt(one + step * step / np.float32(LONGEST_STEP**2)))
        for place in range(STATES):
            inputs[row, 2 * STEPS + place] = states[row, place]


def forward(
    first: Floats, offsets: Floats, second: Floats, inputs: Floats, steps: Floats, parameters: NDArray[np.int64]
) -> Floats:
    hidden = inputs @ first
    hidden += offsets[parameters]
    moves: Floats = GAIN * np.einsum("ij,ij->i", np.maximum(hidden, 0, out=hidden) @ second, steps)
    return moves


def train(
    data: tuple[Floats, Floats, NDArray[np.int64], Floats, Floats], worth: Floats, count: int, seed: list[int]
) -> tuple[Floats, Floats, Floats]:
    """One network by Adam with weight decay, on rows that are drawn by their `worth`."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum([INPUTS * HIDDEN, count * HIDDEN, HIDDEN * (STEPS + 1)])
    weights, gradient, mean, square = np.zeros((4, ends[-1]), np.float32)

    def layers(flat: Floats) -> tuple[Floats, Floats, Floats]:
        first, offsets, second = np.split(flat, ends[:2])
        return first.reshape(-1, HIDDEN), offsets.reshape(-1, HIDDEN), second.reshape(HIDDEN, -1)

    network, slopes = layers(weights), layers(gradient)
    network[0][:] = rng.normal(size=network[0].shape) / math.sqrt(INPUTS)
    network[1][:] = rng.normal(size=network[1].shape) / math.sqrt(INPUTS)
    (first, offsets, second), (inputs, steps, parameters, misses, sizes) = network, data
    total = float(worth.sum(dtype=np.float64))
    updates, decay = min(MOST_UPDATES, math.ceil(EPOCHS * total / BATCH)), DECAY_EXAMPLES / max(total, DECAY_EXAMPLES)
    rows = np.arange(len(worth)).repeat(rng.multinomial(updates * BATCH, worth / np.float64(total or 1)))
    for update, batch in enumerate(rng.permutation(rows).reshape(-1, BATCH), 1):
        _gradient(first, offsets, second, inputs, steps, parameters, misses, sizes, batch, *slopes)
        _adam(weights, gradient, mean, square, RATE * min(update / 20, 1) * (1 - update / (updates + 1)), decay, update)
    return network


@compiled
def _gradient(
    first: Floats,
    offsets: Floats,
    second: Floats,
    inputs: Floats,
    steps: Floats,
    parameters: NDArray[np.int64],
    misses: Floats,
    weights: Floats,
    batch: NDArray[np.int64],
    of_first: Floats,
    of_offsets: Floats,
    of_second: Floats,
) -> None:
    """Of Huber's loss on the weighted misses of a batch, over GAIN."""
    given = np.empty((len(batch), inputs.shape[1]), np.float32)
    for place, row in enumerate(batch):
        for column in range(inputs.shape[1]):
            given[place, column] = inputs[row, column]
    hidden = given @ first
    for place, row in enumerate(batch):
        for unit in range(hidden.shape[1]):
            hidden[place, unit] = max(hidden[place, unit] + offsets[parameters[row], unit], np.float32(0))
    pulls = hidden @ second
    for place, row in enumerate(batch):
        move = np.float32(0)
        for step in range(steps.shape[1]):
            move += pulls[place, step] * steps[row, step]
        pull = np.float32(min(max((GAIN * move - misses[row]) * weights[row], -WORST_MISS), WORST_MISS) * weights[row])
        for step in range(steps.shape[1]):
            pulls[place, step] = pull * steps[row, step]
    np.dot(hidden.T, pulls, of_second)
    back = pulls @ second.T
    of_offsets.fill(0)
    for place, row in enumerate(batch):
        for unit in range(hidden.shape[1]):
            back[place, unit] *= np.float32(hidden[place, unit] > 0)
            of_offsets[parameters[row], unit] += back[place, unit]
    np.dot(given.T, back, of_first)


@compiled
def _adam(
    weights: Floats, gradient: Floats, mean: Floats, square: Floats, rate: float, decay: float, update: int
) -> None:
    step, kept, fresh = np.float32(rate), np.float32(1 - rate * decay), np.float32(max(0.01, 1 / update))
    for place in range(len(weights)):
        mean[place] += np.float32(0.1) * (gradient[place] - mean[place])
        square[place] += fresh * (gradient[place] * gradient[place] - square[place])
        weights[place] = kept * weights[place] - step * mean[place] / (np.sqrt(square[place]) + np.float32(1e-6))
