"""The default model's speed beside the trials' LightGBM peer, summed over the four gaps; compilation aside.

    python benchmarks/model_speed.py [CASE ...]

A cold fit includes its cross-validation. Seconds are wall time.
The process is held to one core, except where the heading says two (Linux only).
"""

import importlib
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits
from trial_data import CASES, GAPS, first_slots, load_trial

from clr_core import CLR

peers = importlib.import_module("peers")
CORES = sorted(os.sched_getaffinity(0))


@contextmanager
def clock(seconds: Counter, name: str, cores: int = 1) -> Iterator[None]:
    """Add the block's time to `seconds[name]`."""
    os.sched_setaffinity(0, CORES[:cores])
    start = time.perf_counter()
    with threadpool_limits(1):
        yield
    seconds[name] += time.perf_counter() - start
    os.sched_setaffinity(0, CORES)


def measure(case: str) -> Counter:
    """Each thing in turn on each gap, so that a busy machine slows all alike."""
    seconds = Counter()
    for gap in GAPS:
        data, (cube, _) = load_trial(case, gap).given, peers.build(CASES[case], gap)
        with clock(seconds, "peer"):
            peers.lightgbm(cube)
        for cores in (1, 2):
            with clock(seconds, f"fit {cores}", cores):
                model = CLR().fit(data)
                model.predict()
            with clock(seconds, f"intervals {cores}", cores):
                model.predict_interval()
        model = CLR().fit(first_slots(data, data.values.shape[2] - 1))
        with clock(seconds, "warm"):
            model.partial_fit(data).predict()
        warm = model.report_.warm
        model = CLR().fit(first_slots(data, round(0.97 * data.values.shape[2])))
        with clock(seconds, "warm with a sweep"):
            model.partial_fit(data).predict()
        warm = warm and model.report_.warm
        if not warm:
            sys.exit(f"A refit of {case} was cold.")
    return seconds


def main() -> None:
    """Print the table as Markdown."""
    importlib.import_module("lightgbm")
    data = load_trial("victoria", "scatter").given
    CLR().fit(first_slots(data, 60)).partial_fit(first_slots(data, 62)).predict_interval()
    print(
        "| Network | LightGBM, s | Fit and estimates, s | Times as fast | Warm: a slot | Warm: 3% | Intervals, s ",
        end="",
    )
    print("| Two cores: fit | Two cores: intervals |\n|---" + "|--:" * 8 + "|")
    for case in sys.argv[1:] or ("victoria", "rivers", "sondes"):
        seconds = measure(case)
        fit, intervals = seconds["fit 1"], seconds["intervals 1"]
        print(
            f"| {case} | {seconds['peer']:.1f} | {fit:.1f} | {seconds['peer'] / fit:.1f} | {seconds['warm'] / fit:.2f} "
            f"| {seconds['warm with a sweep'] / fit:.2f} "
            f"| {intervals:.1f} | {fit / seconds['fit 2']:.2f}× | {intervals / seconds['intervals 2']:.2f}× |",
            flush=True,
        )


if __name__ == "__main__":
    main()
