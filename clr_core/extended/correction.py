"""The second stage: a small network that learns, from hidden readings, which way the fill tends to miss.

The factors are linear, and the same in calm and storm. Real water is neither. The network reads a gap's surroundings,
and gives a weight to each of some steps away from the fill, such as toward the line between its readings.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from clr_core.extended import threads
from clr_core.extended.compiled import compiled
from clr_core.extended.surroundings import STATES, STEPS, Features
from clr_core.observations import Floats

INPUTS = 2 * STEPS + STATES + 1
PARTS = 3  # of the record; one network is trained without each
HIDDEN = 32
BATCH, EPOCHS, MOST_UPDATES = 256, 4, 1200
RATE, DECAY = 0.003, 1.0
GAIN = 0.1  # of the outputs, which start at 0
LONGEST_STEP = 4.0  # standard deviations; a longer one is shortened on an asinh scale
WORST_MISS = 3.0  # root mean square misses; a worse one pulls no harder
TRUST_SPREAD, PARAMETER_TRUST_SPREAD = 0.7, 0.3  # of the priors on the share of a correction that is right


class Examples(NamedTuple):
    """Hidden readings.

    Attributes:
        misses: of the fill, in the features' units.
        sizes: those units, in standard deviations of the parameter.
        parameters: the number of each one's parameter.
        stretches: of time. The misses of one stretch go together, so they are never on both sides of a test.
        fresh: whether the factors never saw the reading.
    """

    steps: Floats
    states: Floats
    misses: Floats
    sizes: Floats
    parameters: NDArray[np.int64]
    stretches: NDArray[np.int64]
    fresh: NDArray[np.bool_]


@dataclass(frozen=True)
class Correction:
    """Networks of one hidden layer, laid side by side so that their outputs are averaged.

    Attributes:
        parameters: the labels of those that it knows. Any other gets no correction.
        first: input × hidden unit.
        offsets: parameter × hidden unit.
        second: hidden unit × step.
        trust: for each parameter, the share of the correction that held on readings that a network had not seen.
    """

    parameters: tuple[str, ...]
    first: Floats
    offsets: Floats
    second: Floats
    trust: Floats

    @classmethod
    def fit(cls, examples: Examples, parameters: tuple[str, ...], seed: int) -> tuple[Self, Floats]:
        """Also returns the correction of each fresh example by the network that never saw its stretch."""
        inputs, steps = _encode(examples.steps, examples.states)
        parts, fresh = examples.stretches % PARTS, examples.fresh
        weights = examples.sizes / (np.sqrt(np.mean((examples.sizes * examples.misses) ** 2)) + 1e-9)
        data = inputs, steps, examples.parameters, examples.misses.astype(np.float32), weights.astype(np.float32)
        jobs = [
            partial(_train, data, np.flatnonzero(parts != part), len(parameters), [seed, part]) for part in range(PARTS)
        ]
        networks = threads.run(jobs, PARTS if threads.worth(inputs.size) > 1 else 1)
        unseen = np.zeros(len(parts))
        for part, network in enumerate(networks):
            own = fresh & (parts == part)
            unseen[own] = _forward(*network, inputs[own], steps[own], examples.parameters[own])
        trust = partial(_trust, weights * unseen, weights * examples.misses, examples, len(parameters))
        trusts = np.array([trust(fresh & (parts != part)) for part in range(PARTS)])
        first, offsets, second = zip(*networks, strict=True)
        whole = cls(parameters, np.hstack(first), np.hstack(offsets), np.vstack(second) / PARTS, trust(fresh))
        return whole, (unseen * trusts[parts, examples.parameters])[fresh]

    def of(self, features: Features, columns: NDArray[np.int64], parameters: tuple[str, ...]) -> Floats:
        """In anomalies, for gaps in the given `columns`; `parameters` names that of each column."""
        rows = np.array([self.parameters.index(name) if name in self.parameters else -1 for name in parameters])[
            columns
        ]
        moves = _forward(self.first, self.offsets, self.second, *_encode(features.steps, features.states), rows)
        corrections: Floats = moves * features.units * np.r_[self.trust, 0][rows]
        return corrections


def _encode(steps: Floats, states: Floats) -> tuple[Floats, Floats]:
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


def _forward(
    first: Floats, offsets: Floats, second: Floats, inputs: Floats, steps: Floats, parameters: NDArray[np.int64]
) -> Floats:
    hidden = inputs @ first
    hidden += offsets[parameters]
    moves: Floats = GAIN * np.einsum("ij,ij->i", np.maximum(hidden, 0, out=hidden) @ second, steps)
    return moves


def _train(
    data: tuple[Floats, Floats, NDArray[np.int64], Floats, Floats], rows: NDArray[np.int64], count: int, seed: list[int]
) -> tuple[Floats, Floats, Floats]:
    """One network by Adam with weight decay, on the given rows."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum([INPUTS * HIDDEN, count * HIDDEN, HIDDEN * (STEPS + 1)])
    weights, gradient, mean, square = np.zeros((4, ends[-1]), np.float32)

    def layers(flat: Floats) -> tuple[Floats, Floats, Floats]:
        first, offsets, second = np.split(flat, ends[:2])
        return first.reshape(-1, HIDDEN), offsets.reshape(-1, HIDDEN), second.reshape(HIDDEN, -1)

    network, slopes = layers(weights), layers(gradient)
    network[0][:] = rng.normal(size=network[0].shape) / math.sqrt(INPUTS)
    network[1][:] = rng.normal(size=network[1].shape) / math.sqrt(INPUTS)
    updates = min(MOST_UPDATES, math.ceil(EPOCHS * len(rows) / BATCH))
    for update in range(1, updates + 1):
        _gradient(*network, *data, rows[rng.integers(len(rows), size=BATCH)], *slopes)
        _adam(weights, gradient, mean, square, RATE * min(update / 20, 1) * (1 - update / (updates + 1)), update)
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
def _adam(weights: Floats, gradient: Floats, mean: Floats, square: Floats, rate: float, update: int) -> None:
    step, kept, fresh = np.float32(rate), np.float32(1 - rate * DECAY), np.float32(max(0.01, 1 / update))
    for place in range(len(weights)):
        mean[place] += np.float32(0.1) * (gradient[place] - mean[place])
        square[place] += fresh * (gradient[place] * gradient[place] - square[place])
        weights[place] = kept * weights[place] - step * mean[place] / (np.sqrt(square[place]) + np.float32(1e-6))


def _trust(corrections: Floats, misses: Floats, examples: Examples, count: int, chosen: NDArray[np.bool_]) -> Floats:
    """For each parameter, the slope of the `chosen` misses on their corrections, shrunk toward that of all, and to 0.

    Its standard error comes from how the stretches differ.
    """
    stretches = examples.stretches.max() + 1
    groups, corrections = (examples.parameters * stretches + examples.stretches)[chosen], corrections[chosen]
    products, squares = (
        np.bincount(groups, corrections * other, count * stretches).reshape(count, stretches)
        for other in (misses[chosen], corrections)
    )

    def slope(products: Floats, squares: Floats, assumed: Floats, spread: float) -> Floats:
        total = squares.sum(-1) + 1e-12
        noise = (((products - assumed[..., None] * squares) ** 2).sum(-1) + total) / total**2
        shrunk: Floats = assumed + (products.sum(-1) / total - assumed) * spread**2 / (spread**2 + noise)
        return shrunk

    shared = slope(products.sum(0), squares.sum(0), np.zeros(()), TRUST_SPREAD)
    return slope(products, squares, np.asarray(shared), PARAMETER_TRUST_SPREAD).clip(0, 1.2)
