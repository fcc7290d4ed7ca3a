"""Kill runs at random moments over a sequence of deliveries, while a reader keeps reading `current`.

    python benchmarks/soak.py [KILLS] [--no-links]

Runs are forked from a process that has imported everything, so that the kills land in the work and not in start-up.
With `--no-links` they have no links, `fcntl` or `resource` either.
"""

import argparse
import hashlib
import json
import multiprocessing
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import polars as pl
import processes  # noqa: F401  (makes the tests' helpers importable)
from without_posix import take_away
from workspaces import configure, deliver, measurements, monthly

from aquafill.flows.pipeline import run_pipeline
from aquafill.flows.runner import Runner

KILLS_A_DELIVERY = 5
PRELOAD = ["great_expectations", "clr_core", "polars", "pyarrow.parquet", "aquafill.flows.pipeline", "__main__"]


class Telling(Runner):
    def __init__(self, step) -> None:
        super().__init__()
        self.step = step

    def call(self, step, *arguments):
        self.step.value = step.__name__.encode()
        return step(*arguments)

    def map(self, step, items):
        return [self.call(step, item) for item in items]


def run(root: Path, step, links: bool) -> None:
    if not links:
        take_away()
    run_pipeline(root, runner=Telling(step))
    step.value = b""


def keep_reading(root: Path, stop: threading.Event, tally: Counter) -> None:
    """Follow the pointer once, then check every file against the data package's hashes."""
    while not stop.wait(0.02):
        try:
            current = root / "published/current"
            release = current.parent / current.read_text().strip() if current.is_file() else current.resolve()
            for resource in json.loads((release / "datapackage.json").read_text())["resources"]:
                assert resource["hash"].endswith(hashlib.sha256((release / resource["path"]).read_bytes()).hexdigest())
            assert len(pl.read_parquet(release / "imputed.parquet"))
            tally["whole"] += 1
        except Exception as error:
            tally[f"torn: {error!r}"] += 1


def main(wanted: int, links: bool) -> None:
    context, rng = multiprocessing.get_context("forkserver"), random.Random(0)
    context.set_forkserver_preload(PRELOAD)
    step, kills, reads, stop = context.Array("c", 40, lock=False), Counter(), Counter(), threading.Event()

    def attempt(root: Path, moment=None) -> float:
        """Run, and kill the run after `moment`: a number of seconds, or the start of a named step."""
        step.value = b"start"
        process, start = context.Process(target=run, args=(root, step, links)), time.perf_counter()
        process.start()
        if isinstance(moment, bytes):
            while process.is_alive() and step.value != moment:
                time.sleep(0.0002)
            moment = rng.uniform(0, 0.01)
        process.join(moment)
        process.kill()
        process.join()
        assert process.exitcode in {0, -9}, "a run failed"
        if process.exitcode and step.value:
            kills[step.value.decode()] += 1
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as scratch:
        calm, disturbed = Path(scratch, "calm"), Path(scratch, "disturbed")
        for root in (calm, disturbed):
            deliver(root, "history.csv", monthly())
            configure(root, "keep_releases = 3")
            attempt(root)
        reader = threading.Thread(target=keep_reading, args=(disturbed, stop, reads), daemon=True)
        reader.start()
        month = 36
        while kills.total() < wanted:
            for root in (calm, disturbed):
                deliver(root, f"{month}.csv", monthly([month]))
                if month % 3 == 0:
                    deliver(root, "history.csv", monthly().with_columns(pl.col("value") + month / 10_000))
            seconds = attempt(calm)
            for _ in range(min(KILLS_A_DELIVERY, wanted - kills.total())):
                # The swap takes milliseconds, so chance alone would almost never hit it.
                attempt(disturbed, b"publish" if rng.random() < 0.1 else rng.uniform(0, seconds * 0.8))
            month += 1
        attempt(disturbed)
        stop.set()
        reader.join()
        assert (disturbed / "published/current").is_symlink() == links
        same = measurements(calm).equals(measurements(disturbed))
    print(f"{kills.total()} kills over {month - 36} nights, by step: {dict(kills.most_common())}")
    print(f"reads: {dict(reads)}; same measurements as the undisturbed workspace: {same}")
    sys.exit(not same or set(reads) != {"whole"})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("kills", type=int, nargs="?", default=200)
    parser.add_argument("--no-links", dest="links", action="store_false")
    options = parser.parse_args()
    main(options.kills, options.links)
