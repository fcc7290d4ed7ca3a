"""The state of a workspace, for people and for monitors."""

import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from aquafill.errors import WorkspaceError
from aquafill.workspace import inbox
from aquafill.workspace.ledger import Delivery, Ledger, State
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.publishing import is_rolled_back
from aquafill.workspace.records import Record
from aquafill.workspace.releases import releases_in
from aquafill.workspace.run import Run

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
    cells_aside: dict[str, dict[str, int]]  # by file, then by reason


def _last_run_file(workspace: Workspace) -> Path:
    return workspace.store / "last_run.json"


def last_run(workspace: Workspace) -> LastRun | None:
    """The record of the newest run, if there is a readable one."""
    try:
        return LastRun.read(_last_run_file(workspace), "the next run writes it anew")
    except WorkspaceError:
        return None


def note_run(workspace: Workspace, outcome: Outcome, problem: str | None = None) -> None:
    """Record that a run has begun, or how it has ended."""
    now, earlier = datetime.now(UTC).replace(microsecond=0), last_run(workspace)
    started = earlier.started if earlier and earlier.outcome == "running" and outcome != "running" else now
    succeeded = now if outcome in {"published", "unchanged"} else earlier.succeeded if earlier else None
    LastRun(outcome=outcome, started=started, succeeded=succeeded, problem=problem).write(_last_run_file(workspace))


def files_aside(ledger: Ledger) -> list[FileAside]:
    """The files whose newest version is held or cannot be read."""
    return [
        FileAside(name=name, state="held" if delivery.state is State.HELD else "unreadable", problem=delivery.problem)
        for name, delivery in ledger.deliveries()
        if delivery.problem
    ]


def inspect(workspace: Workspace) -> Status:
    """Look at a workspace without changing it."""
    run, ledger, last = Run.open(workspace), Ledger.of(workspace), last_run(workspace)
    release, present = run.parent, inbox.list_files(workspace.inbox)
    waiting = {name for name, path in present.items() if inbox.is_new(workspace, ledger.files.get(name), path)}
    waiting |= {name for name, delivery in ledger.deliveries() if _awaits_a_run(delivery)}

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
        files_loaded=len(ledger.counted()),
        files_waiting=sorted(waiting),
        files_aside=files_aside(ledger),
        files_forgotten=[name for name, delivery in ledger.deliveries() if delivery.state is State.FORGOTTEN],
        cells_aside={name: tables.set_aside for name, (_, tables) in ledger.counted().items() if tables.set_aside},
    )


def _awaits_a_run(delivery: Delivery) -> bool:
    accepted_unread = delivery.state is State.LOADED and not (delivery.tables or delivery.problem)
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
    elif run.workspace.current.is_symlink():
        problems.append(f"{run.workspace.current} leads to no whole release; run `aquafill run`.")
    return problems
