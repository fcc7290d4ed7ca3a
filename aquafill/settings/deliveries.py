"""Settings that say how the readings of several files are joined."""

from typing import Literal

from pydantic import Field

from aquafill.settings.section import Section


class DeliverySettings(Section):
    """docs/deliveries.md describes each key."""

    conflicts: Literal["latest", "mean"] = "latest"
    units: dict[str, str] = Field(default_factory=dict)  # the unit to publish, by parameter
