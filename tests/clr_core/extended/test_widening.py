"""How far intervals are widened where they cover too little of what was unseen."""

import numpy as np
import pytest

from clr_core.extended.checks import LEAST_COVERAGE, _widening

# Every stretch of time has the same misses, so coverage has no standard error.
MISSES, STRETCHES = np.tile(np.linspace(0, 1, 5000) / LEAST_COVERAGE, 4), np.repeat(np.arange(4), 5000)


@pytest.mark.parametrize(("needed", "factor"), [(0.7, 1), (1.003, 1.003), (1.045, 1.045), (1.37, 1.37), (3, 1.6)])
def test_intervals_are_widened_by_what_they_lack_and_no_more(needed, factor):
    assert _widening(needed * MISSES, STRETCHES) == pytest.approx(factor, rel=0.002)


def test_misses_that_come_together_widen_more_than_scattered_ones():
    assert _widening(np.sort(MISSES), STRETCHES) > 1.05 * _widening(MISSES, STRETCHES)
