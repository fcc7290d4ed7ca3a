"""What the default model does with non-detects, over many warm refits, without each of its parts, and on lone stations.

python benchmarks/model_checks.py censoring|drift|parts|alone [CASE ...]
"""

import argparse
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from trial_data import GAPS, Trial, fill_apart, first_slots, load_network, load_trial

from clr_core import BELOW, CLR, Estimate, Observations
from clr_core.extended import free_cells, learning, model, record, season

REFITS = 24


def error_of(trial: Trial, fitted: CLR) -> float:
    """By the trials' rules."""
    filled = fitted.predict()
    return trial.grade(Estimate(filled, filled, filled))["error"]


def censoring(case: str) -> None:
    """Censor each parameter in turn with a third of the others, at the 40th percentile of its values.

    Only positive parameters with under 5% of real non-detects are tried. Misses are mean absolute ones, in limits.
    """
    data = load_network(case)
    numbers, measured, rows = data.labels.parameter_numbers, data.seen & (data.censoring == 0), []
    for batch in range(3):
        values, sides, tried = data.values.copy(), data.censoring.copy(), []
        for number in np.unique(numbers)[batch::3]:
            own = (numbers == number)[:, None] & data.seen
            limit = np.quantile(values[own], 0.4)
            cut = own & measured & (values < limit)
            if limit > 0 and cut.any() and measured[own].mean() > 0.95:
                values[cut], sides[cut] = limit, BELOW
                tried.append((own & measured, cut, limit))
        value, lower, upper = CLR().fit(replace(data, values=values, censoring=sides)).predict_interval()
        for own, cut, limit in tried:
            truth = data.values[cut]
            misses = [guess - truth for guess in (value[cut], limit / 2)]
            rows.append(
                [np.abs(miss).mean() / limit for miss in misses]
                + [abs(miss.sum() / data.values[own].sum()) for miss in misses]
                + [np.mean((lower[cut] <= truth) & (truth <= upper[cut]))]
            )
    table = np.array(rows)
    miss, half_miss, bias, half_bias, coverage = table.mean(0)
    closer, fairer = ((table[:, at] < table[:, at + 1]).sum() for at in (0, 2))
    print(
        f"| {case} | {len(rows)} | {miss:.3f} | {half_miss:.3f} | {closer} "
        f"| {bias:.2%} | {half_bias:.2%} | {fairer} | {coverage:.2f} |"
    )


def drift(case: str) -> None:
    """Add the last slots one at a time, each with a warm refit."""
    changes, warm = [], 0
    for gap in ("scatter", "visit"):
        trial = load_trial(case, gap)
        slots = trial.given.values.shape[2]
        fitted = CLR().fit(first_slots(trial.given, slots - REFITS))
        for count in range(slots - REFITS + 1, slots + 1):
            warm += fitted.partial_fit(first_slots(trial.given, count)).report_.warm
        changes.append(error_of(trial, fitted) / error_of(trial, CLR().fit(trial.given)) - 1)
    print(f"| {case} | {warm} of {2 * REFITS} | {changes[0]:+.2%} | {changes[1]:+.2%} |")


def unrelated(axis: int):
    """Give each station (0) or column (1) a factor of its own, which never turns."""
    real, start = learning.evidence, learning.first_correlation
    return patch.multiple(
        learning,
        first_correlation=lambda data, along, shrinkage: (
            np.eye(data.used.shape[axis]) if along == axis else start(data, along, shrinkage)
        ),
        evidence=lambda data, along, shrinkage: 0.0 if along == axis else real(data, along, shrinkage),
        DEVIATION_PACE=0.0 if axis else learning.DEVIATION_PACE,
    )


def halved(data: Observations) -> Observations:
    """Non-detects as measurements of half their limit."""
    values = np.where(data.censoring == BELOW, data.values / 2, data.values)
    return replace(data, values=values, censoring=np.zeros_like(data.censoring))


WITHOUT = {
    "Station factors": lambda: unrelated(0),
    "Parameter factors": lambda: unrelated(1),
    "Kernels": lambda: patch.object(record, "kernel_lags", lambda *_: 0),
    "Cycles": lambda: patch.object(season, "HARMONICS", 0),
    "Second stage": lambda: patch.object(CLR, "second_stage", False),
    "All learning": lambda: patch.object(model, "_cold_sweeps", lambda _: 0),
    "Station deviations": lambda: patch.object(learning, "DEVIATION_PACE", 0.0),
    "Cap on surprises": lambda: patch.object(free_cells, "SURPRISE", 1e6),
    "Bounds (half the limit instead)": nullcontext,
}


def parts(case: str) -> None:
    """The change in error without each part, as a geometric mean over the four gaps."""
    logs = np.zeros(len(WITHOUT))
    for gap in GAPS:
        trial = load_trial(case, gap)
        whole = error_of(trial, CLR().fit(trial.given))
        for at, removed in enumerate(WITHOUT.values()):
            with removed():
                given = halved(trial.given) if removed is nullcontext else trial.given
                logs[at] += np.log(error_of(trial, CLR().fit(given)) / whole) / len(GAPS)
    print(f"| {case} | {' | '.join(f'{change:+.1%}' for change in np.expm1(logs))} |")


def alone(case: str) -> None:
    """Fit each station as a network of its own."""
    grades = []
    for gap in GAPS:
        trial = load_trial(case, gap)
        stations = np.arange(len(trial.given.values))[:, None]
        grades.append(trial.grade(fill_apart(trial.given, stations, CLR.predict_interval)))
    print(f"| {case} | " + " | ".join(f"{grade['error']:.3f}, {grade['coverage']:.2f}" for grade in grades) + " |")


HEADINGS = {
    alone: tuple(f"{gap}: error, coverage" for gap in GAPS),
    censoring: ("Parameters", "Miss", "Half the limit", "Closer in", "Bias", "Half the limit", "Less in", "Coverage"),
    drift: ("Warm refits", "Error over cold: scatter", "visit"),
    parts: tuple(WITHOUT),
}

if __name__ == "__main__":
    checks = {check.__name__: check for check in HEADINGS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=checks)
    parser.add_argument("cases", nargs="*", default=["victoria", "mirs", "delta"])
    arguments = parser.parse_args()
    headings = HEADINGS[checks[arguments.check]]
    print(f"| Network | {' | '.join(headings)} |\n|---" + "|--:" * len(headings) + "|")
    for name in arguments.cases:
        checks[arguments.check](name)
