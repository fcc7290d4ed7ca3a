"""A question to a release, as the command line, Python and `[[summaries]]` all put it."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from aquafill.settings.section import Section

Statistic = Literal["mean", "geomean", "total", "percentile", "above", "below", "load", "trend"]
Period = Literal["year", "month", "all"]

_MONTHS = "january february march april may june july august september october november december"


def _names(value: object) -> object:
    return () if value is None else (value,) if isinstance(value, str) else value


def _month(value: object) -> int:
    """From 10, "Oct", "October" or "10-01"."""
    text = str(value).strip().lower()
    for number, name in enumerate(_MONTHS.split(), start=1):
        if text.removesuffix("-01").lstrip("0") == str(number) or (len(text) >= 3 and name.startswith(text)):
            return number
    raise ValueError(f'"{value}" is no month; write its number or name, such as 10 or "October"')


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class Selection(Section):
    """Part of a release; an empty filter passes everything. Dates are local, inclusive, and of a slot's start."""

    station: Names = ()
    parameter: Names = ()
    since: date | None = None
    until: date | None = None

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.since and self.until and self.since > self.until:
            raise ValueError("`since` is later than `until`; swap the two")
        return self


class DrawOptions(Selection):
    """The arguments of `aquafill.draws`."""

    n: int = Field(ge=1)
    seed: int = Field(ge=0)


class Question(Selection):
    """A statistic for each series and period. docs/answers.md describes each key."""

    statistic: Statistic = "mean"
    by: Period | None = None
    threshold: float | None = None
    unit: str | None = None
    percentile: float | None = None
    flow: str | None = None
    flow_station: str | None = None
    year_starts: Annotated[int, BeforeValidator(_month)] = 1
    draws: int = Field(default=400, ge=20, le=100_000)
    seed: int = Field(default=0, ge=0)

    @property
    def period(self) -> Period:
        return self.by or ("all" if self.statistic == "trend" else "year")

    @property
    def percent(self) -> float:
        """Which percentile is asked for. `threshold` may say it too."""
        return self.percentile or self.threshold or 0.0

    @property
    def title(self) -> str:
        """Such as "Slots above 10 mg/L, by year from October"."""
        threshold = " ".join(filter(None, (f"{self.threshold or 0:.12g}", self.unit)))
        what = {
            "geomean": "Geometric mean",
            "percentile": f"Percentile {self.percent:g}",
            "above": f"Slots above {threshold}",
            "below": f"Slots below {threshold}",
            "trend": "Trend (seasonal Sen slope)",
        }.get(self.statistic, self.statistic.capitalize())
        start = f" from {_MONTHS.split()[self.year_starts - 1].capitalize()}" if self.year_starts > 1 else ""
        by = {"year": f", by year{start}", "month": ", by month", "all": ""}[self.period]
        return (
            what
            + by
            + (f", since {self.since}" if self.since else "")
            + (f", until {self.until}" if self.until else "")
        )

    @model_validator(mode="after")
    def _options_suit_the_statistic(self) -> Self:
        users = {
            "threshold": ("above", "below", "percentile"),
            "unit": ("above", "below"),
            "percentile": ("percentile",),
            "flow": ("load",),
            "flow_station": ("load",),
        }
        for option, statistics in users.items():
            if getattr(self, option) is not None and self.statistic not in statistics:
                raise ValueError(f'"{self.statistic}" takes no `{option}`; leave it out, or ask for "{statistics[0]}"')
        if self.statistic in {"above", "below"} and self.threshold is None:
            raise ValueError(f'"{self.statistic}" needs a `threshold`, in the unit of the series')
        if self.percentile is not None and self.threshold is not None:
            raise ValueError("`percentile` and `threshold` both say which percentile; leave one out")
        if self.statistic == "percentile" and not 0 < self.percent <= 100:
            raise ValueError('"percentile" needs a `percentile` above 0 and at most 100, such as 90')
        if self.statistic == "trend" and self.period != "all":
            raise ValueError(
                "A trend is one slope per year for all of the record; leave `by` out, and choose years with `since`"
            )
        return self


class PublishedSummary(Question):
    """A question that every release answers, in `summary-NAME.parquet`."""

    name: str | None = Field(default=None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")

    @property
    def table(self) -> str:
        return f"summary-{self.name or f'{self.statistic}-by-{self.period}'}"


class SummarySettings(Section):
    """The part of `aquafill.toml` that asks for summaries."""

    summaries: tuple[PublishedSummary, ...] = ()

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> tuple[PublishedSummary, ...]:
        """The questions in the settings that a release records."""
        return cls.model_validate({"summaries": settings.get("summaries", ())}).summaries

    @field_validator("summaries")
    @classmethod
    def _one_file_each(cls, summaries: tuple[PublishedSummary, ...]) -> tuple[PublishedSummary, ...]:
        tables = [summary.table.lower() for summary in summaries]
        for table in tables:
            if tables.count(table) > 1:
                raise ValueError(f"two summaries would both be {table}.parquet; give each a `name` of its own")
        return summaries
