"""Hold tonight's deliveries against the history, loading no more of it than they need."""

import logging
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from aquafill.phrases import counted, some
from aquafill.series.decided import find_jumped, find_rejected
from aquafill.series.stored import Stored, load_stored
from aquafill.slots import YEAR
from aquafill.tasks.validate import evidence, runs
from aquafill.workspace.decisions import Jump
from aquafill.workspace.deliveries import Counted, Delivery, Period
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.run import Run

logger = logging.getLogger(__name__)

_NEWEST_READINGS = 100_000
_LONGEST_MEMORY = 10 * YEAR * 1_000_000  # in microseconds
_MOST_PERIODS = 16
_SAME = ["series", "time", "value", "censoring"]


class Comparison:
    """The evidence against some arrivals. Nothing is loaded until one of them needs it."""

    def __init__(self, run: Run, ledger: Ledger, arrivals: list[Counted]) -> None:
        self._run, self._ledger, self._history = run, ledger, ledger.counted()
        self._known = {part.delivery.identity for part in self._history}
        self._arrivals = arrivals
        self._runs: dict[str, pl.DataFrame] = {}
        self._spans = sorted(
            (part.delivery.span, part.tables.id) for part in (*self._history, *arrivals) if part.delivery.span
        )

    def evidence(self, arrival: Counted, replaced: Delivery | None, since: int | None = None) -> list[str]:
        """Why an arrival should be held. `replaced` would stop counting, or else only from the instant `since` on."""
        if since is not None and replaced and replaced.span and replaced.span.end < since:
            replaced = None
        if arrival.delivery.identity in self._known and not replaced:
            return []
        return self._strays(arrival) + (self._against_history(arrival, replaced, since) if self._history else [])

    def _strays(self, arrival: Counted) -> list[str]:
        """Tonight's other files speak of its dates as well as earlier ones do."""
        own = arrival.delivery.span
        if not own or self._spans[0][1] != arrival.tables.id:
            return []
        others = [span for span, key in self._spans if key != arrival.tables.id]
        record = others and Period(others[0].start, max(span.end for span in others))
        if not (record and evidence.is_far_before(own.start, record)):
            return []
        is_own = pl.col("delivery") == self._place(arrival.delivery)
        return evidence.find_strays(self._rows.filter(is_own), self._rows.filter(~is_own), record)

    def _against_history(self, arrival: Counted, replaced: Delivery | None, since: int | None) -> list[str]:
        series, new = self._loaded.series, self._rows_of(arrival.delivery)
        found = evidence.find_losses(self._elsewhere(replaced), self._rows_of(replaced), since) if replaced else []
        # Values in the wrong unit or column often fail the range check, so those are evidence too.
        fresh = new.filter("fresh", pl.col("accepted") | pl.col("impossible"))
        if fresh.is_empty():
            return found
        levels = evidence.mostly_measured(fresh, series, ["series"])
        columns = evidence.mostly_measured(fresh, series, ["series"], ["parameter", "unit"])
        self._runs[arrival.tables.id] = far = runs.far_runs(fresh, self._recent, self._usual)
        return [
            *found,
            *(
                evidence.find_swaps(columns, self._usual, series)
                or evidence.find_jumps(levels, self._usual, series)
                or runs.describe_lasting(far, series)
            ),
        ]

    def news(self, arrival: Counted, earlier: Delivery) -> list[Period] | None:
        """The periods in which an arrival has readings that its earlier version lacks; None if that is everywhere."""
        if not (earlier.span and arrival.delivery.span and earlier.span.overlaps(arrival.delivery.span)):
            return None
        rows, key = self._rows_of(arrival.delivery), [*_SAME, "accepted"]
        fresh = rows.join(self._rows_of(earlier), on=key, how="anti", nulls_equal=True)["time"]
        times = rows["time"].unique().sort()
        places = times.is_in(fresh.implode()).arg_true().to_numpy()
        # Where there are too many runs of new instants, those closest together become one.
        gaps = np.diff(places)
        ends = np.sort([at for at in np.argsort(gaps, kind="stable")[-_MOST_PERIODS:] if gaps[at] > 1]).astype(int)
        instants = times.dt.epoch("us").to_numpy()[places]
        return [Period(int(run[0]), int(run[-1])) for run in np.split(instants, ends + 1) if len(run)]

    def jumps(self, arrival: Counted) -> list[Jump]:
        """The readings of an admitted arrival that are too few to hold it, and too far to trust. Notes them on it."""
        far = self._runs.get(arrival.tables.id)
        if far is None or far.is_empty():
            return []
        far = far.join(self._loaded.sources, on="source").sort("source")
        titles = [f"{row['parameter']} at {row['station']}" for row in far.iter_rows(named=True)]
        arrival.tables.notes.append(
            f"Flagged suspect, as about a thousandfold from the history: {counted(int(far['new'].sum()), 'reading')} "
            f"({some(titles)})."
        )
        return [
            Jump(
                **{key: row[f"source_{key}"] for key in ("station", "depth", "parameter")},
                **{key: row[key] for key in ("unit", "least", "most")},
                period=Period(row["start"], row["end"]),
            )
            for row in far.iter_rows(named=True)
        ]

    @property
    def _loaded(self) -> Stored:
        return self._chosen[0]

    @cached_property
    def _chosen(self) -> tuple[Stored, dict[str, int], int]:
        """The rows, each table's number among them, and how many of the first are history."""
        logger.info("Comparing %s with the history", counted(len(self._arrivals), "new file"))
        parts = {part.tables.id: part for part in self._near_history()}
        known = len(parts)
        parts |= {part.tables.id: part for part in self._arrivals if part.tables.id not in parts}
        return load_stored(self._run, list(parts.values())), {key: at for at, key in enumerate(parts)}, known

    def _near_history(self) -> Iterator[Counted]:
        """The newest deliveries, enough more to hold every series' recent readings, and those beside an arrival."""
        replaceable = {id(self._ledger.files[arrival.name].loaded) for arrival in self._arrivals}
        spans = {span for arrival in self._arrivals if (span := arrival.delivery.span)}
        newest_first = sorted(self._history, key=lambda part: (part.delivery.span or Period(0, 0)).end, reverse=True)
        newest = next((part.delivery.span.end for part in newest_first if part.delivery.span), 0)
        readings, served = 0, Counter[str]()
        for part in newest_first:
            span, tables = part.delivery.span, part.tables
            wanted = served[tables.series_key] < evidence.RECENT and span and newest - span.end < _LONGEST_MEMORY
            recent = wanted or readings < _NEWEST_READINGS
            beside = not span or (not tables.cut.periods and any(map(span.overlaps, spans)))
            if recent or beside or id(part.delivery) in replaceable:
                readings += tables.readings
                served[tables.series_key] += tables.shortest_series
                yield part

    @cached_property
    def _rows(self) -> pl.DataFrame:
        """The rows of the arriving series, each with its `delivery`, and whether it is history that `jumped`."""
        stored, ledger = self._loaded, self._ledger
        rejected = find_rejected(stored, ledger.rejections, self._run.settings.timezone)["row"]
        unmarked = pl.repeat(False, len(stored.rows), eager=True)
        return stored.rows.select(*_SAME, "source", "accepted", "impossible").with_columns(
            delivery=stored.sources["delivery"].gather(stored.rows["source"]),
            jumped=unmarked.clone().scatter(find_jumped(stored, ledger.jumps), True),
            rejected=unmarked.clone().scatter(rejected, True),
        )

    @cached_property
    def _earlier(self) -> pl.DataFrame:
        known = self._chosen[2]
        arriving = self._loaded.sources.filter(pl.col("delivery") >= known)["series"].unique()
        return self._rows.filter(pl.col("delivery") < known, pl.col("series").is_in(arriving.implode()))

    @cached_property
    def _recent(self) -> pl.DataFrame:
        """The newest positive measurements of each arriving series, in order of time."""
        usable = (pl.col("accepted") & ~pl.col("rejected")) | pl.col("jumped")
        rows = self._earlier.filter(usable, pl.col("censoring") == 0, pl.col("value") > 0)
        rows = rows.select("series", "time", "value", "jumped").sort("series", "time", "value")
        rows = rows.filter(
            (pl.col("series").diff() != 0)
            | (pl.col("time").diff().dt.total_microseconds() != 0)
            | pl.col("value").diff().ne_missing(0)
        )
        return rows.group_by("series", "jumped").tail(evidence.RECENT).sort("series", "time", "value")

    @cached_property
    def _usual(self) -> pl.DataFrame:
        return evidence.summarise(self._recent.filter(~pl.col("jumped")))

    @cached_property
    def _by_delivery(self) -> dict[tuple[int, ...], pl.DataFrame]:
        """The rows of each arrival and of what it may replace. Those that the history lacks are `fresh`."""
        _, places, known = self._chosen
        versions = (self._ledger.files[arrival.name].loaded for arrival in self._arrivals)
        wanted = {places.get(part.tables.id) for part in (*self._arrivals, *versions) if part and part.tables}
        old = self._rows.filter(pl.col("delivery") < known, pl.col("delivery").is_in(list(wanted)))
        new = self._rows.filter(pl.col("delivery") >= known).with_row_index("at")
        fresh = new.join(self._earlier, on=_SAME, how="anti", nulls_equal=True).filter(~pl.col("rejected"))["at"]
        new = new.with_columns(fresh=pl.repeat(False, len(new), eager=True).scatter(fresh, True)).drop("at")
        return pl.concat([old.with_columns(fresh=False), new]).partition_by("delivery", as_dict=True)

    def _place(self, version: Delivery) -> int:
        return self._chosen[1].get(version.tables.id, -1) if version.tables else -1

    def _rows_of(self, version: Delivery) -> pl.DataFrame:
        return self._by_delivery.get((self._place(version),), self._rows.clear().with_columns(fresh=False))

    def _elsewhere(self, replaced: Delivery) -> pl.DataFrame:
        """The rows that would count without a version: all, if its bytes stay or come back under another name."""
        arriving = {part.name: part.delivery for part in self._arrivals}
        coming = (arriving.get(name) or record.loaded for name, record in self._ledger.files.items())
        twin = any(version and version.identity == replaced.identity for version in coming)
        return self._rows if twin else self._rows.filter(pl.col("delivery") != self._place(replaced))
