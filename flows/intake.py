"""The first half of a run: open the workspace for writing, and take in what has been delivered."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.flows.runner import Runner
from aquafill.tasks.ingest.scan import ReadJob, ingest, read_jobs
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace, plain_disk_errors
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.publishing import clear_leftovers
from aquafill.workspace.releases import current_release
from aquafill.workspace.run import Run
from aquafill.workspace.states import TURNED_DOWN, State
from aquafill.workspace.status import files_aside
from aquafill.workspace.succession import arrange

if TYPE_CHECKING:
    from aquafill.tasks.ingest.read import ReadResult


@contextmanager
def writing(directory: str | os.PathLike[str], wait: float = 0) -> Iterator[Workspace]:
    """Be the workspace's only writer, once it is known to be of a format that this version may touch."""
    workspace = Workspace.at(directory)
    with plain_disk_errors(workspace.root):
        _refuse_newer(workspace)
        with workspace.locked(wait):
            clear_leftovers(workspace)
            yield workspace


def check_workspace(directory: str | os.PathLike[str]) -> Workspace:
    """Catch the mistakes that need no run to find, before time goes into starting a server."""
    workspace = Workspace.at(directory)
    _refuse_newer(workspace)
    workspace.settings()
    return workspace


def _refuse_newer(workspace: Workspace) -> None:
    for read in (lambda: Ledger.of(workspace), lambda: (release := current_release(workspace)) and release.provenance):
        try:
            read()
        except NewerFormatError:
            raise
        except WorkspaceError:
            continue  # damage is reported by the step that meets it


def take_in(run: Run, runner: Runner) -> tuple[list[FileAside], list[str]]:
    """Ingest and validate. Returns the files that do not count, and the new ones that are copies of others."""
    with runner.timing("ingest"):
        scan = runner.call(ingest, run.workspace, run.settings)
        results = _read(runner, scan.jobs)
    with runner.timing("validate"):
        held, ledger = _admit(run, runner, results)
        # What was just learnt of one version can make an earlier one count again, which must then be read too.
        done = {job.key for job in scan.jobs}
        while done and (jobs := [job for job in read_jobs(run.workspace, run.settings, ledger) if job.key not in done]):
            done |= {job.key for job in jobs}
            more, ledger = _admit(run, runner, _read(runner, jobs))
            held += more
    aside = files_aside(ledger)
    for file in {file.name: file for file in aside if file.name in held and file.state == "held"}.values():
        runner.held(file)
    return aside + scan.skipped, scan.copies


def _read(runner: Runner, jobs: list[ReadJob]) -> list[ReadResult]:
    if not jobs:
        return []
    from aquafill.tasks.ingest.read import read_file

    return runner.map(read_file, jobs)


def _admit(run: Run, runner: Runner, results: list[ReadResult]) -> tuple[list[str], Ledger]:
    """Take each delivery from wherever it stands to a lasting state. Returns the files now held, and the ledger."""
    held = []
    if results:
        from aquafill.tasks.validate.readings import validate

        runner.call(validate, run.workspace, run.settings, results)
    ledger = Ledger.of(run.workspace)
    if any(delivery.state is State.READ for _, delivery in ledger.deliveries()):
        from aquafill.tasks.validate.deliveries import screen

        held = runner.call(screen, run)
        ledger = Ledger.of(run.workspace)
    if arrange(ledger, run.settings):
        from aquafill.tasks.validate.cuts import cut_earlier_versions

        runner.call(cut_earlier_versions, run.workspace, run.settings)
        ledger = Ledger.of(run.workspace)
    return held, ledger


def require_readings(run: Run, ledger: Ledger, aside: list[FileAside]) -> None:
    """Refuse, with the causes, a workspace that has nothing to publish."""
    counted = ledger.counted()
    if any(part.tables.readings for part in counted):
        return
    stays = f" Release {run.parent.id} stays current." if run.parent else ""
    if not (counted or aside or any(delivery.state in TURNED_DOWN for _, delivery in ledger.deliveries())):
        raise WorkspaceError(f"{run.workspace.inbox} is empty; put your monitoring files in it and run again.{stays}")
    causes = [file.problem for file in aside]
    for name, _, _, tables in counted:
        reasons = "; ".join(f"{number:,}: {reason}" for reason, number in tables.quarantined.items())
        causes.append(f"Every value in {name} is quarantined ({reasons})." if reasons else f"{name} holds no readings.")
    remedy = (
        "\n".join(causes)
        or "Every file has been forgotten; deliver others, or restore one with `aquafill accept` or `aquafill revert`."
    )
    raise WorkspaceError(f"There is no usable reading to publish.{stays}\n{remedy}")
