"""Joint draws of published series: by their regression where they have one, and else from their intervals."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import polars as pl

from aquafill.analysis.distributions import Distribution
from aquafill.analysis.published import PublishedRecord, Series
from aquafill.analysis.regressed import Key
from aquafill.workspace.releases import Release
from clr_core.inference.cross import Region, white_noise
from clr_core.inference.joint import Gaps, JointErrors
from clr_core.observations import Floats

Column = tuple[str | None, ...]  # a depth, parameter and unit


class Sampler:
    """Draws some series together. Those that share a slot length are correlated as their measurements are.

    Args:
        regions: the same parameters at other stations, where draws are to be joint with theirs too.
    """

    def __init__(
        self,
        record: PublishedRecord,
        series: Iterable[Series],
        seed: int,
        regions: Mapping[Column, Region] | None = None,
    ) -> None:
        self._record, self._seed, self._regions = record, seed, regions or {}
        self.distributions = {own.key: Distribution(own) for own in series}
        self._peers: dict[str, list[Key]] = {}
        for key, distribution in self.distributions.items():
            if key not in record.regressed:
                self._peers.setdefault(distribution.series.slots.length, []).append(key)
        self._errors: dict[str, JointErrors] = {}

    def scores(self, wanted: Mapping[Key, slice], draws: range) -> dict[Key, Floats]:
        """The standard normal scores of the estimates among these rows, for the series that were not regressed."""
        none: Floats = np.zeros((0, len(draws)))
        found = {key: none for key in wanted if key not in self._record.regressed}
        for length, keys in self._peers.items():
            own = {
                place: wanted[key]
                for place, key in enumerate(keys)
                if key in wanted and not self.distributions[key].series.measured[wanted[key]].all()
            }
            if own:
                if length not in self._errors:
                    self._errors[length] = JointErrors([self._gaps(self.distributions[key]) for key in keys])
                found |= {keys[place]: scores for place, scores in self._errors[length].scores(own, draws).items()}
        return found

    def draw(
        self, wanted: Mapping[Key, slice], draws: range, others: Mapping[Key, "Sampler"] | None = None
    ) -> dict[Key, Floats]:
        """Row × draw for each series, not yet rounded.

        Args:
            others: the samplers of drivers that are not among this one's series. With them, regressed series are
                also correlated with the others of their station.
        """
        drawn = {key: self.distributions[key].enclosing(rows) for key, rows in wanted.items()}
        scores, found = self.scores(drawn, draws), {}
        for key, rows in wanted.items():
            if key in scores:
                values = self.distributions[key].at(drawn[key], scores.pop(key))
                found[key] = values[rows.start - drawn[key].start : rows.stop - drawn[key].start]
            else:
                found[key] = self._by_regression(key, rows, draws, others)
        return found

    def _gaps(self, distribution: Distribution) -> Gaps:
        series = distribution.series
        region = self._regions.get(series.key[1:])
        shared = (region, series.seed_key(self._seed, shared=True)) if region else None
        return Gaps(series.seed_key(self._seed), series.numbers, ~series.measured, *distribution.history, shared)

    def _by_regression(self, key: Key, rows: slice, draws: range, others: Mapping[Key, "Sampler"] | None) -> Floats:
        distribution, regressed = self.distributions[key], self._record.regressed
        series, driver = distribution.series, regressed.driver(key)
        # Only the estimates: a lone old sample may lie outside the time that the regression knows.
        if not len(numbers := series.numbers[rows][~series.measured[rows]]):
            return distribution.at(rows, np.zeros((0, len(draws))))
        slots = range(numbers[0], numbers[-1] + 1)
        holder = self if driver in self.distributions else (others or {}).get(driver)
        tied = holder.scores_on_slots(driver, series, slots, draws) if holder else None
        values = regressed.draw(key, slots, len(draws), [self._seed, draws.start], tied, alone=others is None)
        return distribution.with_estimates(rows, values.T[numbers - slots.start])

    def scores_on_slots(self, key: Key, sampled: Series, slots: range, draws: range) -> Floats | None:
        """Draw × slot: a driver's scores in the middle of these slots of a sampled series; None if it has no gap."""
        driver = self.distributions[key].series
        if key in self._record.regressed or driver.measured.all():
            return None
        starts = sampled.slots.starts(slots.start, len(slots))
        middles = pl.lit(starts) + pl.duration(seconds=int(sampled.slots.seconds / 2))
        numbers = pl.select(driver.slots.number(middles)).to_series().to_numpy()
        at = np.searchsorted(driver.numbers, numbers).clip(max=len(driver.numbers) - 1)
        rows, estimated = slice(int(at[0]), int(at[-1]) + 1), (driver.numbers[at] == numbers) & ~driver.measured[at]
        # Where the driver has no row, or a suspect one, the regression is unsure of it all the same.
        scores = white_noise(np.array([~driver.seed_key(self._seed)]), numbers, draws)
        places = np.cumsum(~driver.measured[rows])[at[estimated] - rows.start] - 1
        scores[estimated] = self.scores({key: rows}, draws)[key][places]
        return scores.T


@lru_cache(2)
def regions_of(release: Release, block: str) -> dict[Column, Region]:
    """Each parameter that several stations of a block have. Kept, since parts are often asked for one after another."""
    record, regions = PublishedRecord(release), dict[Column, Region]()
    shared = record.listed.filter(block=block).filter(pl.len().over("depth", "parameter", "unit") > 1)
    for series in record.read(shared):
        regions.setdefault(series.key[1:], Region()).add(*Distribution(series).history)
    return regions
