"""The order of the steps. It knows nothing of Prefect: a `Runner` decides how each step is called.

Steps are imported where they are first needed, so that a night with nothing new loads no numerical library.
"""

from __future__ import annotations

import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.flows.summary import RunSummary
from aquafill.tasks.ingest.scan import ingest
from aquafill.workspace.ledger import Ledger, State
from aquafill.workspace.paths import Workspace, disk_problem, plain_disk_errors
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.publishing import clear_leftovers, is_pinned, publish, tidy
from aquafill.workspace.releases import PROVENANCE_FILE, Release
from aquafill.workspace.run import Run
from aquafill.workspace.status import files_aside, note_run

if TYPE_CHECKING:
    from aquafill.settings.file import Settings
    from aquafill.tasks.tensor.labelled import Tensor

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Runner:
    """Calls each step in this process. The Prefect flow overrides `call`, `map` and `held`."""

    def __init__(self) -> None:
        self.timings: dict[str, float] = {}
        self.peak_megabytes: dict[str, float] = {}

    def call(self, step: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """Run one step."""
        return step(*args, **kwargs)

    def map(self, step: Callable[[Item], Result], items: list[Item]) -> list[Result]:
        """Run one step on items that do not depend on each other."""
        return [step(item) for item in items]

    def held(self, file: FileAside) -> None:
        """Hear that a delivery has just been held. This comes at once, as the run may yet fail."""

    @contextmanager
    def timing(self, name: str) -> Iterator[None]:
        """Note the time that a part of the run takes, and the process's peak memory at its end."""
        start = time.perf_counter()
        yield
        self.timings[name] = round(time.perf_counter() - start, 3)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        self.peak_megabytes[name] = round(peak / (2**20 if sys.platform == "darwin" else 2**10))


def run_pipeline(
    directory: str | os.PathLike[str] = ".",
    *,
    cold: bool = False,
    wait: float = 0,
    describe: bool = True,
    runner: Runner | None = None,
) -> RunSummary:
    """Bring a workspace's release up to date with its inbox and settings.

    Args:
        directory: the workspace.
        cold: ignore earlier factors, and publish even if nothing has changed.
        wait: seconds to wait for another writer before giving up.
        describe: write the release's report and data package.
        runner: how to call the steps; in this process by default.
    """
    runner = runner or Runner()
    with writing(directory, wait) as workspace:
        try:
            note_run(workspace, "running")
            summary = _steps(Run.open(workspace, cold=cold), runner, describe=describe)
        except Exception as error:
            with suppress(OSError):
                clear_leftovers(workspace)
            with suppress(OSError):
                problem = disk_problem(error, workspace.root) if isinstance(error, OSError) else str(error)
                note_run(workspace, "failed", problem)
            raise
        note_run(workspace, "published" if summary.published else "unchanged")
    return summary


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


def _steps(run: Run, runner: Runner, *, describe: bool) -> RunSummary:
    aside, copies = take_in(run, runner)
    ledger, parent = Ledger.of(run.workspace), run.parent
    if parent and not run.cold:
        pinned = is_pinned(run.workspace, run.settings, parent)
        complete = not any(group.problem for group in parent.provenance.groups)
        if pinned or (complete and parent.provenance.fingerprint == run.fingerprint(ledger)):
            tidy(run.workspace, run.settings)
            return RunSummary(parent, published=False, rolled_back=pinned, files_aside=aside, copies=copies)
    _require_readings(run, ledger, aside)
    staged = _make_release(run, runner, aside)
    _record(run, runner, staged, describe=describe)
    release = runner.call(publish, run.workspace, staged)
    tidy(run.workspace, run.settings)
    return RunSummary(release, published=True, files_aside=aside, copies=copies)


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


def _require_readings(run: Run, ledger: Ledger, aside: list[FileAside]) -> None:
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


def _make_release(run: Run, runner: Runner, aside: list[FileAside]) -> Release:
    with runner.timing("tensor"):
        from aquafill.tasks.tensor.plan import build_tensors

        plan = runner.call(build_tensors, run)
    with runner.timing("refit"):
        from aquafill.tasks.refit.fit import refit
        from aquafill.tasks.refit.jobs import choose_fits

        fits = runner.map(refit, choose_fits(run, plan))
    with runner.timing("stage"):
        from aquafill.tasks.publish.stage import stage

        staged = runner.call(stage, run, plan, fits, aside)
    with runner.timing("audit"):
        from aquafill.tasks.publish.audit import audit

        runner.call(audit, run, plan, staged)
    return staged


def _record(run: Run, runner: Runner, staged: Release, *, describe: bool) -> None:
    from aquafill.tasks.publish.datapackage import write_datapackage

    if describe:
        with runner.timing("report"):
            from aquafill.report.page import write_report

            runner.call(write_report, staged, run.parent)
    measured = {"timings": runner.timings, "peak_megabytes": runner.peak_megabytes}
    staged.provenance.model_copy(update=measured).write(staged.path / PROVENANCE_FILE)
    if describe:
        runner.call(write_datapackage, staged)


def load_tensors(directory: str | os.PathLike[str] = ".") -> tuple[Settings, list[Tensor]]:
    """Take in new files, and give the tensors that a run would fit. Publishes nothing."""
    from aquafill.tasks.tensor.labelled import load_tensor
    from aquafill.tasks.tensor.plan import build_tensors

    with writing(directory) as workspace:
        run = Run.open(workspace)
        aside, _ = take_in(run, Runner())
        _require_readings(run, Ledger.of(workspace), aside)
        tensors = [load_tensor(block) for block in build_tensors(run).blocks]
        clear_leftovers(workspace)
    return run.settings, tensors
