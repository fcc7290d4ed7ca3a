"""What a model is given: readings on a station × column × slot grid, with their labels."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clr_core.links import Link

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

BELOW, ABOVE = -1, 1


@dataclass(frozen=True)
class Labels:
    """Names along each axis. A warm refit matches factors by these, never by position.

    A column is one parameter at one depth. Columns with the same entry in `parameters` share a scale.
    Slots are numbered from a fixed epoch, so a slot keeps its number when the record grows at either end.
    `depths` gives each column's depth as a number, or None; a parameter's neighbouring depths inform each other.
    """

    stations: tuple[str, ...]
    columns: tuple[str, ...]
    parameters: tuple[str, ...]
    first_slot: int = 0
    depths: tuple[float | None, ...] = ()

    @classmethod
    def by_position(cls, stations: int, columns: int) -> Self:
        """Labels for an array that has none."""
        names = tuple(map(str, range(columns)))
        return cls(tuple(map(str, range(stations))), names, names)

    @property
    def parameter_numbers(self) -> NDArray[np.intp]:
        """For each column, a number that it shares with the other columns of its parameter."""
        return np.unique(np.array(self.parameters, dtype=str), return_inverse=True)[1]


@dataclass(frozen=True)
class Observations:
    """Readings in their own units. `Observations.of` builds one from a plain array.

    Attributes:
        values: station × column × slot; NaN in a gap, and the limit where a reading is censored.
        censoring: BELOW or ABOVE where the true value lies beyond `values`, else 0.
        suspect: readings that must not spread into the estimates of other cells.
        wanted: the cells whose estimates will be used. Elsewhere a model may return NaN.
        floor, ceiling: for each column, what is physically possible; infinite where unknown.
        periods: lengths of cycles that the data may have, in slots (12 for a year of months).
        links: the series that `clr_core.regression` may estimate from others. The models ignore them.
    """

    values: Floats
    censoring: NDArray[np.int8]
    suspect: Mask
    wanted: Mask
    floor: Floats
    ceiling: Floats
    labels: Labels
    periods: tuple[float, ...]
    links: tuple[Link, ...] = ()

    @classmethod
    def of(
        cls,
        values: ArrayLike,
        *,
        censoring: ArrayLike = 0,
        suspect: ArrayLike = False,
        wanted: ArrayLike = True,
        floor: ArrayLike = -np.inf,
        ceiling: ArrayLike = np.inf,
        labels: Labels | None = None,
        periods: tuple[float, ...] = (),
        links: tuple[Link, ...] = (),
    ) -> Self:
        """Check the arrays and broadcast them to the shape of `values`."""
        grid = np.asarray(values, dtype=np.float64, order="C")
        if grid.ndim != 3:
            raise ValueError(f"values must be station × column × slot, but have shape {grid.shape}")
        if np.isinf(grid).any():
            raise ValueError("values must be finite; write a gap as NaN")
        labels = labels or Labels.by_position(*grid.shape[:2])
        if (len(labels.stations), len(labels.columns), len(labels.parameters)) != (*grid.shape[:2], grid.shape[1]):
            raise ValueError(f"the labels do not fit values of shape {grid.shape}")
        seen = ~np.isnan(grid)
        return cls(
            values=grid,
            censoring=np.asarray(censoring, dtype=np.int8) * seen,
            suspect=np.asarray(suspect, dtype=bool) & seen,
            wanted=np.asarray(wanted, dtype=bool) | seen,
            floor=np.broadcast_to(np.asarray(floor, dtype=np.float64), grid.shape[1]),
            ceiling=np.broadcast_to(np.asarray(ceiling, dtype=np.float64), grid.shape[1]),
            labels=labels,
            periods=periods,
            links=links,
        )

    @property
    def seen(self) -> Mask:
        """The cells that hold a reading, censored or not."""
        return ~np.isnan(self.values)

    def hiding(self, cells: Mask) -> Self:
        """The same observations with `cells` turned into gaps."""
        return replace(
            self,
            values=np.where(cells, np.nan, self.values),
            censoring=self.censoring * ~cells,
            suspect=self.suspect & ~cells,
        )
