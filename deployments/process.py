"""Settings that suit a process of aquafill's own, and that a library must not impose on its caller."""

import gc
import os


def tune_for_run() -> None:
    """Spend less of a run on memory. Call this before Polars is imported."""
    # A run makes little garbage, and each full collection walks a million objects of the libraries.
    gc.set_threshold(50_000, 20, 20)
    # Polars gives freed memory back after half a second, and the next step pays the system for each page again.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:4000")
