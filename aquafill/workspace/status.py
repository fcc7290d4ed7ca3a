"""The state of a workspace, for people and for monitors."""

import os
import time
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from typing import Literal

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import inbox
from aquafill.workspace.account import Change, Conflict, Feed
from aquafill.workspace.decisions import Rejection
from aquafill.workspace.deliveries import Delivery
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.mirror import mirror_problem
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.publishing import is_rolled_back
from aquafill.workspace.records import Record
from aquafill.workspace.releases import releases_in
from aquafill.workspace.run import Run
from aquafill.workspace.states import COUNTING, TURNED_DOWN, State

# A network with no reading this recent is an archive: its feeds are judged by its newest reading, not by the clock.
_ARCHIVE_AGE = timedelta(days=365)

Outcome = Literal["running", "published", "unchanged", "failed"]


class LastRun(Record):
    """How the newest run ended, and when one last succeeded."""

    outcome: Outcome
    started: datetime
    succeeded: datetime | None = None
    problem: str | None = None


class Status(Record):
    """What `aquafill status --json` prints."""

    state: Literal["ok", "new", "stale", "failing"]
    problems: list[str]
    release: str | None
    published: datetime | None
    rows: dict[str, int]
    rolled_back: bool
    up_to_date: bool  # whether the current release stands for the loaded files and the settings
    releases: list[str]
    last_run: LastRun | None
    files_loaded: int
    files_waiting: list[str]
    files_aside: list[FileAside]
    files_forgotten: list[str]
    cells_aside: dict[str, dict[str, int]]  # quarantined values, by file, then by reason
    withdrawn: list[Change]  # from the current release
    conflicts: list[Conflict]  # those that no order settles
    rejections: list[Rejection]
    pinned: dict[str, str]
    silent_feeds: list[Feed]
    unmatched_patterns: list[str]


def last_run(workspace: Workspace) -> LastRun | None:
    """The record of the newest run, if there is a readable one."""
    try:
        return LastRun.read(workspace.last_run, "the next run writes it anew")
    except WorkspaceError:
        return None


def note_run(workspace: Workspace, outcome: Outcome, problem: str | None = None) -> None:
    """Record that a run has begun, or how it has ended."""
    now, earlier = datetime.now(UTC).replace(microsecond=0), last_run(workspace)
    started = earlier.started if earlier and earlier.outcome == "running" and outcome != "running" else now
    succeeded = now if outcome in {"published", "unchanged"} else earlier.succeeded if earlier else None
    LastRun(outcome=outcome, started=started, succeeded=succeeded, problem=problem).write(workspace.last_run)


def files_aside(ledger: Ledger) -> list[FileAside]:
    """The versions that are held, and the newest or counting ones that cannot be read."""
    aside = [
        FileAside(name=name, state="held" if version.state is State.HELD else "unreadable", problem=version.problem)
        for name, record in ledger.files.items()
        for version in record.versions
        if version.problem and (version is record.newest or version.state is not State.UNREADABLE)
    ]
    return list({(file.name, file.problem): file for file in aside}.values())


def silent_feeds(feeds: list[Feed], now: datetime) -> list[Feed]:
    """The feeds that are overdue, those that fell silent last first."""
    newest = max((feed.last for feed in feeds), default=now)
    today = newest if now - newest > _ARCHIVE_AGE else now
    return sorted((feed for feed in feeds if feed.due < today), key=lambda feed: (today - feed.last, feed.station))


def unmatched_patterns(settings: Settings, ledger: Ledger, present: list[str]) -> list[str]:
    """The patterns of `[[files]]`, and the folders of `[[groups]]`, that fit no file which was ever delivered."""
    names = {*present, *ledger.files, *(version.read_as for _, version in ledger.deliveries())}
    names |= {f"{part.delivery.read_as}/{entry}" for part in ledger.counted() for entry in part.tables.entries}
    folders = [folder for group in settings.groups for folder in group.folders]
    return [table.pattern for table in settings.files if not any(map(table.matches, names))] + [
        folder
        for folder in folders
        if not any(fnmatchcase(name, f"{folder.strip('/').removeprefix('inbox/')}/*") for name in names)
    ]


def inspect(workspace: Workspace) -> Status:
    """Look at a workspace without changing it."""
    run, ledger, last = Run.open(workspace), Ledger.of(workspace), last_run(workspace)
    release, present = run.parent, inbox.list_files(workspace.inbox)
    waiting = set(inbox.new_files(workspace, ledger, present))
    waiting |= {name for name, delivery in ledger.deliveries() if _awaits_a_run(delivery)}
    too_large = [file for name in present if (file := inbox.too_large(name, present[name], run.settings.max_file_gb))]
    too_large = [file for file in too_large if file.name in waiting]
    newest = {part.name: part.tables for part in ledger.counted()}

    problems = _failures(run, last)
    state: Literal["ok", "new", "stale", "failing"] = "failing" if problems else "ok" if release else "new"
    since = last.succeeded if last else release.provenance.created if release else None
    oldest = (
        since.timestamp() if since else min((path.stat().st_ctime for path in present.values()), default=time.time())
    )
    if time.time() - oldest > timedelta(hours=run.settings.stale_hours).total_seconds():
        state = "failing" if problems else "stale"
        problems.append(
            f"No run has succeeded for over {run.settings.stale_hours:g} hours; check that the schedule is served."
        )
    return Status(
        state=state,
        problems=problems,
        release=release.id if release else None,
        published=release.provenance.created if release else None,
        rows=release.provenance.rows if release else {},
        rolled_back=bool(release and is_rolled_back(workspace, run.settings, release)),
        up_to_date=bool(release and release.provenance.fingerprint == run.fingerprint(ledger)),
        releases=[kept.id for kept in releases_in(workspace.releases)],
        last_run=last,
        files_loaded=len(newest),
        files_waiting=sorted(waiting.difference(file.name for file in too_large)),
        files_aside=files_aside(ledger) + too_large,
        files_forgotten=[name for name, record in ledger.files.items() if record.newest.state in TURNED_DOWN],
        cells_aside={name: tables.quarantined for name, tables in newest.items() if tables.quarantined},
        withdrawn=[change for change in release.provenance.changes if change.withdrawn] if release else [],
        conflicts=[found for found in release.provenance.conflicts if found.outcome != "superseded"] if release else [],
        rejections=ledger.rejections,
        pinned=ledger.pins,
        silent_feeds=silent_feeds(release.provenance.feeds, datetime.now(UTC)) if release else [],
        unmatched_patterns=unmatched_patterns(run.settings, ledger, list(present)),
    )


def _awaits_a_run(delivery: Delivery) -> bool:
    accepted_unread = delivery.state in COUNTING and not (delivery.tables or delivery.problem)
    return accepted_unread or delivery.state in {State.COPIED, State.READ}


def _failures(run: Run, last: LastRun | None) -> list[str]:
    problems = []
    if last and last.outcome == "failed":
        problems.append(f"The last run failed: {last.problem}")
    if last and last.outcome == "running" and not run.workspace.is_locked() and last_run(run.workspace) == last:
        problems.append("The last run died before it finished; the next run takes up its work.")
    if run.parent:
        problems += [
            f"{run.parent.path / file} is damaged; run `aquafill run --cold`." for file in run.parent.damaged_tables()
        ]
        problems += [group.problem for group in run.parent.provenance.groups if group.problem]
    elif os.path.lexists(run.workspace.current):
        problems.append(f"{run.workspace.current} leads to no whole release; run `aquafill run`.")
    if problem := mirror_problem(run.workspace, run.settings):
        problems.append(problem)
    return problems
