"""How a step is called, and what it cost."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import ParamSpec, TypeVar

from aquafill.workspace.provenance import FileAside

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
        if peak := _peak_bytes():
            self.peak_megabytes[name] = round(peak / 2**20)


def _peak_bytes() -> int | None:
    """The most memory that this process has used so far, where the system tells."""
    with suppress(ImportError):
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    with suppress(ImportError, AttributeError):
        import psutil

        return int(psutil.Process().memory_info().peak_wset)  # only Windows has it
    return None
