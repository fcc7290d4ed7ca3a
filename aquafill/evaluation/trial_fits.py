"""Fits of candidate settings on hidden readings, in this process or in several."""

import multiprocessing
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Literal

import numpy as np

from aquafill.errors import FitError
from aquafill.evaluation.scoring import Holdout
from aquafill.models import first_stage
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError
from clr_core.observations import Floats

Stage = Literal["search", "unseen"]
Holdouts = dict[Stage, list[Holdout]]
Result = tuple[Floats, float]

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_worker_holdouts: Holdouts = {}


def squared_misses(holdouts: Sequence[Holdout], settings: ModelSettings) -> Result:
    """Of every scored reading, all infinite if a fit fails; and the seconds that it took."""
    start = time.monotonic()
    try:
        squares = [each.squared_misses(each.pick(first_stage(settings).fit(each.given).predict())) for each in holdouts]
    except ConvergenceError:
        squares = [np.full(each.size, np.inf) for each in holdouts]
    return np.concatenate(squares), time.monotonic() - start


class TrialFits:
    """Runs candidates, as many at a time as there are workers.

    Attributes:
        pace: the seconds that the latest candidates took, at the slowest.
    """

    def __init__(self, holdouts: Holdouts, workers: int, pool: ProcessPoolExecutor | None) -> None:
        self.workers = workers
        self.pace = 0.0
        self._holdouts = holdouts
        self._pool = pool
        self._seconds: list[float] = []

    def run(
        self, stage: Stage, candidates: Sequence[ModelSettings], deadline: float = np.inf, spare_turns: int = 0
    ) -> list[Floats]:
        """The squared misses of the first so many candidates.

        One starts only if it should end with time for `spare_turns` more before `deadline`, on the monotonic clock.
        """
        futures: list[Future[Result]] = []
        running: set[Future[Result]] = set()
        for settings in candidates:
            if len(running) == self.workers:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                self._note(done)
            if time.monotonic() + (1 + spare_turns) * self.pace > deadline:
                break
            futures.append(self._start(stage, settings))
            running.add(futures[-1])
        self._note(running)
        return [future.result()[0] for future in futures]

    def _start(self, stage: Stage, settings: ModelSettings) -> Future[Result]:
        if self._pool:
            return self._pool.submit(_fit_in_worker, stage, settings)
        future: Future[Result] = Future()
        future.set_result(squared_misses(self._holdouts[stage], settings))
        return future

    def _note(self, futures: set[Future[Result]]) -> None:
        self._seconds += [future.result()[1] for future in futures]
        self.pace = max(self._seconds[-2 * self.workers :], default=0.0)


@contextmanager
def trial_fits(holdouts: Holdouts, workers: int) -> Iterator[TrialFits]:
    """With more than one worker, each is a process with one thread and its own copy of the holdouts."""
    if workers == 1:
        yield TrialFits(holdouts, workers, None)
        return
    unset = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _receive, (holdouts,)) as pool:
            yield TrialFits(holdouts, workers, pool)
    except BrokenProcessPool as error:
        raise FitError("A worker process died, perhaps for want of memory; try again with fewer --workers.") from error
    finally:
        for name in unset:
            del os.environ[name]


def _receive(holdouts: Holdouts) -> None:
    _worker_holdouts.update(holdouts)


def _fit_in_worker(stage: Stage, settings: ModelSettings) -> Result:
    return squared_misses(_worker_holdouts[stage], settings)
