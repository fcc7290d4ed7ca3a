"""Settings that say how files are read and how their names are joined into series."""

import codecs
import json
from collections.abc import Callable
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, ValidationError, WrapValidator, model_validator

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
    series: tuple[str, ...] | None = None
    values: tuple[str, ...] | None = None
    ignore: tuple[str, ...] | None = None


class FileSettings(Section):
    """What the files that match `pattern` cannot say for themselves."""

    pattern: Name
    mode: Literal["append", "replace"] | None = None
    station: Name | None = None
    parameter: Name | None = None
    timezone: Zone | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    year: int | None = Field(default=None, ge=1850, le=2200)
    decimal: Literal[".", ","] | None = None
    separator: Annotated[str, StringConstraints(pattern=r"^[\t !#-/:-@|~^]$")] | None = None
    encoding: Annotated[str, AfterValidator(_check_encoding)] | None = None
    header_line: int | None = Field(default=None, ge=1)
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


class BrokenFileSettings(FileSettings):
    """A `[[files]]` table with a mistake in it. It stops only the files that it matches."""

    problem: str


def _keep_if_broken(table: object, validate: Callable[[object], FileSettings]) -> FileSettings:
    try:
        return validate(table)
    except ValidationError as error:
        if not isinstance(table, dict) or any(problem["loc"] == ("pattern",) for problem in error.errors()):
            raise
        problems = (_explain(problem["loc"], problem["type"], problem["msg"]) for problem in error.errors())
        return BrokenFileSettings(pattern=table["pattern"], problem="; also, ".join(problems))


def _explain(place: tuple[int | str, ...], kind: str, message: str) -> str:
    key = ".".join(part for part in place if isinstance(part, str))
    if kind != "extra_forbidden":
        return f"`{key}` is wrong: {message.removeprefix('Value error, ').rstrip('.')}"
    known = list((ColumnSettings if len(place) > 1 else FileSettings).model_fields)
    if nearest := get_close_matches(str(place[-1]).lower(), known, n=1, cutoff=0.7):
        return f"`{key}` is not a setting, but `{nearest[0]}` is"
    return (
        f"`{key}` is not a setting there: use one of {', '.join(sorted(known))}, or move it above the first table of "
        "the file if it is meant for the whole workspace"
    )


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
    files: tuple[Annotated[FileSettings, WrapValidator(_keep_if_broken)], ...] = ()
    aliases: Aliases = Field(default_factory=Aliases)
    catalogue: tuple[CatalogueEntry, ...] = ()
    depth_layers: Annotated[tuple[float, ...], AfterValidator(_check_layers)] | Literal["sampled"] | None = None

    def for_file(self, name: str) -> FileSettings:
        """Every `[[files]]` table that matches `name`, as one. A later table overrides an earlier one, key by key.

        If one of them is broken, that one is returned.
        """
        merged: dict[str, object] = {"pattern": "*"}
        for table in self.files:
            if table.matches(name):
                if isinstance(table, BrokenFileSettings):
                    return table
                for key, value in table.model_dump(exclude_unset=True, exclude={"pattern"}).items():
                    earlier = merged.get(key)
                    merged[key] = earlier | value if isinstance(earlier, dict) else value
        return FileSettings.model_validate(merged)

    def reading_key(self, name: str) -> str:
        """Text that changes exactly when the file at `name` under `inbox/` must be read and validated again.

        The names inside a file are not known here, so a change to the catalogue, or to an alias that could select
        another plausible range, concerns every file. Likewise any pattern may match an entry of a zip archive.
        """
        reading = [table for table in self.files if table.model_fields_set != {"pattern", "mode"}]
        tables = reading if name.casefold().endswith(".zip") else [self.for_file(name)]
        return json.dumps(
            {
                "timezone": self.for_file(name).timezone or self.timezone,
                "files": [table.model_dump(mode="json", exclude_defaults=True, exclude={"mode"}) for table in tables],
                "catalogue": [entry.model_dump(mode="json") for entry in self.catalogue],
                "parameters": self.aliases.parameters,
                "units": self.aliases.units,
            },
            sort_keys=True,
        )
