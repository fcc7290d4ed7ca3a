"""The first half of a run: open the workspace for writing, and take in what has been delivered."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.flows.runner import Runner
from aquafill.tasks.ingest.scan import ingest
from aquafill.workspace.ledger import Ledger, State
from aquafill.workspace.paths import Workspace, plain_disk_errors
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.publishing import clear_leftovers
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.workspace.status import files_aside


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
    for read in (lambda: Ledger.of(workspace), lambda: Release(workspace.current).provenance):
        try:
            read()
        except NewerFormatError:
            raise
        except WorkspaceError:
            continue  # damage is reported by the step that meets it


def take_in(run: Run, runner: Runner) -> tuple[list[FileAside], list[str]]:
    """Ingest and validate. Returns the files that are set aside, and the new ones that are copies of others."""
    workspace, settings, held = run.workspace, run.settings, []
    with runner.timing("ingest"):
        scan = runner.call(ingest, workspace, settings)
        if scan.jobs:
            from aquafill.tasks.ingest.read import read_file

            results = runner.map(read_file, scan.jobs)
    with runner.timing("validate"):
        if scan.jobs:
            from aquafill.tasks.validate.readings import validate

            runner.call(validate, workspace, settings, results)
        if any(delivery.state is State.READ for _, delivery in Ledger.of(workspace).deliveries()):
            from aquafill.tasks.validate.deliveries import screen

            held = runner.call(screen, workspace, settings)
    ledger = Ledger.of(workspace)
    aside, counted = files_aside(ledger), ledger.counted()
    for file in aside:
        if file.name in held:
            runner.held(file)
    copies = [job.name for job in scan.jobs if job.name not in counted and not ledger.files[job.name].waiting]
    return aside + scan.skipped, copies


def require_readings(run: Run, ledger: Ledger, aside: list[FileAside]) -> None:
    """Refuse, with the causes, a workspace that has nothing to publish."""
    counted = ledger.counted()
    if any(tables.readings for _, tables in counted.values()):
        return
    stays = f" Release {run.parent.id} stays current." if run.parent else ""
    if not ledger.files and not aside:
        raise WorkspaceError(f"{run.workspace.inbox} is empty; put your monitoring files in it and run again.{stays}")
    causes = [file.problem for file in aside]
    for name, (_, tables) in counted.items():
        reasons = "; ".join(f"{number:,}: {reason}" for reason, number in tables.set_aside.items())
        causes.append(f"Every value in {name} was set aside ({reasons})." if reasons else f"{name} holds no readings.")
    remedy = (
        "\n".join(causes) or "Every file has been forgotten; deliver others, or restore one with `aquafill accept`."
    )
    raise WorkspaceError(f"There is no usable reading to publish.{stays}\n{remedy}")
