"""What each column of a table is for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, split_unit
from aquafill.readers.values.qualifiers import Scheme

PART_OF_DATE = "part of a date"


@dataclass(frozen=True)
class Source:
    """What a known format says about a table, beyond what its headers show."""

    name: str
    table: Table
    # Header keys by role, in order of preference. If `complete`, no other column has a role.
    roles: Mapping[Role, str] = field(default_factory=dict)
    complete: bool = False
    # The parameter and unit of a header; None for a column that holds no readings.
    measure: Callable[[str], tuple[str, str | None] | None] = split_unit
    scheme: Scheme | None = None
    station: str | None = None
    zone: str | None = None
    date_order: str | None = None
    standard_time: bool = False  # stamps ignore daylight saving
    logger: bool = False  # one instrument at one place, whose depth is a measurement
    missing: tuple[str | float, ...] = ()
    stamped_at_end: frozenset[int] = frozenset()  # columns whose values cover the `interval` before their stamp
    interval: int = 0  # in microseconds
    zone_note: str | None = None  # for the summary, if no time zone is set


@dataclass
class Measure:
    """A column of values, and the columns that speak of it alone."""

    column: int
    parameter: str | None  # None where a column names it
    unit: str | None = None
    station: str | None = None  # where each station has its own column
    sure: bool = True  # if not, it counts only where it proves to hold numbers
    companions: dict[int, Role] = field(default_factory=dict)
    depth: str | None = None  # where each depth has its own column
    ending: str | None = None  # joins the name that a column of parameters gives

    def companion(self, role: Role, otherwise: int | None = None) -> int | None:
        """Its own column in a role."""
        own = [column for column, its_role in self.companions.items() if its_role is role]
        return own[0] if own else otherwise


@dataclass
class Layout:
    """The roles of a table's columns. A column that is in neither `roles` nor `measures` is left out."""

    roles: dict[Role, list[int]] = field(default_factory=dict)
    measures: list[Measure] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)  # why, where the header shows it
    zone: str | None = None
    date_order: str | None = None
    standard_time: bool = False
    notes: list[str] = field(default_factory=list)
    alternatives: list[str] = field(default_factory=list)  # settings that would reverse a choice in the notes
    rivals: list[int] = field(default_factory=list)  # further columns whose headers name stations
    blind: bool = False  # no header of a date, parameter or value is known, so every column must explain itself

    def column(self, role: Role) -> int | None:
        """The first column in a role."""
        return next(iter(self.roles.get(role, ())), None)

    def assign(self, role: Role, *columns: int) -> None:
        """Give columns a role, in place of any use that they had."""
        self.roles.setdefault(role, []).extend(columns)
        self.measures = [measure for measure in self.measures if measure.column not in columns]
        for column in columns:
            self.left_out.pop(column, None)

    def spare(self, table: Table) -> list[int]:
        """The columns that hold something and have no use, unless the settings or another column account for them."""
        unused = (at for at, why in self.left_out.items() if not why.startswith(("ignored", "goes")))
        return [column for column in sorted((*self.free(table), *unused)) if table.columns[column].count()]

    def taken(self) -> set[int]:
        """The columns whose use is decided."""
        measured = (column for measure in self.measures for column in (measure.column, *measure.companions))
        return {*self.left_out, *measured, *(column for columns in self.roles.values() for column in columns)}

    def free(self, table: Table) -> list[int]:
        """The columns whose use is not decided."""
        taken = self.taken()
        return [column for column in range(len(table.names)) if column not in taken]
