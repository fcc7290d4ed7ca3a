"""`provenance.json`: how a release came to be."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from aquafill.version import RELEASE_FORMAT
from aquafill.workspace.account import Change, Conflict, Feed
from aquafill.workspace.records import Record


class InputRecord(Record):
    """A file whose readings are in the release."""

    name: str
    sha256: str
    content_key: str = Field(alias="meaning")  # changes with the bytes, and with the way they are read
    change: Literal["new", "replaced", "read again", "unchanged"]  # since the parent release
    readings: int
    duplicates: int
    unbounded: int  # non-detects that came with no limit
    quarantined: dict[str, int] = Field(alias="set_aside")  # values, by reason
    notes: list[str]
    read_as: str | None = None  # the path under which it was first loaded, where that is another
    earlier: list[str] = Field(default_factory=list)  # hashes of its earlier versions that still count in part
    earlier_readings: int = 0

    @property
    def set_aside(self) -> dict[str, int]:
        """`quarantined`, under the name that it has in `provenance.json`."""
        return self.quarantined


class FileAside(Record):
    """A file with a version that does not count, and that the steward should hear of."""

    name: str
    state: Literal["unreadable", "held", "changing", "forgotten"]
    problem: str


class GroupRecord(Record):
    """Series that share a slot and are fitted apart from other groups."""

    name: str
    slot: str
    slot_source: Literal["settings", "inferred", "provisional"]
    problem: str | None = None  # why the group still shows its last results


class BlockRecord(Record):
    """Stations that are fitted together. Its factors are in `model/NAME.npz`."""

    name: str
    group: str
    stations: list[str]
    fingerprint: str
    fitting: dict[str, Any]
    start: Literal["cold", "warm", "kept"]
    reason: str | None = None  # why the fit was cold
    passes: int = 0
    validation_error: float | None = None
    readings: int = 0  # filled cells
    skill_readings: int = 0  # filled cells when the skill was last measured
    solved_slots: int | None = None  # where only part of the record was solved again, how many slots that was
    learned_readings: int = 0  # filled cells when the whole record was last solved
    unlearned_readings: int = 0  # those that have come, gone or shared a slot with a change since then
    parameters: list[str] = Field(default_factory=list)  # each as JSON: name and unit
    notes: list[str] = Field(default_factory=list)
    timings: dict[str, float] = Field(default_factory=dict)


class Layout(Record):
    """Which rules place the readings. A workspace keeps those that it began with until its owner asks."""

    own_slots: bool = False  # each rhythm has its own slot, and a stamp a few seconds early stays in its slot
    sampled_depths: bool = False  # in place of fixed layers


class Provenance(Record):
    """All that is needed to explain a release, or to make it again."""

    format: int = RELEASE_FORMAT
    id: str
    created: datetime
    parent: str | None
    fingerprint: str  # of inputs, settings and version
    versions: dict[str, str]
    settings: dict[str, Any]
    seed: int
    inputs: list[InputRecord]
    withdrawn: list[str]  # names of the parent's inputs that are gone
    files_aside: list[FileAside]
    groups: list[GroupRecord]
    blocks: list[BlockRecord]
    rows: dict[str, int]  # by origin
    suspect_rows: int
    weak_parameters: list[str]  # no better than the seasonal mean
    notes: list[str]
    findings: list[str] = Field(default_factory=list)  # of the tensor step; always shown
    summary_notes: dict[str, list[str]] = Field(default_factory=dict)  # on the answers to `[[summaries]]`, by table
    layout: Layout = Field(default_factory=Layout)
    changes: list[Change] = Field(default_factory=list)  # to the parent's measurements
    conflicts: list[Conflict] = Field(default_factory=list)
    feeds: list[Feed] = Field(default_factory=list)
    # Station, depth, parameter and unit of the series that earlier releases had, so that each keeps its unit.
    retired: list[tuple[str, str | None, str, str | None]] = Field(default_factory=list)
    hashes: dict[str, str]  # SHA-256 of each table and model file
    timings: dict[str, float] = Field(default_factory=dict)  # seconds, by step
    peak_megabytes: dict[str, float] = Field(default_factory=dict)  # of the process, by the end of each step
