"""The second stage: a small network that learns, from hidden readings, which way the fill tends to miss.

The factors are linear, and the same in calm and storm. Real water is neither. The network reads a gap's surroundings,
and gives a weight to each of some steps away from the fill, such as toward the depths above and below. Last, a
parameter whose hidden readings were closer to a straight line is moved toward that.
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
from clr_core.extended.trial_gaps import STRETCHES
from clr_core.observations import Floats, Mask

INPUTS = 2 * STEPS + STATES + 1
PARTS = 3  # of the record; one network is trained without each
HIDDEN = 32
BATCH, EPOCHS, MOST_UPDATES = 256, 6, 1200
RATE, DECAY = 0.005, 1.0
GAIN = 0.1  # of the outputs, which start at 0
LONGEST_STEP = 4.0  # standard deviations; a longer one is shortened on an asinh scale
WORST_MISS = 3.0  # root mean square misses; a worse one pulls no harder
# The standard deviations of the priors on two shares: for all parameters together, and for one beside the others.
TRUST_SPREADS, LINE_SPREADS = (0.7, 0.3), (0.25, 0.3)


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
    to_line: Floats
    misses: Floats
    sizes: Floats
    parameters: NDArray[np.int64]
    stretches: NDArray[np.int64]
    fresh: Mask


@dataclass(frozen=True)
class Correction:
    """Networks of one hidden layer, laid side by side so that their outputs are averaged.

    Attributes:
        parameters: the labels of those that it knows. Any other gets no correction.
        first: input × hidden unit.
        offsets: parameter × hidden unit.
        second: hidden unit × step.
        trust: for each parameter, the share of the correction that held on readings that a network had not seen.
        line: for each parameter, the share of the way that the result then moves to the straight line.
    """

    parameters: tuple[str, ...]
    first: Floats
    offsets: Floats
    second: Floats
    trust: Floats
    line: Floats

    @classmethod
    def fit(cls, examples: Examples, parameters: tuple[str, ...], line_prior: float, seed: int) -> tuple[Self, Floats]:
        """Also returns the correction of each fresh example by a network and shares that never saw its stretch."""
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
        lines, misses, groups = examples.to_line[fresh], examples.misses[fresh], examples.parameters[fresh]
        unseen, weights, stretches = unseen[fresh], weights[fresh], examples.stretches[fresh]

        def shares(chosen: Mask) -> tuple[Floats, Floats, Floats]:
            """The two shares of each parameter by the chosen examples, and the correction of every example by them."""
            slopes = partial(_slopes, groups[chosen], stretches[chosen], len(parameters))
            trust = slopes((weights * unseen)[chosen], (weights * misses)[chosen], 0.0, TRUST_SPREADS).clip(0, 1.2)
            moves = trust[groups] * unseen
            rest = np.where(lines != 0, lines - moves, 0)
            line = slopes(
                (weights * rest)[chosen], (weights * (misses - moves))[chosen], line_prior, LINE_SPREADS
            ).clip(0, 1)
            return trust, line, moves + line[groups] * rest

        moves = np.choose(parts[fresh], [shares(parts[fresh] != part)[2] for part in range(PARTS)])
        first, offsets, second = zip(*networks, strict=True)
        layers = np.hstack(first), np.hstack(offsets), np.vstack(second) / PARTS
        return cls(parameters, *layers, *shares(np.ones(len(moves), bool))[:2]), moves

    def of(self, features: Features, columns: NDArray[np.int64], parameters: tuple[str, ...]) -> Floats:
        """In anomalies, for gaps in the given `columns`; `parameters` names that of each column."""
        rows = np.array([self.parameters.index(name) if name in self.parameters else -1 for name in parameters])[
            columns
        ]
        moves = _forward(self.first, self.offsets, self.second, *_encode(features.steps, features.states), rows)
        moves *= np.r_[self.trust, 0][rows]
        moves += np.r_[self.line, 0][rows] * np.where(features.to_line != 0, features.to_line - moves, 0)
        corrections: Floats = moves * features.units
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
    (first, offsets, second), (inputs, steps, parameters, misses, sizes) = network, data
    updates = min(MOST_UPDATES, math.ceil(EPOCHS * len(rows) / BATCH))
    for update in range(1, updates + 1):
        batch: NDArray[np.int64] = rows[rng.integers(len(rows), size=BATCH)]
        _gradient(first, offsets, second, inputs, steps, parameters, misses, sizes, batch, *slopes)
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


def _slopes(
    groups: NDArray[np.int64],
    stretches: NDArray[np.int64],
    count: int,
    moves: Floats,
    misses: Floats,
    assumed: float,
    spreads: tuple[float, float],
) -> Floats:
    """For each of `count` groups, the slope of the misses on the moves; shrunk toward that of all, and it to `assumed`.

    A slope's standard error comes from leaving out each stretch in turn.
    """
    products, squares = (
        np.bincount(groups * STRETCHES + stretches, moves * other, count * STRETCHES).reshape(count, -1).astype(float)
        for other in (misses, moves)
    )

    def shrunk(products: Floats, squares: Floats, prior: float, spread: float) -> Floats:
        excess, total = products - prior * squares, squares.sum(1, keepdims=True)
        slope = excess.sum(1, keepdims=True) / (total + 1e-30)
        without = (excess.sum(1, keepdims=True) - excess) / (total * (1 + 1e-6) - squares + 1e-30)
        noise = ((without - slope) ** 2).sum(1) + ((squares > 0).sum(1) + 1.0) ** -2
        slopes: Floats = prior + slope[:, 0] * spread**2 / (spread**2 + noise)
        return slopes

    shared = shrunk(products.sum(0, keepdims=True), squares.sum(0, keepdims=True), assumed, spreads[0])
    return shrunk(products, squares, float(shared[0]), spreads[1])
