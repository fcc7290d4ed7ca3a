"""The second stage: a small network that learns, from hidden readings, which way the fill tends to miss.

The factors are linear, and the same in calm and storm. Real water is neither. The network reads a gap's surroundings,
and gives a weight to each of some steps away from the fill, such as toward the depths above and below. Last, a
parameter whose hidden readings were closer to a straight line is moved toward that.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from clr_core.extended import threads
from clr_core.extended.network import encode, forward, train
from clr_core.extended.surroundings import Features
from clr_core.extended.trial_gaps import STRETCHES
from clr_core.observations import Floats, Mask

PARTS = 3  # of the record; one network is trained without each
SHARED_NOISE = 0.5  # what is left of one network's noise in their average, since their examples overlap
# The standard deviations of the priors on two shares: for all parameters together, and for one beside the others.
TRUST_SPREADS, LINE_SPREADS = (0.7, 0.3), (0.25, 0.3)


class Examples(NamedTuple):
    """Hidden readings.

    Attributes:
        misses: of the fill, in the features' units.
        sizes: those units, in standard deviations of the parameter.
        worth: what each counts for, which is less in a long gap.
        parameters: the number of each one's parameter.
        stretches: of time. The misses of one stretch go together, so they are never on both sides of a test.
        fresh: whether the factors never saw the reading.
    """

    steps: Floats
    states: Floats
    to_line: Floats
    short: Mask
    misses: Floats
    sizes: Floats
    worth: Floats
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
        trust: (long gaps, short ones) × parameter; the share of the correction that held on readings that a network
            had not seen.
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
        inputs, steps = encode(examples.steps, examples.states)
        parts, groups, misses = examples.stretches % PARTS, examples.parameters, examples.misses
        usual = np.sqrt(np.average((examples.sizes * misses) ** 2, weights=examples.worth))
        weights, short = examples.sizes / (usual + 1e-9), examples.short.astype(np.intp)
        data, unseen = (inputs, steps, groups, misses.astype(np.float32), weights.astype(np.float32)), 0 * misses

        def without(part: int) -> tuple[Floats, Floats, Floats]:
            own = parts == part
            network = train(data, examples.worth * ~own, len(parameters), [seed, part])
            unseen[own] = forward(*network, inputs[own], steps[own], groups[own])
            return network

        def slopes(rows: Mask, moves: Floats, wanted: Floats, prior: float, spreads: tuple[float, float]) -> Floats:
            own, target = (weights[rows] * each[rows] for each in (moves, wanted))
            return _slopes(groups[rows], examples.stretches[rows], len(parameters), own, target, prior, spreads)

        def shares(chosen: Mask) -> tuple[Floats, Floats, Floats]:
            """The two shares of each parameter by the chosen examples, and the correction of every example by them."""
            by_length = [slopes(chosen & (short == kind), unseen, misses, 0.0, TRUST_SPREADS) for kind in (0, 1)]
            trust = np.clip(by_length, 0, 1.2)
            moves = trust[short, groups] * unseen
            rest = np.where(examples.to_line != 0, examples.to_line - moves, 0)
            # Only a fresh fit shows how the factors fare against a line.
            line = slopes(chosen & examples.fresh, rest, misses - moves, line_prior, LINE_SPREADS).clip(0, 1)
            return trust, line, moves + line[groups] * rest

        jobs = [partial(without, part) for part in range(PARTS)]
        first, offsets, second = zip(*threads.run(jobs, PARTS if threads.worth(inputs.size) > 1 else 1), strict=True)
        layers = np.hstack(first), np.hstack(offsets), np.vstack(second) / PARTS
        moves = np.choose(parts, [shares(parts != part)[2] for part in range(PARTS)])
        trust, line, _ = shares(np.ones(len(parts), bool))
        trust /= 1 - (1 - SHARED_NOISE) * (1 - trust).clip(0)
        return cls(parameters, *layers, trust, line), moves[examples.fresh]

    def of(self, features: Features, columns: NDArray[np.int64], parameters: tuple[str, ...]) -> Floats:
        """In anomalies, for gaps in the given `columns`; `parameters` names that of each column."""
        known = np.array([self.parameters.index(name) if name in self.parameters else -1 for name in parameters])
        rows = known[columns]
        moves = forward(self.first, self.offsets, self.second, *encode(features.steps, features.states), rows)
        moves *= np.c_[self.trust, [0, 0]][features.short.astype(np.intp), rows]
        moves += np.r_[self.line, 0][rows] * np.where(features.to_line != 0, features.to_line - moves, 0)
        corrections: Floats = moves * features.units
        return corrections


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
