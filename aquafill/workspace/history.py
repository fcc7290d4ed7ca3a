"""What was delivered, decided and published, in order of time."""

from contextlib import suppress
from datetime import UTC, datetime

from pydantic import Field

from aquafill.errors import WorkspaceError
from aquafill.phrases import counted
from aquafill.workspace.decisions import Entry
from aquafill.workspace.deliveries import Delivery
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release, releases_in
from aquafill.workspace.states import State

_PRUNED_FILE = "pruned.json"


class _Pruned(Record):
    """What the log says of the releases that are no longer kept, by id."""

    releases: dict[str, Entry] = Field(default_factory=dict)


def _pruned(workspace: Workspace) -> _Pruned:
    path = workspace.store / _PRUNED_FILE
    return _Pruned.read(path, "delete it, and the log omits the pruned releases") if path.exists() else _Pruned()


def _publications(releases: list[Release]) -> dict[str, Entry]:
    entries = {}
    for release in releases:
        with suppress(WorkspaceError):
            made = release.provenance
            lines = [f"Published release {release.id}.", *(change.sentence() for change in made.changes)]
            # Its time is in whole seconds, and it follows what was delivered within that second.
            entries[release.id] = Entry(time=made.created.replace(microsecond=999_999), text="\n".join(lines))
    return entries


def remember(workspace: Workspace, releases: list[Release]) -> None:
    """Keep the log's entries for releases that are about to be pruned. Damage to those entries stops no run."""
    if releases:
        with suppress(WorkspaceError):
            kept = _pruned(workspace).releases | _publications(releases)
            _Pruned(releases=kept).write(workspace.store / _PRUNED_FILE)


def note(workspace: Workspace, text: str) -> None:
    """Record a decision that changes nothing else in the ledger."""
    ledger = Ledger.of(workspace)
    ledger.note(text)
    ledger.commit(workspace)


def _delivered(name: str, number: int, version: Delivery) -> Entry:
    facts = [version.state.value, *(["purged"] if version.purged else [])]
    if version.tables:
        facts.append(
            counted(version.tables.readings, "reading") + (" kept" if version.state is State.CONTINUED else "")
        )
    if version.read_as != name:
        facts.append(f"read as {version.read_as}")
    text = f"Delivered {name}, version {number} ({version.sha256[:12]}): now {', '.join(facts)}."
    return Entry(time=version.arrived, text=text, file=name)


def entries(workspace: Workspace, ledger: Ledger, file: str | None = None) -> list[Entry]:
    """The whole log, or that of one file, oldest first. Deliveries from before format 2 have no time."""
    found = [
        *(_delivered(name, *version) for name, record in ledger.files.items() for version in record.numbered()),
        *ledger.journal,
    ]
    if file:
        names = {file, *(version.read_as for version in ledger.files[file].versions)}
        found = [entry for entry in found if entry.file in names]
    else:
        found += (_pruned(workspace).releases | _publications(releases_in(workspace.releases))).values()
    return sorted(found, key=lambda entry: entry.time or datetime.min.replace(tzinfo=UTC))
