"""Settings that choose the model. The tables `[clr]` and `[paper]` are what `aquafill tune` writes."""

from typing import Literal

from pydantic import Field

from aquafill.settings.section import Section


class ClrSettings(Section):
    """Multiples of the values that the default model works out from the data."""

    shrinkage: float = Field(default=1.0, gt=0)
    band_width: float = Field(default=1.0, gt=0)


class PaperSettings(Section):
    """The size of the published model."""

    rank: int = Field(default=10, ge=1, le=200)
    kernel_length: int = Field(default=3, ge=1, le=100)


class ModelSettings(Section):
    """The part of `aquafill.toml` that a fit depends on."""

    model: Literal["clr", "paper"] = "clr"
    seed: int = Field(default=0, ge=0)
    clr: ClrSettings = Field(default_factory=ClrSettings)
    paper: PaperSettings = Field(default_factory=PaperSettings)
