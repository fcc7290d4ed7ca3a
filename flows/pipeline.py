"""The order of the steps. It knows nothing of Prefect: a `Runner` decides how each step is called.

Steps are imported where they are first needed, so that a night with nothing new loads no numerical library.
"""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from aquafill.flows.intake import require_readings, take_in, writing
from aquafill.flows.runner import Runner
from aquafill.flows.summary import RunSummary
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.mirror import update_mirror
from aquafill.workspace.paths import disk_problem
from aquafill.workspace.provenance import FileAside
from aquafill.workspace.pruning import tidy
from aquafill.workspace.publishing import clear_leftovers, is_rolled_back, publish
from aquafill.workspace.releases import PROVENANCE_FILE, Release
from aquafill.workspace.run import Run
from aquafill.workspace.status import note_run

if TYPE_CHECKING:
    from aquafill.settings.file import Settings
    from aquafill.tasks.tensor.labelled import Tensor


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
            run = Run.open(workspace, cold=cold)
            summary = _steps(run, runner, describe=describe)
        except Exception as error:
            with suppress(OSError):
                clear_leftovers(workspace)
            with suppress(OSError):
                problem = disk_problem(error, workspace.root) if isinstance(error, OSError) else str(error)
                note_run(workspace, "failed", problem)
            raise
        note_run(workspace, "published" if summary.published else "unchanged")
        if run.settings.publish_to:  # on every night, so that a copy that failed is tried again
            summary = replace(summary, mirrored=runner.call(update_mirror, workspace, run.settings))
    return summary


def _steps(run: Run, runner: Runner, *, describe: bool) -> RunSummary:
    aside, copies = take_in(run, runner)
    ledger, parent = Ledger.of(run.workspace), run.parent
    if parent and not run.cold:
        rolled_back = is_rolled_back(run.workspace, run.settings, parent)
        complete = not any(group.problem for group in parent.provenance.groups)
        if rolled_back or (complete and parent.provenance.fingerprint == run.fingerprint(ledger)):
            tidy(run.workspace, run.settings)
            return RunSummary(parent, published=False, rolled_back=rolled_back, files_aside=aside, copies=copies)
    require_readings(run, ledger, aside)
    staged = _make_release(run, runner, aside)
    _record(run, runner, staged, describe=describe)
    release = runner.call(publish, run.workspace, staged)
    tidy(run.workspace, run.settings)
    return RunSummary(release, published=True, files_aside=aside, copies=copies)


def _make_release(run: Run, runner: Runner, aside: list[FileAside]) -> Release:
    with runner.timing("tensor"):
        from aquafill.tasks.tensor.plan import build_tensors

        plan = runner.call(build_tensors, run)
    with runner.timing("refit"):
        from aquafill.tasks.refit.fit import refit
        from aquafill.tasks.refit.jobs import choose_fits

        fits = runner.map(refit, choose_fits(run, plan))
    with runner.timing("evaluate"):
        from aquafill.tasks.evaluate.skill import evaluate

        fits = runner.map(evaluate, fits)
    with runner.timing("stage"):
        from aquafill.tasks.publish.stage import stage

        staged = runner.call(stage, run, plan, fits, aside)
    with runner.timing("audit"):
        from aquafill.tasks.publish.audit import audit

        runner.call(audit, run, plan, staged)
    if run.settings.summaries:
        with runner.timing("summaries"):
            from aquafill.tasks.publish.summaries import with_summaries

            staged = runner.call(with_summaries, staged, run.settings)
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
        require_readings(run, Ledger.of(workspace), aside)
        tensors = [load_tensor(block) for block in build_tensors(run).blocks]
        clear_leftovers(workspace)
    return run.settings, tensors
