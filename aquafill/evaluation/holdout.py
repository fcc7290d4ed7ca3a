"""Which readings to hide. Only a cell's labels decide, so the choice holds from night to night."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from clr_core.hashing import hash_labels, uniform
from clr_core.observations import Floats, Mask, Observations

GapKind = Literal["scatter", "outage", "visit", "sparse"]
GAP_KINDS: tuple[GapKind, ...] = get_args(GapKind)

SHARE = 0.2
SPARSE_SHARE = 0.7
MIXED_SHARE = 0.04
HOUR = 3600


def gap_lengths(slot_seconds: float, slots: int) -> tuple[int, int]:
    """The slots in an outage and in a missed visit: 12 and 1 for samples, three days and six hours for sensors.

    Neither is longer than a fifth of the record.
    """
    longest = max(1, slots // 5)
    outage, visit = max(12, round(72 * HOUR / slot_seconds)), max(1, round(6 * HOUR / slot_seconds))
    return min(outage, longest), min(visit, longest)


class HoldoutMasks:
    """Draws gaps in one record. Another `salt` gives an independent draw."""

    def __init__(self, data: Observations, slot_seconds: float, salt: str) -> None:
        self._seen = data.seen
        self._labels = data.labels
        self._salt = salt
        self._slots = data.labels.first_slot + np.arange(data.values.shape[2])
        self._outage, self._visit = gap_lengths(slot_seconds, len(self._slots))

    def of_kind(self, kind: GapKind, share: float | None = None) -> Mask:
        """The readings that one kind of gap hides: 20% of them, or 70% for `sparse`, unless `share` is given.

        `scatter` and `sparse` take single cells, `outage` one parameter at one station at all depths, and
        `visit` everything at one station.
        """
        if share is None:
            share = SPARSE_SHARE if kind == "sparse" else SHARE
        if kind == "outage":
            return self._runs(kind, self._labels.parameters, self._outage, share)
        if kind == "visit":
            return self._runs(kind, ("",), self._visit, share)
        return self._runs(kind, self._labels.columns, 1, share)

    def mixed(self) -> Mask:
        """About 15% of the readings, in equal parts by each kind. `sparse` thins a station for an outage's length."""
        hidden = self.of_kind("sparse") & self._runs("thinned", ("",), self._outage, MIXED_SHARE / SPARSE_SHARE)
        for kind in GAP_KINDS:
            if kind != "sparse":
                hidden |= self.of_kind(kind, MIXED_SHARE)
        return hidden

    def _runs(self, name: str, owners: tuple[str, ...], length: int, share: float) -> Mask:
        """Hide runs of `length` slots. At each station, columns with the same entry in `owners` go together."""
        salt = f"{self._salt} {name}"
        keys = hash_labels(owners, f"{salt} column")[:, None]
        hidden = self._seen.copy()
        for row, station in enumerate(hash_labels(self._labels.stations, f"{salt} station")[:, None]):
            hidden[row] &= _by_run(station, keys, self._slots, length) < share
        return hidden


def _by_run(station: NDArray[np.uint64], keys: NDArray[np.uint64], slots: NDArray[np.int64], length: int) -> Floats:
    """One number in [0, 1) for each run, at each of its slots. Every key's runs start at a phase of their own."""
    if length == 1:
        return uniform(station, keys, slots)
    phases = (uniform(station, keys) * length).astype(np.int64)
    return uniform(station, keys, (slots + phases) // length)
