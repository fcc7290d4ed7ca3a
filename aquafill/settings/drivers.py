"""Settings that say which series informs the samples of a station."""

from fnmatch import fnmatchcase
from typing import Self

from pydantic import Field, model_validator

from aquafill.settings.section import Section


class NamedDriver(Section):
    """A series that sampled ones are regressed on: by default the discharge, and at the samples' own station."""

    station: str | None = Field(default=None, min_length=1)
    parameter: str | None = Field(default=None, min_length=1)
    for_stations: tuple[str, ...] = ("*",)
    for_parameters: tuple[str, ...] = ("*",)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.station and not self.parameter:
            raise ValueError('it names no series; give it a `station` or a `parameter`, as in parameter = "Flow"')
        return self

    def serves_station(self, station: str) -> bool:
        """Whether `for_stations` matches."""
        return _matches(station, self.for_stations)

    def serves_parameter(self, parameter: str) -> bool:
        """Whether `for_parameters` matches."""
        return _matches(parameter, self.for_parameters)


class DriverSettings(Section):
    """The part of `aquafill.toml` about regressions on flow and other continuous series."""

    regression: bool = True
    drivers: tuple[NamedDriver, ...] = ()


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    name = name.casefold()
    return any(name == pattern.casefold() or fnmatchcase(name, pattern.casefold()) for pattern in patterns)
