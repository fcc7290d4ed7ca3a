"""From a cross-validation's misses to a calibration that holds on stretches of time that it has not seen."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clr_core.extended import threads
from clr_core.extended.calibration import Calibration, widths
from clr_core.extended.correction import PARTS
from clr_core.extended.record import Record
from clr_core.extended.trial_gaps import stretches_of
from clr_core.extended.uncertainty import CAUTION, FEATURES
from clr_core.observations import Floats

MOST_CAUTION, FEW_GAPS = 0.35, 20  # it is halved when the calibration has seen so many
LEAST_COVERAGE = 0.89  # on unseen stretches, less its standard error
WIDENINGS = np.geomspace(1, 1.6, 512)  # fine, so that one reading more or less inside moves no interval far


class Checks(NamedTuple):
    """The hidden readings of a fresh fit, in standard deviations of their parameters."""

    cells: NDArray[np.int64]
    worth: Floats
    levels: Floats
    misses: Floats
    standard_errors: Floats
    season_errors: Floats
    spreads: Floats
    features: Floats


def calibrate(checks: Checks, record: Record) -> tuple[Calibration, Floats]:
    """The calibration on all checks, and the reach of each one's interval by that on the other parts of the record."""
    _, columns, slots = np.unravel_index(checks.cells, record.used.shape)
    parameters, stretches = record.data.labels.parameters, stretches_of(slots, record)
    names, parts = np.array(parameters, dtype=str)[columns], stretches % PARTS
    misses = checks.misses / np.hypot(checks.standard_errors, checks.season_errors)
    # A few long gaps are little evidence, however many readings they hid. This is Kish's count of equal ones.
    gaps = len(misses) ** 2 / float(np.sum(checks.worth**-2))
    caution = MOST_CAUTION * FEW_GAPS / (FEW_GAPS + gaps)

    def without(part: int) -> Calibration:
        kept = parts != part
        found = Calibration.fit(checks.features[kept], misses[kept], checks.worth[kept], names[kept], record.readings)
        return replace(found, coefficients=found.coefficients + caution * CAUTION)

    jobs = [partial(without, part) for part in range(-1, PARTS)]
    calibration, *others = threads.run(jobs, threads.worth(len(misses)))
    reaches = np.empty((2, len(misses)))
    for part, other in enumerate(others):
        own = parts == part
        reaches[:, own] = other.reach(checks.features[own], columns[own], parameters)
    overshoots = np.maximum(-misses / reaches[0], misses / reaches[1])
    reaches *= np.array([_widening(overshoots[parts != part], stretches[parts != part]) for part in range(PARTS)])[
        parts
    ]
    wider = calibration.coefficients + np.log(_widening(overshoots, stretches)) * np.eye(FEATURES)[0]
    return replace(calibration, coefficients=wider), widths(
        reaches, checks.standard_errors, checks.season_errors, checks.spreads
    )


def _widening(overshoots: Floats, stretches: NDArray[np.int64]) -> float:
    """The least factor by which intervals cover enough, of readings that miss by `overshoots` times their reach."""
    if not len(overshoots):
        return 1.0

    def suffices(factor: float) -> bool:
        covered = overshoots <= factor
        error = np.linalg.norm(np.bincount(stretches, covered - covered.mean())) / len(covered)
        return bool(covered.mean() - error >= LEAST_COVERAGE)

    return float(WIDENINGS[bisect_left(WIDENINGS[:-1], True, key=suffices)])
