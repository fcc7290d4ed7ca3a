"""Hold tonight's deliveries against the history, loading no more of it than they need."""

import logging
from functools import cached_property

import polars as pl

from aquafill.series.decided import find_jumped, find_rejected
from aquafill.series.stored import Stored, load_stored
from aquafill.tasks.validate import evidence, runs
from aquafill.workspace.decisions import Jump
from aquafill.workspace.deliveries import Counted, Delivery, Period
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.phrases import count, some
from aquafill.workspace.run import Run

logger = logging.getLogger(__name__)

_FIRST_TRY = 200_000  # readings of the newest deliveries
_SAME = ["series", "time", "value", "censoring"]


class Comparison:
    """The evidence against some arrivals. Nothing is loaded until one of them needs it."""

    def __init__(self, run: Run, ledger: Ledger, arrivals: list[Counted]) -> None:
        self._run, self._ledger, self._history = run, ledger, ledger.counted()
        self._known = {part.delivery.sha256 for part in self._history}
        self._arrivals = arrivals
        self._runs: dict[str, pl.DataFrame] = {}
        spans = [part.delivery.span for part in self._history if part.delivery.span]
        self._record = Period(min(span.start for span in spans), max(span.end for span in spans)) if spans else None

    def evidence(self, arrival: Counted, replaced: Delivery | None) -> list[str]:
        """Why an arrival should be held. `replaced` is the version that would stop counting."""
        if not self._history or (arrival.delivery.sha256 in self._known and not replaced):
            return []
        series, new = self._loaded.series, self._rows_of(arrival.delivery)
        found = evidence.find_losses(self._elsewhere(replaced), self._rows_of(replaced)) if replaced else []
        # Values in the wrong unit or column often fail the range check, so those are evidence too.
        fresh = new.filter("fresh", pl.col("accepted") | pl.col("impossible"))
        if fresh.is_empty():
            return found
        levels = evidence.mostly_measured(fresh, series, ["series"])
        columns = evidence.mostly_measured(fresh, series, ["series"], ["parameter", "unit"])
        self._runs[arrival.tables.id] = far = runs.far_runs(fresh, self._recent, self._usual)
        return [
            *found,
            *evidence.find_strays(new, self._recent, self._record),
            *(
                evidence.find_swaps(columns, self._usual, series)
                or evidence.find_jumps(levels, self._usual, series)
                or runs.describe_lasting(far, series)
            ),
        ]

    def jumps(self, arrival: Counted) -> list[Jump]:
        """The readings of an admitted arrival that are too few to hold it, and too far to trust. Notes them on it."""
        far = self._runs.get(arrival.tables.id)
        if far is None or far.is_empty():
            return []
        far = far.join(self._loaded.sources, on="source").sort("source")
        titles = [f"{row['parameter']} at {row['station']}" for row in far.iter_rows(named=True)]
        arrival.tables.notes.append(
            f"Flagged suspect, as about a thousandfold from the history: {count(int(far['new'].sum()), 'reading')} "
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
        logger.info("Comparing %s with the history", count(len(self._arrivals), "new file"))
        names = {arrival.name for arrival in self._arrivals}
        spans = [span for arrival in self._arrivals if (span := arrival.delivery.span)]
        since = min((span.start for span in spans), default=0)
        newest_first = sorted(self._history, key=lambda part: part.delivery.span or Period(0, 0), reverse=True)
        near, readings = [], 0
        for part in newest_first:
            span = part.delivery.span
            replaceable = part.name in names and part.delivery is self._ledger.files[part.name].loaded
            if readings < _FIRST_TRY or replaceable or not span or (span.end >= since and not part.tables.cut.periods):
                near.append(part)
                readings += part.tables.readings
        chosen = self._load(near)
        if len(near) == len(self._history):
            return chosen
        stored, _, known = chosen
        arriving = stored.sources.filter(pl.col("delivery") >= known)["series"]
        earlier = stored.rows.filter(stored.sources["delivery"].gather(stored.rows["source"]) < known)
        served = earlier["series"].value_counts().filter(pl.col("count") >= evidence.RECENT)["series"]
        return chosen if arriving.is_in(served.implode()).all() else self._load(self._history)

    def _load(self, history: list[Counted]) -> tuple[Stored, dict[str, int], int]:
        parts = {part.tables.id: part for part in history}
        known = len(parts)
        parts |= {part.tables.id: part for part in self._arrivals if part.tables.id not in parts}
        return load_stored(self._run, list(parts.values())), {key: at for at, key in enumerate(parts)}, known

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
        """The rows that would count without a version: all, if its bytes come back under another name."""
        twin = any(part.delivery.sha256 == replaced.sha256 for part in self._arrivals)
        return self._rows if twin else self._rows.filter(pl.col("delivery") != self._place(replaced))
