"""Which series share a slot: the groups of the settings, and within `main` one for each rhythm."""

from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

import polars as pl

from aquafill.series.readings import Gathered
from aquafill.settings.file import Settings
from aquafill.settings.tensor import AUTO, DEFAULT_GROUP, GroupSettings
from aquafill.slots import DAY, Slots
from aquafill.tasks.tensor import findings
from aquafill.tasks.tensor.rhythm import Steps, pooled_slot, steps_by_series
from aquafill.tasks.tensor.slotting import DAILY, Earlier, Rhythms
from aquafill.workspace.provenance import GroupRecord, Layout
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SERIES, SERIES_KEY, SOURCES

# A kept slot is worth a word once its series is read this many times as often.
_MUCH_FINER = 2
_EARLIER = {"earlier_group": pl.String, "earlier_block": pl.String, "earlier_readings": pl.Int64}


class Group(NamedTuple):
    """A group's record, and its rows of the series table."""

    record: GroupRecord
    series: pl.DataFrame


def choose_layout(run: Run) -> Layout:
    """A new workspace gets the present rules. An older one keeps its own until the settings ask."""
    depths, asked = run.settings.depth_layers, (run.settings.slot, *(group.slot for group in run.settings.groups))
    if not run.parent:
        return Layout(own_slots=True, sampled_depths=not isinstance(depths, tuple))
    parent = run.parent.provenance
    # Format 1 records the fixed layers as if the settings had given them.
    were_given = parent.format > 1 and parent.settings.get("depth_layers") is not None
    return Layout(
        own_slots=parent.layout.own_slots or AUTO in asked,
        sampled_depths=(parent.layout.sampled_depths or were_given) if depths is None else depths == "sampled",
    )


