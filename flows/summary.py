"""What a run did, in words."""

from collections import Counter
from dataclasses import dataclass, field

from aquafill.flags import Origin
from aquafill.phrases import counted, shortened, some
from aquafill.workspace.mirror import Mirrored
from aquafill.workspace.provenance import BlockRecord, FileAside, GroupRecord, InputRecord, Provenance
from aquafill.workspace.releases import Release


@dataclass(frozen=True)
class RunSummary:
    """The outcome of a run that did not fail."""

    release: Release  # the one that is current now
    published: bool
    rolled_back: bool = False
    files_aside: list[FileAside] = field(default_factory=list)
    copies: list[str] = field(default_factory=list)  # new files with the same bytes as another
    mirrored: Mirrored | None = None

    @property
    def files_read(self) -> list[InputRecord]:
        """The inputs that are new in this run's release."""
        return [record for record in self.release.provenance.inputs if self.published and record.change != "unchanged"]

    @property
    def clean(self) -> bool:
        """Whether no value was quarantined, no file is held or unreadable, and no group or copy failed."""
        failed = any(group.problem for group in self.release.provenance.groups) or (
            self.mirrored and self.mirrored.failed
        )
        return not (failed or self.files_aside or any(record.quarantined for record in self.files_read))

    def lines(self) -> list[str]:
        """The summary, a sentence or an indented detail a line."""
        return [*self._own_lines(), *([self.mirrored.sentence] if self.mirrored else [])]

    def _own_lines(self) -> list[str]:
        aside = [
            f"Not read: {file.problem}" if file.state == "unreadable" else file.problem for file in self.files_aside
        ]
        if self.copies:
            aside.append(f"Counted once, as the same bytes were delivered before: {some(self.copies)}.")
        if not self.published:
            why = (
                "it was rolled back to, and inputs and settings are"
                if self.rolled_back
                else "inputs, settings and version are"
            )
            return [*aside, f"Nothing to publish. Release {self.release.id} stays current: {why} unchanged."]
        provenance = self.release.provenance
        return [
            *_input_lines(self.files_read, provenance.withdrawn),
            *aside,
            *shortened([change.sentence() for change in provenance.changes]),
            *shortened([conflict.sentence() for conflict in provenance.conflicts if conflict.new]),
            *shortened(provenance.notes),
            *(line for group in provenance.groups for line in _group_lines(group, provenance)),
            *provenance.findings,
            *_result_lines(provenance),
            f"Published release {self.release.id}:",
            f"  table   {self.release.lasting_path / 'imputed.parquet'}",
            f"  report  {self.release.lasting_path / 'report.html'}",
        ]


def _input_lines(files: list[InputRecord], withdrawn: list[str]) -> list[str]:
    duplicates = sum(file.duplicates for file in files)
    lines = [
        f"Read {counted(len(files), 'file')}: {counted(sum(file.readings for file in files), 'reading')}"
        + (f", and {counted(duplicates, 'duplicate')} counted once." if duplicates else ".")
        if files
        else "No new file to take in."
    ]
    if again := [file.name for file in files if file.change == "read again"]:
        lines.append(f"Read again, as the settings, a decision or aquafill's version changed: {some(again)}.")
    lines += shortened(
        [
            f"{file.name} keeps {counted(file.earlier_readings, 'reading')} that only its earlier versions hold."
            for file in files
            if file.earlier_readings
        ]
    )
    if withdrawn:
        lines.append(f"No longer among the inputs: {some(withdrawn)}.")
    reasons = sum((Counter(file.quarantined) for file in files), Counter[str]())
    if reasons:
        lines.append(
            f"Quarantined {counted(reasons.total(), 'value')}; quarantine.parquet gives each one's file and line:"
        )
        lines += shortened([f"  {number:,}: {reason}" for reason, number in reasons.most_common()])
    if emptied := [file.name for file in files if not file.readings]:
        lines.append(f"No usable reading came from {some(emptied)}; `aquafill preview` shows why.")
    if unbounded := sum(file.unbounded for file in files):
        lines.append(
            f"{counted(unbounded, 'non-detect')} came with no limit, "
            "and got a bound from the parameter's other readings."
        )
    notes: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            notes.setdefault(note, []).append(file.name)
    return lines + shortened(
        [
            note if names[0] in note else f"{names[0] if len(names) == 1 else counted(len(names), 'file')}: {note}"
            for note, names in notes.items()
        ]
    )


def _group_lines(group: GroupRecord, provenance: Provenance) -> list[str]:
    blocks = [block for block in provenance.blocks if block.group == group.name]
    if group.problem:
        outcome = "keeps its last results" if blocks else "has no results yet"
        return [f'The group "{group.name}" {outcome}. {group.problem}']
    source = {
        "settings": "from the settings",
        "inferred": "inferred from the sampling rhythm, and kept",
        "provisional": "until some series has a second reading",
    }[group.slot_source]
    title = f'Group "{group.name}": slot' if len(provenance.groups) > 1 else "Slot"
    lines = [f"{title} {group.slot} ({source})."]
    if len(blocks) == 1:
        lines.append(f"{_fit(blocks[0]).capitalize()[0]}{_fit(blocks[0])[1:]}.")
    else:
        stations = counted(len({station for block in blocks for station in block.stations}), "station")
        lines.append(
            f"Fitted in {len(blocks)} blocks of series that are sampled together or move together ({stations}):"
        )
        lines += shortened([f"  {block.name}: {_fit(block)}" for block in blocks])
    return lines + list(dict.fromkeys(note for block in blocks if block.start != "kept" for note in block.notes))


def _fit(block: BlockRecord) -> str:
    if block.start == "kept":
        return "unchanged, so not refitted"
    error = "" if block.validation_error is None else f", validation error {block.validation_error:.3f}"
    reason = f", because {block.reason.rstrip('.')}" if block.reason else ""
    work = "factors kept" if block.start == "warm" and not block.passes else counted(block.passes, "pass", "passes")
    if block.solved_slots:
        work = f"factors kept, and {counted(block.solved_slots, 'slot')} solved again"
    return f'{block.start} fit of the model "{block.fitting["model"]}"{reason}: {work}{error}'


def _result_lines(provenance: Provenance) -> list[str]:
    rows = provenance.rows
    lines = [
        f"{counted(sum(rows.values()), 'cell')}: {rows[Origin.MEASURED]:,} measured, "
        f"{rows[Origin.BELOW_LIMIT] + rows[Origin.ABOVE_LIMIT]:,} beyond a limit, {rows[Origin.IMPUTED]:,} imputed; "
        f"{provenance.suspect_rows:,} flagged suspect."
    ]
    if provenance.weak_parameters:
        lines.append(f"No better than the seasonal mean: {', '.join(provenance.weak_parameters)}.")
    return lines
