"""The regression away from the load trials: real daily series thinned to samples, and simulated rivers.

python benchmarks/flow_checks.py

Errors are in standard deviations, on the scale of the skill table, over every reading that the thinning hid.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from trial_data import CASES, arrange, trials

from aquafill.evaluation.scoring import Holdout
from clr_core import CLR, Observations
from clr_core.links import Driver, Link
from clr_core.regression import regress

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/helpers"))
import rivers

PARAMETER, YEAR = pl.col("parameter"), pl.col("slot").dt.year()
OHIO = ["Cl", "Conductivity", "Silica", "Sulfate", "TKN"]
KLAMATH = ["dissolved oxygen, daily mean", "pH, daily maximum", "temperature, daily mean"]
# The network, the part of it that is used, its flow, the parameters that are thinned, and to one slot in how many.
THINNED = {
    "Ohio, ten years": ("maumee", PARAMETER.is_in(["Flow", *OHIO]) & YEAR.is_between(2009, 2018), "Flow", OHIO, 30),
    "Ohio, two years": ("maumee", PARAMETER.is_in(["Flow", *OHIO]) & YEAR.is_between(2013, 2014), "Flow", OHIO, 30),
    "Klamath": ("klamath", YEAR.is_between(2020, 2023), "flow, daily mean", KLAMATH, 30),
    "Queensland, hourly": ("queensland", YEAR >= 2019, "Q", ["NO3", "Conductivity"], 168),
}


def visits(slots: int, every: int, rng: np.random.Generator) -> np.ndarray:
    """One slot from the middle half of each run of `every`."""
    starts = np.arange(0, slots - every, every)
    return np.isin(np.arange(slots), starts + rng.integers(every // 4, every - every // 4, len(starts)))


def thin(data: Observations, flow: str, parameters: list[str], every: int) -> Holdout:
    """At each station with flow, keep the parameters only at visits, and offer them the station's other series."""
    rng, hidden, links = np.random.default_rng(0), np.zeros(data.values.shape, bool), []
    names, measured = np.array(data.labels.parameters), data.seen.mean(axis=2) > 0.25
    for station in np.flatnonzero(measured[:, names == flow]).tolist():
        sampled = measured[station] & np.isin(names, parameters)
        hidden[station, sampled] = ~visits(hidden.shape[2], every, rng)
        others = np.flatnonzero(measured[station] & ~sampled).tolist()
        drivers = tuple(Driver(f"{station} {column}", (station, column), names[column] == flow) for column in others)
        links += [Link((station, column), drivers) for column in np.flatnonzero(sampled).tolist()]
    return Holdout.of(replace(data, links=tuple(links)), hidden)


def real() -> None:
    print("| Record | Series | Joint model's error | Its coverage | Regression's error | Its coverage |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (case, part, *thinning) in THINNED.items():
        table = trials.cells(CASES[case]).filter(part)
        holdout = thin(arrange(table, table.clear(), CASES[case].slot).given, *thinning)
        joint = CLR().fit(holdout.given).predict_interval()
        regressed = regress(holdout.given, joint)
        figures = [
            f"{np.sqrt(holdout.squared_misses(holdout.pick(own.value)).mean()):.3f} | {holdout.covered(own).mean():.2f}"
            for own in (joint, regressed.overwrite(joint))
        ]
        print(f"| {name} | {len(regressed.series)} | {' | '.join(figures)} |", flush=True)


def score_river(years: int, seed: int, censored: float) -> list[tuple[float, float, float, float]]:
    """For each constituent: the coverage of days; and the yearly loads' mean square log error, ratio and coverage."""
    truth, scores = rivers.daily(years, seed), []
    values = np.where(visits(truth.shape[1], 30, np.random.default_rng(seed)), truth, np.nan)
    values[rivers.FLOW] = truth[rivers.FLOW]
    starts = np.arange(years) * 365
    for column in (rivers.PHOSPHORUS, rivers.SOLIDS, rivers.NITRATE):
        regressed = regress(rivers.observed(values, [column], censored and np.quantile(truth[column], censored)))
        estimate = regressed.predictions[0, column][1]
        draws = regressed.series[0, column].draw(0, truth.shape[1], 200, [seed, column])
        true, drawn = (np.add.reduceat(own * truth[rivers.FLOW], starts, axis=-1) for own in (truth[column], draws))
        lower, median, upper = np.quantile(drawn, [0.05, 0.5, 0.95], axis=0) / true
        held = ((estimate.lower <= truth[column]) & (truth[column] <= estimate.upper))[np.isnan(values[column])]
        scores.append((held.mean(), np.mean(np.log(median) ** 2), median.mean(), np.mean((lower <= 1) & (upper >= 1))))
    return scores


def simulated() -> None:
    print("| Years of monthly samples | Non-detects | Coverage of days | Loads' error | Bias | Coverage |")
    print("|--:|--:|--:|--:|--:|--:|")
    for years, censored in ((12, 0.0), (12, 0.5), (3, 0.0), (1, 0.0)):
        scores = [
            score for seed in range(100, 100 + max(6, 36 // years)) for score in score_river(years, seed, censored)
        ]
        days, square, ratio, covered = np.mean(scores, axis=0)
        print(f"| {years} | {censored:.0%} | {days:.2f} | {np.sqrt(square):.3f} | {ratio - 1:+.0%} | {covered:.2f} |")


if __name__ == "__main__":
    real()
    simulated()
