"""Regressions in an `.npz` file: enough to draw from them, and to start the next fit."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from clr_core.base import DamagedModelError, NewerModelError, State
from clr_core.links import Position
from clr_core.observations import Labels
from clr_core.regression.features import Features, Trace
from clr_core.regression.kernel import Kernel
from clr_core.regression.process import Process
from clr_core.regression.samples import Samples
from clr_core.regression.series import Hints, Regression

FORMAT = 1
Name = tuple[str, str]  # the labels of a series' station and column


class Learned(NamedTuple):
    """Hyperparameters, with the drivers and the number of samples that they were learned from."""

    drivers: tuple[str, ...]
    samples: int
    hyper: dict[str, float]


def save(file: IO[bytes], series: Mapping[Position, Regression], traces: Mapping[str, Trace], labels: Labels) -> None:
    """Write the samples, hyperparameters and drivers, with no pickle. The rest follows from them."""
    arrays: State = {
        f"driver_{number}": np.array([trace.levels, trace.errors]) for number, trace in enumerate(traces.values())
    }
    entries = []
    for number, ((station, column), own) in enumerate(series.items()):
        arrays[f"readings_{number}"] = np.array([*own.readings, np.isin(own.readings.slots, own.process.samples.slots)])
        arrays[f"hints_{number}"] = np.array(own.hints)
        entries.append(
            {
                "name": [labels.stations[station], labels.columns[column]],
                "drivers": own.drivers,
                "samples": own.learned_from,
                "hyper": own.process.kernel.hyper,
                "bounds": [own.floor, own.ceiling],
                "loading": own.loading,
                "slot_days": own.process.features.slot_days,
            }
        )
    drivers = {label: [number, trace.memory] for number, (label, trace) in enumerate(traces.items())}
    header = {"format": FORMAT, "first_slot": labels.first_slot, "drivers": drivers, "series": entries}
    np.savez_compressed(file, allow_pickle=False, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


class Stored:
    """A file that `save` wrote. A series is read only when it is asked for.

    Attributes:
        first_slot: the number of the slot that the regressions count from.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] > FORMAT:
                raise NewerModelError(f"it has format {header['format']}, and this version reads {FORMAT}")
            self.first_slot: int = header["first_slot"]
            self._drivers: dict[str, tuple[int, float]] = header["drivers"]
            self._entries = {tuple(entry["name"]): (number, entry) for number, entry in enumerate(header["series"])}
            self.learned: dict[Name, Learned] = {
                (entry["name"][0], entry["name"][1]): Learned(tuple(entry["drivers"]), entry["samples"], entry["hyper"])
                for entry in header["series"]
            }

    def regression(self, name: Name) -> Regression:
        """One series, as it was fitted."""
        (number, entry), learned = self._entries[name], self.learned[name]
        with self._opened() as archive:
            (slots, values, sides, used), hints = archive[f"readings_{number}"], archive[f"hints_{number}"]
            traces = []
            for at, memory in (self._drivers[label] for label in learned.drivers):
                levels, errors = archive[f"driver_{at}"]
                traces.append(Trace(levels, errors, memory))
        readings = Samples(slots.astype(np.intp), values, sides.astype(np.int8))
        features = Features.of(traces, entry["slot_days"])
        process = Process(readings.take(np.flatnonzero(used)), features, Kernel(learned.hyper))
        floor, ceiling = entry["bounds"]
        told = Hints(hints[0].astype(np.intp), hints[1], hints[2])
        return Regression(
            process, learned.drivers, learned.samples, readings, floor, ceiling, told, entry.get("loading", 0.0)
        )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                yield archive
        except NewerModelError:
            raise
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error) as error:
            raise DamagedModelError(str(error)) from error
