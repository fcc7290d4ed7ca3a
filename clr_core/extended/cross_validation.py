"""Hide readings, fit without them, and see how the fill misses. That trains the second stage, and sets the intervals.

The fit is a fresh one, because factors flatter the readings that they were learned from, on a short record by far.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from clr_core.base import HeldOut
from clr_core.censored import quantile_beyond
from clr_core.extended import threads
from clr_core.extended.calibration import Calibration
from clr_core.extended.checks import Checks, calibrate
from clr_core.extended.correction import Correction, Examples
from clr_core.extended.estimates import Estimates
from clr_core.extended.fitting import Fitting
from clr_core.extended.free_cells import GAP
from clr_core.extended.record import Record
from clr_core.extended.scaling import Scales
from clr_core.extended.spectra import SMOOTH
from clr_core.extended.surroundings import Surroundings
from clr_core.extended.trial_gaps import TURNS, single_cells, stretches_of, trial_gaps
from clr_core.extended.truncated import moments
from clr_core.extended.uncertainty import FEATURES, uncertainty_of
from clr_core.observations import Floats, Mask, Observations

ENOUGH_READINGS, MOST_FOLDS = 150_000, 6  # a smaller record gets several folds
# A sparse array costs as much as a full one. All folds but the last have at most so many cells, and so many a reading.
MOST_CELLS, MOST_CELLS_EACH = 2_000_000, 16
MOST_CHECKED = 120_000  # readings of one fold
# More readings are hidden from the finished fit, which costs a tenth of a fold, to give the second stage enough.
# Two rounds in three hide single cells, which teach the most: each one's miss is its own.
ENOUGH_EXAMPLES, MOST_ROUNDS = 240_000, TURNS * 3 // 2
FEWEST_TO_TRAIN = 2000  # hidden readings; with fewer the network learns next to nothing, so it is given no more
SMOOTH_LINE = 0.5  # the share of a straight line in the estimates of a smooth record, until its misses say otherwise

Rows = TypeVar("Rows", Checks, Examples)


class Lessons(NamedTuple):
    """What a cross-validation gives."""

    calibration: Calibration
    correction: Correction | None
    held_out: HeldOut


class _Fold(NamedTuple):
    hidden: NDArray[np.int64]
    scales: Scales
    checks: Checks
    examples: Examples


def cross_validate(
    record: Record, whole: Callable[[], Estimates], fit: Callable[[Observations], Fitting], seed: int, *, corrects: bool
) -> Lessons:
    """`whole` gives the fit of `record` itself, and runs beside the folds. `fit` fits any record from nothing."""
    readings, labels = max(record.readings, 1), record.data.labels
    affordable = min(MOST_CELLS, MOST_CELLS_EACH * readings) / record.used.size
    count = math.ceil(min(MOST_FOLDS, ENOUGH_READINGS / readings, affordable))
    masks = [trial_gaps(record, f"fold {seed} {fold}") for fold in range(count)]
    masks = [mask for mask in masks if 0 < np.count_nonzero(mask) < readings]
    hidden = sum(map(np.count_nonzero, masks))
    wanting = (ENOUGH_EXAMPLES - hidden) * len(masks) // hidden if corrects and hidden >= FEWEST_TO_TRAIN else 0
    rounds = min(MOST_ROUNDS, wanting, 4 * affordable)
    jobs: list[Callable[[], Any]] = [lambda: _more_examples(whole(), int(rounds), seed)]
    jobs += [partial(_fold, record.data, mask, fit, [seed, fold, 2]) for fold, mask in enumerate(masks)]
    more, *folds = threads.run(jobs, threads.worth(record.used.size))
    if not folds:
        none = np.zeros(0)
        calibration = Calibration.fit(np.zeros((0, FEATURES)), none, none, none.astype(str), record.readings)
        return Lessons(calibration, None, HeldOut(none.astype(int), none.astype(int), none, none, none))

    checks, correction = _joined([fold.checks for fold in folds]), None
    if corrects:
        examples = _joined([fold.examples for fold in folds] + more)
        line = SMOOTH_LINE * (record.roughness < SMOOTH)
        correction, moves = Correction.fit(examples, tuple(np.unique(labels.parameters).tolist()), line, seed)
        moves *= examples.sizes[examples.fresh]
        checks = checks._replace(levels=checks.levels + moves, misses=checks.misses - moves)
    calibration, reaches = calibrate(checks, record)
    return Lessons(calibration, correction, _held_out(folds, checks, reaches, record.data))


def _held_out(folds: Sequence[_Fold], checks: Checks, reaches: Floats, data: Observations) -> HeldOut:
    scaled = checks.levels + np.array([0 * reaches[0], -reaches[0], reaches[1]])
    ends, parts = np.cumsum([len(fold.checks.cells) for fold in folds]), []
    for number, (fold, own) in enumerate(zip(folds, np.split(scaled, ends[:-1], axis=1), strict=True)):
        columns = np.unravel_index(fold.checks.cells, data.values.shape)[1]
        figures = np.full((3, len(fold.hidden)), np.nan)
        checked = np.searchsorted(fold.hidden, fold.checks.cells)
        figures[:, checked] = fold.scales.backward_at(own, columns).clip(data.floor[columns], data.ceiling[columns])
        parts.append((np.full(len(fold.hidden), number), fold.hidden, *figures))
    return HeldOut._make(map(np.concatenate, zip(*parts, strict=True)))


def _fold(whole: Observations, mask: Mask, fit: Callable[[Observations], Fitting], seed: list[int]) -> _Fold:
    rng, hidden = np.random.default_rng(seed), np.flatnonzero(mask)
    checked = rng.random(len(hidden)) * len(hidden) < MOST_CHECKED
    cells, fitting = hidden[checked], fit(whole.hiding(mask))
    record, fill = fitting.record, fitting.fill
    fitting.approach(record.kinds, fill)
    posterior = fitting.settle(record.kinds, fill)
    around = Surroundings(fitting, record.kinds, fill)
    centres, errors, season_errors, features = uncertainty_of(around, posterior, cells, int(rng.integers(2**32)))
    truths, sides = record.to_anomalies(whole.values).take(cells), whole.censoring.take(cells)
    examples = _examples(around, cells, truths, sides, fresh=True)
    # Where a hidden bound's true value lies is unknown, so one is drawn from the model.
    bounded = sides != 0
    truths[bounded] = quantile_beyond(
        rng.uniform(1e-6, 1 - 1e-6, np.count_nonzero(bounded)),
        centres[bounded],
        errors[bounded],
        limits=truths[bounded],
        sides=sides[bounded],
        farthest=record.farthest(cells[bounded], sides[bounded]),
    )
    spreads = record.season.spread.take(cells // fill.shape[2])
    scaled = (spreads * figure for figure in (truths - fill.take(cells), errors, season_errors))
    checks = Checks._make((cells, _worth(hidden)[checked], around.levels.take(cells), *scaled, spreads, features))
    return _Fold(hidden, record.scales, checks, examples)


def _more_examples(estimates: Estimates, rounds: int, seed: int) -> list[Examples]:
    fitting, record, found = estimates.fitting, estimates.record, []
    for number in range(rounds):
        if number % 3 == 1:
            hidden = trial_gaps(record, f"round {seed} {number}")
        else:
            hidden = single_cells(record, f"round {seed}", 2 * number // 3)
        kinds, cells = np.where(hidden, np.int8(GAP), record.kinds), np.flatnonzero(hidden)
        # The gaps beside a hidden reading were filled knowing it, and would give it away.
        gaps = np.cumsum(kinds != GAP).reshape(kinds.shape)
        redone = (kinds == GAP) & np.isin(gaps, gaps.take(cells), kind="table")
        fill = record.bridged(estimates.around.fill * ~redone, redone)
        fitting.approach(kinds, fill)
        fitting.settle(kinds, fill)
        around = Surroundings(fitting, kinds, fill)
        found.append(_examples(around, cells, record.anomalies.take(cells), record.kinds.take(cells), fresh=False))
    return found


def _examples(
    around: Surroundings, cells: NDArray[np.int64], truths: Floats, sides: NDArray[np.int8], *, fresh: bool
) -> Examples:
    record, (*features, units, short) = around.record, around.features(cells)
    station, column, slot = np.unravel_index(cells, around.fill.shape)
    misses, bounded = (truths - around.fill.take(cells)) / units, sides != 0
    # A bound counts as the mean of what lies beyond it.
    limits = misses[bounded]
    deviation = np.sqrt(np.mean(np.r_[1, misses[~bounded].clip(-5, 5) ** 2]))
    misses[bounded] = moments(np.zeros_like(limits), np.full_like(limits, deviation), limits, sides[bounded])[0]
    sizes, parameters = units * record.season.spread[station, column, 0], record.data.labels.parameter_numbers[column]
    return Examples._make(
        (
            *features,
            short,
            misses,
            sizes,
            _worth(cells),
            parameters,
            stretches_of(slot, record),
            np.full(len(cells), fresh),
        )
    )


def _worth(cells: NDArray[np.int64]) -> Floats:
    """The misses of one outage go together, so a run of n cells counts as the square root of n."""
    runs = np.cumsum(np.r_[0, np.diff(cells) != 1])
    worth: Floats = np.bincount(runs)[runs] ** -0.5
    return worth


def _joined(parts: Sequence[Rows]) -> Rows:
    return type(parts[0])._make(map(np.concatenate, zip(*parts, strict=True)))
