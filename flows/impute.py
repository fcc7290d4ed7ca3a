"""The Prefect flow `impute`: the pipeline with each step as a task."""

import errno
import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from prefect import Task, flow, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.logging.handlers import APILogHandler
from prefect.task_runners import TaskRunner

from aquafill.errors import AquafillError, AuditError
from aquafill.flows import announce
from aquafill.flows.cluster import dask_runner
from aquafill.flows.pipeline import run_pipeline
from aquafill.flows.runner import Arguments, Item, Result, Runner
from aquafill.flows.summary import RunSummary
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside

RETRY_DELAYS = [2.0, 10.0]
_LASTING = {errno.EACCES, errno.EPERM, errno.EROFS, errno.EFBIG, errno.EEXIST, errno.ENOTDIR, errno.EISDIR}


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """Only a fault of the disk or the network can go away by waiting; a bad file or a failed audit cannot."""
    return isinstance(state.data, OSError) and state.data.errno not in _LASTING


def _perform(call: Callable[[], Result]) -> Result:
    _log_to_prefect()
    return call()


def _task(step: Callable[..., Any]) -> Task[[Callable[[], Any]], Any]:
    """A task that makes a prepared call. Prefect neither hashes nor walks what a `partial` holds."""
    task: Task[[Callable[[], Any]], Any] = Task(
        _perform,
        name=step.__name__,
        description=step.__doc__,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=_may_pass,
    )
    vars(task)["__name__"] = step.__name__  # Dask's own name for the work
    return task


def _log_to_prefect() -> None:
    logger = logging.getLogger("aquafill")
    if not any(isinstance(handler, APILogHandler) for handler in logger.handlers):
        logger.setLevel(logging.INFO)
        logger.addHandler(APILogHandler())


class PrefectRunner(Runner):
    """Runs each step as a task, and mapped steps on Dask where the settings ask for it."""

    def __init__(self, workspace: Path, resources: ExitStack) -> None:
        super().__init__()
        self._workspace, self._resources = workspace, resources

    @cached_property
    def _dask(self) -> TaskRunner[Any] | None:
        setting = Workspace(self._workspace).settings().dask
        return self._resources.enter_context(dask_runner(setting)) if setting else None

    def call(self, step: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        result: Result = _task(step)(partial(step, *args, **kwargs))
        return result

    def map(self, step: Callable[[Item], Result], items: list[Item]) -> list[Result]:
        if not (items and self._dask):
            return [self.call(step, item) for item in items]
        futures = [self._dask.submit(_task(step), {"call": partial(step, item)}) for item in items]
        for future in futures:  # no worker may still be writing when a failure ends the run
            future.wait()
        return [future.result() for future in futures]

    def held(self, file: FileAside) -> None:
        announce.emit(announce.DELIVERY_HELD, self._workspace, file=file.name, evidence=file.problem)


@flow(name="impute", persist_result=False)
def impute(directory: str = ".", cold: bool = False, wait: float = 3600) -> RunSummary:
    """Take in new files, refit the model, and publish an audited release.

    Args:
        directory: The workspace.
        cold: Ignore earlier factors.
        wait: Seconds to wait for another run on the same workspace.
    """
    workspace = Path(directory).expanduser().resolve()
    try:
        with ExitStack() as resources:
            summary = run_pipeline(workspace, cold=cold, wait=wait, runner=PrefectRunner(workspace, resources))
    except AquafillError as error:
        if isinstance(error, AuditError):
            announce.emit(announce.AUDIT_FAILED, workspace, reason=str(error))
        announce.leave_artifact(f"# The run failed\n\n{announce.as_text(str(error))}")
        raise
    if summary.published:
        release = summary.release
        announce.emit(
            announce.RELEASE_PUBLISHED,
            workspace,
            release=release.id,
            path=str(release.path),
            rows=release.provenance.rows,
        )
    if summary.mirrored and summary.mirrored.failed:
        announce.emit(announce.COPY_FAILED, workspace, reason=summary.mirrored.sentence)
    announce.leave_artifact(announce.summary_markdown(summary))
    get_run_logger().info("\n".join(summary.lines()))
    return summary
