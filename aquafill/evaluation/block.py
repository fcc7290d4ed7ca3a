"""What the evaluation tools need to know of a workspace's tensors."""

from collections.abc import Mapping
from typing import Protocol

from clr_core import Observations


class Block(Protocol):
    """Stations that are fitted together."""

    @property
    def name(self) -> str:
        """For messages."""

    @property
    def observations(self) -> Observations:
        """Their readings."""

    @property
    def slot_seconds(self) -> float:
        """The usual length of a slot."""

    @property
    def parameters(self) -> Mapping[str, tuple[str, str | None]]:
        """The parameter and unit for each entry of the observations' `labels.parameters`."""


TOO_FEW_READINGS = (
    "There are too few readings to hide some and score the model on them. A series needs about 20, of a "
    "parameter that varies and is not mostly non-detects; try again when the record is longer."
)
