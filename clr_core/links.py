"""Which well-measured series may inform a sampled one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Position = tuple[int, int]  # a series' station and column


@dataclass(frozen=True)
class Driver:
    """A series that is measured in most slots, such as a river's flow.

    Attributes:
        label: its name, by which a warm refit knows it again.
        source: its position in the observations; or, if it lies outside them, its values on their slots, NaN in a gap.
        leading: whether it is known to matter. Any other driver has to show that it does.
    """

    label: str
    source: Position | NDArray[np.float64]
    leading: bool = True


@dataclass(frozen=True)
class Link:
    """The series at `position`, and the drivers that it may be regressed on."""

    position: Position
    drivers: tuple[Driver, ...]
