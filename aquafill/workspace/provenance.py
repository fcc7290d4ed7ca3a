"""`provenance.json`: how a release came to be."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from aquafill.version import RELEASE_FORMAT
from aquafill.workspace.records import Record


class InputRecord(Record):
    """A file whose readings are in the release."""

    name: str
    sha256: str
    meaning: str
    change: Literal["new", "replaced", "read again", "unchanged"]  # since the parent release
    readings: int
    duplicates: int
    unbounded: int  # non-detects that came with no limit
    set_aside: dict[str, int]  # cells, by reason
    notes: list[str]


class FileAside(Record):
    """A file whose newest version does not count."""

    name: str
    state: Literal["unreadable", "held", "changing"]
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
    layout: Layout = Field(default_factory=Layout)
    hashes: dict[str, str]  # SHA-256 of each table and model file
    timings: dict[str, float] = Field(default_factory=dict)  # seconds, by step
    peak_megabytes: dict[str, float] = Field(default_factory=dict)  # of the process, by the end of each step
