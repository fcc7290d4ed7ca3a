"""Settings that suit a process of aquafill's own, and that a library must not impose on its caller."""

import gc
import os
import sys

from aquafill.expectations.importing import do_without_connectors

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # from glibc's malloc.h
_CORES_TO_AN_ARENA = 4


def tune_for_run() -> None:
    """Spare a run some costs of its libraries. Call this before Polars is imported, and before a record is read."""
    # A run makes little garbage, and each full collection walks a million objects of the libraries.
    gc.set_threshold(50_000, 20, 20)
    # Pydantic reads the metadata of every installed package in search of plugins: a tenth of a night with no news.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    do_without_connectors()
    _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """Allocators soon give freed memory back, or keep it for one thread. The next step then pays for it again."""
    arenas = -(-(os.cpu_count() or 1) // _CORES_TO_AN_ARENA)
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:10000,narenas:{arenas}")  # that of Polars
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # the one that NumPy uses
            for option, value in ((_M_MMAP_MAX, 0), (_M_TRIM_THRESHOLD, 2**28), (_M_ARENA_MAX, arenas)):
                mallopt(option, value)
