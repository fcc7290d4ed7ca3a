"""Carry the last fit over to tonight's record, by label and by frequency."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.checkpoint import Checkpoint
from clr_core.extended.factors import Factors
from clr_core.extended.learning import first_correlation
from clr_core.extended.record import FARTHEST_START, Record
from clr_core.extended.scaling import Scales
from clr_core.extended.spectra import interpolation
from clr_core.observations import Floats, Mask

Positions = NDArray[np.int64]
WORSE = 0.02  # the rise in validation error, beyond chance, that gives a warm fit up
FEWEST_JUDGED = 30


class WarmStart:
    """The match between an earlier fit and a record.

    Attributes:
        known: the cells that the earlier array had too.
        news: the share of training cells that came or went.
        relabelled: whether a station or a column came or went.
    """

    def __init__(self, checkpoint: Checkpoint, record: Record) -> None:
        self._checkpoint, self._record = checkpoint, record
        old, new = checkpoint.labels, record.data.labels
        self._places = places_in(old.stations, new.stations), places_in(old.columns, new.columns)
        self.relabelled = (set(old.stations), set(old.columns)) != (set(new.stations), set(new.columns))
        shift = old.first_slot - new.first_slot
        start = max(0, shift)
        stop = max(start, min(record.used.shape[2], checkpoint.used.shape[2] + shift))
        kept = [np.flatnonzero(places >= 0) for places in self._places]
        self._here: Any = (*np.ix_(*kept), slice(start, stop))
        self._there: Any = (
            *np.ix_(self._places[0][kept[0]], self._places[1][kept[1]]),
            slice(start - shift, stop - shift),
        )
        self.known: Mask = np.zeros(record.used.shape, bool)
        self.known[self._here] = True
        self._same = self.known & (self._carried(checkpoint.used) == record.used)
        stayed, now = np.count_nonzero(self._same & record.used), record.readings
        self.news = (now + np.count_nonzero(checkpoint.used) - 2 * stayed) / max(1, now)

    def obstacle(self) -> str | None:
        """Why the earlier fit is no start, if it is not."""
        if not self._checkpoint.cold_readings:
            return "the last fit had too few readings to learn from"
        if self.news > 0.5 or not self.known.any():
            return "over half of the readings came or went"
        if self._record.readings > 2 * self._checkpoint.cold_readings:
            return "the record has doubled since the last cold fit"
        return None

    def factors(self, shrinkage: float) -> Factors:
        """The earlier factors, less one for each label that went and with a new one for each that came."""
        old, rows, sources = self._checkpoint.factors, [], []
        for axis, (matrix, places) in enumerate(zip((old.stations, old.columns), self._places, strict=True)):
            related = first_correlation(self._record, axis, shrinkage) if (places < 0).any() else None
            relabelled, source = relabel(matrix, places, related)
            rows.append(relabelled)
            sources.append(source)
        # Position -1 is the padding: an average spectrum, or no deviation.
        log_power = np.pad(old.log_power, ((0, 1), (0, 1), (0, 0)), mode="mean")[np.ix_(*sources)]
        deviations = np.pad(old.deviations, (0, 1))[np.ix_(self._places[0], sources[1], sources[1])]
        return Factors(
            rows[0], rows[1], deviations, log_power @ interpolation(self._checkpoint.knots, self._record.bands.knots)
        )

    def fill(self) -> Floats:
        """The earlier fill wherever it still stands for the same kind of cell, on tonight's scale."""
        record, checkpoint = self._record, self._checkpoint
        earlier = Scales(*(entries[self._places[1]] for entries in checkpoint.scales))
        anomalies = record.to_anomalies(earlier.backward(self._carried(checkpoint.fill)))
        fill = record.first_fill()
        reused = self._same & self._carried(checkpoint.free)
        np.copyto(fill, anomalies.clip(-2 * FARTHEST_START, 2 * FARTHEST_START), where=reused)
        measured = (record.training_kinds == 0) & self._same & ~reused
        np.copyto(fill, record.anomalies, where=measured)
        record.refit_season(fill)
        return fill

    def fault(self, fill: Floats) -> str | None:
        """Why the warm fit that gave `fill` is not good enough, if it is not."""
        record = self._record
        old = record.squared_misses(fill, record.held & self.known)
        before = self._checkpoint.validation_error
        if len(old) >= FEWEST_JUDGED and np.sqrt(old.mean()) > before * (1 + WORSE + len(old) ** -0.5):
            return f"the warm fit validated worse than the last one ({np.sqrt(old.mean()):.3f} against {before:.3f})"
        new, seasonal = (record.squared_misses(each, record.held & ~self.known) for each in (fill, np.zeros_like(fill)))
        if len(new) >= FEWEST_JUDGED and new.mean() > seasonal.mean() * (1 + WORSE + len(new) ** -0.5) ** 2:
            return "on the new readings the warm fit validated worse than their season"
        return None

    def _carried(self, array: NDArray[Any]) -> NDArray[Any]:
        carried = np.zeros(self.known.shape, array.dtype)
        carried[self._here] = array[self._there]
        return carried


def relabel(rows: Floats, places: Positions, related: Floats | None) -> tuple[Floats, Positions]:
    """Factors for labels that were at `places`, and the earlier factor that each stems from; -1 where there is none.

    A label that went takes with it the factor that it had most to do with. A new label's factor is what the others
    do not explain of it, by the correlation matrix `related`.
    """
    old, new = np.flatnonzero(places >= 0), np.flatnonzero(places < 0)
    work, kept = rows.astype(np.float64), np.arange(len(rows))
    for gone in np.setdiff1d(kept, places):
        pivot = np.argmax(np.abs(work[:, gone] * np.linalg.pinv(work)[gone]))
        work = np.delete(work - np.outer(work[:, gone] / work[pivot, gone], work[pivot]), pivot, axis=0)
        kept = np.delete(kept, pivot)
    result = np.zeros((len(places), len(places)), np.float32)
    result[: len(old), old] = work[:, places[old]]
    if related is not None:
        order = np.r_[old, new]
        result[len(old) :, order] = np.linalg.inv(np.linalg.cholesky(related[np.ix_(order, order)]))[len(old) :]
    return result, np.r_[kept, np.full(len(new), -1)]


def places_in(old: tuple[str, ...], new: tuple[str, ...]) -> Positions:
    """Where each of the `new` labels is among the `old`; -1 if it is not."""
    positions = {label: position for position, label in enumerate(old)}
    return np.array([positions.get(label, -1) for label in new], np.int64)
