"""Settings that say how files are read and how their names are joined into series."""

import codecs
import json
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from aquafill.settings.section import Section
from aquafill.zones import check_zone

EXAMPLE = """\
# What some files cannot say for themselves. The pattern is matched against the path under inbox/.
# [[files]]
# pattern = "loggers/*.csv"
# station = "Weir 3"
# date_order = "dmy"
# timezone = "+01:00"
# missing = ["-99", "off"]

# Other spellings of a station or parameter, and the name to publish.
# [aliases.stations]
# "Weir III" = "Weir 3"
# [aliases.parameters]
# "Temp" = "Water temperature"

# A plausible range of your own. Readings outside it are quarantined.
# [[catalogue]]
# name = "Caffeine"
# unit = "ug/L"
# low = 0
# high = 500
"""

_DEPTH_LAYERS = (0.0, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1000.0)


def _check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is no text encoding; write one such as "utf-8", "cp1252" or "gbk"') from None
    return codecs.lookup(name).name


def _check_layers(edges: tuple[float, ...]) -> tuple[float, ...]:
    if any(upper >= lower for upper, lower in pairwise(edges)):
        raise ValueError("write the depths in rising order, as in [0, 2, 10]")
    return edges


Zone = Annotated[str, AfterValidator(check_zone)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class ColumnSettings(Section):
    """The header of the column that plays each role. An empty text says that no column does."""

    station: str | None = None
    time: str | None = None
    date: str | None = None
    zone: str | None = None
    depth: str | None = None
    depth_unit: str | None = None
    parameter: str | None = None
    unit: str | None = None
    value: str | None = None
    censoring: str | None = None
    flag: str | None = None
    limit: str | None = None
    limit_unit: str | None = None
    fraction: str | None = None
    medium: str | None = None
    method: str | None = None
    sample: str | None = None
    sample_type: str | None = None
    values: tuple[str, ...] | None = None
    ignore: tuple[str, ...] | None = None


class FileSettings(Section):
    """What the files that match `pattern` cannot say for themselves."""

    pattern: Name
    station: Name | None = None
    parameter: Name | None = None
    timezone: Zone | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str, StringConstraints(pattern=r"^[\t !#-/:-@|~^]$")] | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    header_line: int | None = Field(None, ge=1)
    sheets: tuple[str, ...] | None = None
    missing: tuple[str | float, ...] = ()
    not_missing: tuple[str | float, ...] = ()
    flags: dict[str, Literal["pass", "suspect", "rejected", "estimate", "below", "above"]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    keep_methods_apart: bool = False
    columns: ColumnSettings = Field(default_factory=ColumnSettings)

    def matches(self, name: str) -> bool:
        """Whether the pattern fits the path, its last parts, or a folder or archive on it; letter case aside."""
        pattern, path = self.pattern.replace("\\", "/").strip("/").casefold(), f"/{name.casefold()}/"
        spellings = {pattern, pattern.removeprefix("inbox/"), pattern.replace("**/", "")}
        return f"/{pattern}/" in path or any(fnmatchcase(path, f"*/{spelling}/*") for spelling in spellings)


class Aliases(Section):
    """Spellings found in files, each with the name to publish in its place."""

    stations: dict[str, Name] = Field(default_factory=dict)
    parameters: dict[str, Name] = Field(default_factory=dict)
    depths: dict[str, Name] = Field(default_factory=dict)
    units: dict[str, Name] = Field(default_factory=dict)


class CatalogueEntry(Section):
    """A parameter's plausible range, which takes the place of a built-in one."""

    name: Name
    spellings: tuple[str, ...] = ()
    unit: str | None = None
    low: float | None = None
    high: float | None = None

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError(f'`low` must be less than `high` for "{self.name}"')
        return self


class InputSettings(Section):
    """The part of `aquafill.toml` that the readers and the catalogue use. docs/inputs.md describes each key."""

    timezone: Zone = "UTC"
    files: tuple[FileSettings, ...] = ()
    aliases: Aliases = Field(default_factory=Aliases)
    catalogue: tuple[CatalogueEntry, ...] = ()
    depth_layers: Annotated[tuple[float, ...], AfterValidator(_check_layers)] = _DEPTH_LAYERS

    def for_file(self, name: str) -> FileSettings:
        """Every `[[files]]` table that matches `name`, as one. A later table overrides an earlier one, key by key."""
        merged: dict[str, object] = {"pattern": "*"}
        for table in self.files:
            if table.matches(name):
                for key, value in table.model_dump(exclude_unset=True, exclude={"pattern"}).items():
                    earlier = merged.get(key)
                    merged[key] = earlier | value if isinstance(earlier, dict) else value
        return FileSettings.model_validate(merged)

    def reading_key(self, name: str) -> str:
        """Text that changes exactly when the file at `name` under `inbox/` must be read and validated again.

        The names inside a file are not known here, so a change to the catalogue, or to an alias that could select
        another plausible range, concerns every file. Likewise any pattern may match an entry of a zip archive.
        """
        tables = self.files if name.casefold().endswith(".zip") else (self.for_file(name),)
        return json.dumps(
            {
                "timezone": self.for_file(name).timezone or self.timezone,
                "files": [table.model_dump(mode="json", exclude_defaults=True) for table in tables],
                "catalogue": [entry.model_dump(mode="json") for entry in self.catalogue],
                "parameters": self.aliases.parameters,
                "units": self.aliases.units,
            },
            sort_keys=True,
        )
