"""Settings that say how readings are put on slots, and which series are fitted together."""

import re
from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from aquafill.settings.section import Section

DEFAULT_GROUP = "main"
AUTO = "auto"

SLOT_PATTERN = re.compile(r"([1-9]\d{0,5})(s|m|h|d|w|mo|q|y)")


class Kind(StrEnum):
    """What sort of quantity a series is, which decides how its readings are combined and its gaps filled."""

    ORDINARY = "ordinary"
    SIGNED = "signed"
    NEGATIVE = "negative"
    INTERMITTENT = "intermittent"
    AMOUNT = "amount"
    RUNNING_TOTAL = "running_total"
    DIRECTION = "direction"


def _check_slot(text: str) -> str:
    if text != AUTO and not SLOT_PATTERN.fullmatch(text):
        raise ValueError(f'"{text}" is no slot length; write one number and unit, as in "1mo", "1w", "1d" or "30m"')
    return text


def _check_gap(gap: object) -> object:
    if not (gap is None or (type(gap) is int and gap >= 0) or (isinstance(gap, str) and SLOT_PATTERN.fullmatch(gap))):
        raise ValueError('write a number of slots, or a length such as "3mo", "10d" or "6h"')
    return gap


SlotText = Annotated[str, AfterValidator(_check_slot)]


class GroupSettings(Section):
    """Series that are fitted apart from the rest: those of matching stations, or from the given inbox folders."""

    name: str = Field(min_length=1)
    stations: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()
    slot: SlotText | None = None


class TensorSettings(Section):
    """The part of `aquafill.toml` that shapes the tensors."""

    slot: SlotText | None = None
    horizon: int = Field(default=6, ge=0)
    max_gap: Annotated[int | str | None, BeforeValidator(_check_gap)] = None
    fill_unsampled_seasons: bool = False
    groups: tuple[GroupSettings, ...] = ()
    kinds: dict[str, Annotated[Kind, Field(strict=False)]] = Field(default_factory=dict)
    parts: dict[str, str] = Field(default_factory=dict)
    block_stations: int = Field(default=120, ge=1)
    max_cells: int = Field(default=30_000_000, ge=1)
    max_rows: int = Field(default=100_000_000, ge=1)

    @field_validator("groups")
    @classmethod
    def _check_groups(cls, groups: tuple[GroupSettings, ...]) -> tuple[GroupSettings, ...]:
        names = [group.name for group in groups]
        for group in groups:
            if names.count(group.name) > 1:
                raise ValueError(f'two groups are named "{group.name}"; rename one')
            if not group.stations and not group.folders:
                raise ValueError(f'the group "{group.name}" selects nothing; give it `stations` or `folders`')
        return groups

    def slot_of(self, group: str) -> str | None:
        """The slot that the settings give a group, if any: a length, or `AUTO`."""
        return next((own.slot for own in self.groups if own.name == group and own.slot), self.slot)
