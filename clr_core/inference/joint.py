"""Standard normal scores for the estimated cells of some series, correlated between them and in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clr_core.inference.cross import ABSENT, ESTIMATED, MEASURED, Mixer, Region, white_noise
from clr_core.inference.serial import GapErrors, Slots, Variogram
from clr_core.observations import Floats, Mask

NOISE_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Gaps:
    """What the dependence of one series' errors is learned from.

    Attributes:
        key: seeds its own noise.
        slots: those of all its cells, ascending, of which some are `estimated`.
        known: the slots of the measurements that have `anomalies`.
        region: the same parameter at all stations, and the key of the noise that they share.
    """

    key: np.uint64
    slots: Slots
    estimated: Mask
    known: Slots
    anomalies: Floats
    region: tuple[Region, np.uint64] | None = None

    @cached_property
    def errors(self) -> GapErrors:
        """How they go together in time."""
        return GapErrors(self.slots, self.estimated, Variogram.fit(self.known, self.anomalies))

    def noise(self, slots: Slots, draws: range) -> Floats:
        """White in time, slot × draw."""
        own = white_noise(np.array([self.key]), slots, draws)
        if self.region and (shares := self.region[0].shares(slots)[:, None]).any():
            return np.sqrt(1 - shares) * own + np.sqrt(shares) * white_noise(np.array([self.region[1]]), slots, draws)
        return own


class JointErrors:
    """The errors of series on the same slots, such as those of one station."""

    def __init__(self, series: Sequence[Gaps]) -> None:
        self._series = series
        self._slots = np.unique(np.concatenate([own.slots for own in series]))
        self._states = np.full((len(series), len(self._slots)), ABSENT, np.int8)
        anomalies = np.full(self._states.shape, np.nan, np.float32)
        for row, own in enumerate(series):
            self._states[row, np.searchsorted(self._slots, own.slots)] = np.where(own.estimated, ESTIMATED, MEASURED)
            anomalies[row, np.searchsorted(self._slots, own.known)] = own.anomalies
        self._mixer = Mixer(anomalies) if len(series) > 1 else None

    def scores(self, wanted: Mapping[int, slice], draws: range) -> dict[int, Floats]:
        """For each series that is wanted, by its place in `series`: the estimated ones among those cells × draw.

        They are the same whichever cells and draws are asked for. Earlier cells are gone through, but not kept.
        """
        needed, skipped, walks = np.zeros(self._states.shape, bool), {}, {}
        found: dict[int, list[Floats]] = {row: [np.zeros((0, len(draws)))] for row in wanted}
        for row, cells in wanted.items():
            if (own := self._series[row]).estimated[cells].any():
                needed[row] = (self._states[row] == ESTIMATED) & (self._slots <= own.slots[cells][-1])
                skipped[row], walks[row] = int(own.estimated[: cells.start or 0].sum()), own.errors.walk(len(draws))
        columns, size = np.flatnonzero(needed.any(0)), max(1, NOISE_AT_ONCE // (len(self._series) * len(draws)))
        for start in range(0, len(columns), size):
            piece = columns[start : start + size]
            noise = self._noise(piece, draws)
            for row, walk in walks.items():
                scores = walk(noise[row, needed[row, piece]])
                found[row].append(scores[skipped[row] :].copy())
                skipped[row] = max(skipped[row] - len(scores), 0)
        return {row: np.concatenate(found.pop(row)) for row in wanted}

    def _noise(self, columns: Slots, draws: range) -> Floats:
        states = self._states[:, columns]
        noise = np.zeros((*states.shape, len(draws)))
        for row in np.flatnonzero((states == ESTIMATED).any(1)).tolist():
            at = states[row] == ESTIMATED
            noise[row, at] = self._series[row].noise(self._slots[columns[at]], draws)
        return self._mixer.mix(noise, states) if self._mixer else noise