def with_history(run: Run, series: pl.DataFrame) -> pl.DataFrame:
    """Add each series' `earlier_group`, `earlier_block` and `earlier_readings`; null where the parent lacks it."""
    if not (run.parent and run.parent.is_intact(SERIES.file) and run.parent.is_intact(SOURCES.file)):
        return series.with_columns(pl.lit(None, kind).alias(name) for name, kind in _EARLIER.items())
    counts = run.parent.scan(SOURCES.name).group_by(SERIES_KEY).agg(earlier_readings=pl.col("readings").sum())
    earlier = run.parent.scan(SERIES.name).select(*SERIES_KEY, earlier_group="group", earlier_block="block")
    earlier = earlier.join(counts, on=SERIES_KEY, nulls_equal=True)
    return series.join(earlier.collect(), on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")


class Grouping:
    """The groups of one run, with `notes` and `findings` on how they were chosen."""

    def __init__(self, run: Run, gathered: Gathered, layout: Layout, driven: Collection[int]) -> None:
        self._settings, self._gathered, self._layout, self._driven = run.settings, gathered, layout, driven
        earlier = run.parent.provenance.groups if run.parent else []
        self._kept = {group.name: group.slot for group in earlier if group.slot_source == "inferred"}
        self._was_auto = bool(run.parent and run.parent.provenance.settings.get("slot") == AUTO)
        self.notes: list[str] = []
        self.findings: list[str] = []
        self.groups = list(self._choose(with_history(run, gathered.series)))

    def _choose(self, all_series: pl.DataFrame) -> Iterator[Group]:
        settings, sources = self._settings, self._gathered.sources
        for name, series in _assign_groups(all_series, sources, settings).items():
            length = settings.slot_of(name)
            if not sources.join(series, on="series", how="semi")["readings"].sum():
                if any(group.name == name for group in settings.groups):
                    self.notes.append(f'The group "{name}" matches no reading.')
            elif length and length != AUTO:
                yield Group(GroupRecord(name=name, slot=length, slot_source="settings"), series)
            elif name == DEFAULT_GROUP and self._layout.own_slots:
                yield from self._by_rhythm(series, afresh=length == AUTO)
            else:
                yield self._on_one_slot(name, series, afresh=length == AUTO)

    def _steps(self, series: pl.DataFrame) -> dict[int, Steps]:
        readings = self._gathered.readings.select("series", "time", "accepted")
        return steps_by_series(readings_of(readings, series, len(self._gathered.series)).filter("accepted"))

    def _rhythms(self, series: pl.DataFrame) -> Rhythms:
        return Rhythms(self._steps(series), dict(series["series", "station"].rows()), self._driven)

    def _on_one_slot(self, name: str, series: pl.DataFrame, *, afresh: bool) -> Group:
        slot = (None if afresh else self._kept.get(name)) or pooled_slot(self._steps(series).values())
        if slot and name == DEFAULT_GROUP:
            fitting = self._rhythms(series).slots()
            self._suggest({number: own for number, own in fitting.items() if own != slot})
        record = GroupRecord(name=name, slot=slot or DAILY, slot_source="inferred" if slot else "provisional")
        return Group(record, series)

    def _by_rhythm(self, series: pl.DataFrame, *, afresh: bool) -> Iterator[Group]:
        """With `afresh`, kept slots are all given up on the first night, and later those that no longer fit."""
        rhythms = self._rhythms(series)
        earlier = {
            number: Earlier(self._kept[group], readings)
            for number, group, readings in series["series", "earlier_group", "earlier_readings"].rows()
            if group in self._kept and (self._was_auto or not afresh)
        }
        slots = fitting = rhythms.slots()
        if earlier:
            slots = rhythms.slots(earlier)
            seconds = {slot: Slots(slot).seconds for slot in {*slots.values(), *fitting.values()}}
            finer = {at: own for at, own in fitting.items() if _MUCH_FINER * seconds[own] <= seconds[slots[at]]}
            # A sensor that follows samples is not left averaged to their weeks or months.
            moved = {at: own for at, own in finer.items() if afresh or seconds[own] < DAY < seconds[slots[at]]}
            slots |= moved
            self._suggest({at: own for at, own in finer.items() if at not in moved})
        if not slots:
            yield Group(GroupRecord(name=DEFAULT_GROUP, slot=DAILY, slot_source="provisional"), series)
            return
        parts = series.with_columns(slot=pl.col("series").replace_strict(slots)).partition_by(
            "slot", as_dict=True, include_key=False
        )
        order = sorted(parts, key=lambda key: (key[0] != self._kept.get(DEFAULT_GROUP), -len(parts[key]), key))
        taken = {group.name for group in self._settings.groups}
        for place, (slot,) in enumerate(order):
            name = f"{DEFAULT_GROUP}_{slot}" if place else DEFAULT_GROUP
            while place and name in taken:
                name += "_"
            yield Group(GroupRecord(name=name, slot=slot, slot_source="inferred"), parts[slot,])

    def _suggest(self, better: dict[int, str]) -> None:
        if better:
            self.findings.append(findings.kept_slots(len(better), set(better.values())))


def readings_of(readings: pl.DataFrame, series: pl.DataFrame, all_series: int) -> pl.DataFrame:
    """The readings of some of the workspace's series."""
    return (
        readings if len(series) == all_series else readings.filter(pl.col("series").is_in(series["series"].implode()))
    )


def _assign_groups(left: pl.DataFrame, sources: pl.DataFrame, settings: Settings) -> dict[str, pl.DataFrame]:
    """The series of each group. A series goes, whole, to the first that matches its station or any of its files."""
    groups = {}
    for group in settings.groups:
        stations = [name for name in left["station"].unique() if _matches_station(group, name)]
        files = [name for name in sources["read_as"].unique() if _matches_folder(group, name)]
        from_files = sources.filter(pl.col("read_as").is_in(files))["series"].implode()
        chosen = pl.col("station").is_in(stations) | pl.col("series").is_in(from_files)
        groups[group.name], left = left.filter(chosen), left.filter(~chosen)
    groups[DEFAULT_GROUP] = pl.concat([groups.get(DEFAULT_GROUP, left.clear()), left]).sort("series")
    return groups


def _matches_station(group: GroupSettings, station: str) -> bool:
    return any(fnmatchcase(station.casefold(), pattern.casefold()) for pattern in group.stations)


def _matches_folder(group: GroupSettings, file: str) -> bool:
    return any(fnmatchcase(file, f"{folder.strip('/').removeprefix('inbox/')}/*") for folder in group.folders)
