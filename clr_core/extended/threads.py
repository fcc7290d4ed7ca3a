"""Independent solves side by side. Each does the same arithmetic however many cores there are."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

FEWEST_CELLS = 30_000  # on smaller arrays, threads mostly wait for the interpreter
MOST_CELLS = 24_000_000  # in the arrays of all threads together, if there are more than two


def available() -> int:
    """The cores that this process may use, or as many as NUMBA_NUM_THREADS allows."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(cores, int(limit))) if limit.isdigit() else cores


def worth(cells: int) -> int:
    """How many threads to give jobs that each work on an array of so many cells."""
    return 1 if cells < FEWEST_CELLS else min(available(), max(2, MOST_CELLS // cells))


def run(jobs: Sequence[Callable[[], Result]], workers: int) -> list[Result]:
    """The results of the jobs, in order."""
    if min(workers, len(jobs)) < 2:
        return [job() for job in jobs]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(lambda job: job(), jobs))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas() -> Iterator[None]:
    """Keep BLAS to one thread. The products here are small, and its own threads would fight those of `run`."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield
