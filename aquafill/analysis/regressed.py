"""The series of a release that were regressed on a driver, and joint draws of them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from aquafill.errors import NewerFormatError, WorkspaceError
from clr_core.base import DamagedModelError, NewerModelError
from clr_core.hashing import hash_labels
from clr_core.observations import Floats
from clr_core.regression.storage import Name, Stored

Key = tuple[str, str | None, str, str | None]  # station, depth, parameter and unit


def regression_file(block: str) -> str:
    """Where in a release a block's regressions are."""
    return f"model/{block}.regression.npz"


class Regressed:
    """Says by `key in regressed` whether a series was regressed."""

    def __init__(self, release: Path) -> None:
        self._places: dict[Key, tuple[Path, Stored, Name]] = {}
        for path in sorted(release.glob(regression_file("*"))):
            with _explained(path):
                stored = Stored(path)
            for station, column in stored.learned:
                depth, parameter, unit = json.loads(column)
                self._places[station, depth, parameter, unit] = path, stored, (station, column)

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def driver(self, key: Key) -> Key:
        """The first of a series' drivers: its flow, as a rule."""
        _, stored, name = self._places[key]
        station, depth, parameter, unit = json.loads(stored.learned[name].drivers[0])
        return station, depth, parameter, unit

    def draw(
        self, key: Key, slots: range, n: int, seed: Sequence[int], flow_scores: Floats | None, *, alone: bool
    ) -> Floats:
        """Draw × slot, in the series' unit. A draw is the same whichever slots are asked for.

        Args:
            flow_scores: the standard normal scores behind draws of `driver(key)` in the same slots. In the driver's
                gaps they tie each draw to the flow that was drawn with it.
            alone: the draws serve a statistic of this series alone. They then come in mirrored pairs, and are not
                correlated with the station's other series.
        """
        path, stored, name = self._places[key]
        with _explained(path):
            regression = stored.regression(name)
        station, column = hash_labels(name, "draws").tolist()
        start, shared = slots.start - stored.first_slot, None if alone else [*seed, station]
        return regression.draw(
            start, start + len(slots), n, [*seed, station, column], flow_scores, station_seed=shared, antithetic=alone
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except NewerModelError as error:
        raise NewerFormatError(f"{path} cannot be used: {error}; upgrade aquafill.") from None
    except DamagedModelError as error:
        raise WorkspaceError(f"{path} is damaged ({error}); `aquafill run --cold` makes a new release.") from None
