"""Settings that suit a process of aquafill's own, and that a library must not impose on its caller."""

import gc
import os


def tune_for_run() -> None:
    """Spare a run some costs of its libraries. Call this before Polars is imported, and before a record is read."""
    # A run makes little garbage, and each full collection walks a million objects of the libraries.
    gc.set_threshold(50_000, 20, 20)
    # Polars gives freed memory back after half a second, and the next step pays the system for each page again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:4000")
    # Pydantic reads the metadata of every installed package in search of plugins: a tenth of a night with no news.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
