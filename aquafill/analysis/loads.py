"""Loads: concentration times flow, added up over time, in kilograms."""

import re
from functools import lru_cache

import numpy as np
from scipy import sparse

from aquafill.analysis.periods import Integers, Periods, instants, midnight
from aquafill.analysis.published import ONE_MORE_RUN, PublishedRecord, Series
from aquafill.analysis.regressed import Key
from aquafill.analysis.sampling import Sampler
from aquafill.analysis.selection import UnanswerableError, spelling
from aquafill.analysis.statistics import Figures, batches
from aquafill.catalogue.parameters import fold_name, unit_meant
from aquafill.catalogue.units import Unit, convert, parse_unit
from aquafill.series.discharge import gauge_of, is_discharge
from aquafill.settings.drivers import DriverSettings
from aquafill.settings.summaries import Question
from aquafill.slots import DAY
from aquafill.wording import slot_length
from aquafill.workspace.schemas import SERIES_KEY

# Grams in a mole of what a unit such as "µmol/L as N" says is counted.
_MOLAR_MASSES = {"n": 14.007, "p": 30.974, "c": 12.011, "s": 32.06, "si": 28.085, "cl": 35.45, "o2": 31.998}
_MOLAR_MASSES |= {"no2": 46.005, "no3": 62.004, "nh3": 17.031, "nh4": 18.039, "po4": 94.97, "so4": 96.06}
_MOLAR_MASSES |= {"sio2": 60.083, "caco3": 100.086, "hco3": 61.016}
_EXTREME = re.compile(r"\b(max|min)(imum)?\b|\bpeak\b")
SPARSE = 1 / 3  # the share of slots with a reading, under which a series cannot show what storms carry


class Loads:
    """Answers one question about loads, series by series."""

    def __init__(self, record: PublishedRecord, question: Question) -> None:
        self._record, self._question, listed = record, question, record.listed
        settings = record.release.provenance.settings
        self._drivers = DriverSettings.model_validate({"drivers": settings.get("drivers", ())})
        parameters, stations = (listed[name].unique().sort().to_list() for name in ("parameter", "station"))
        self._name = question.flow and spelling("parameter", question.flow, parameters)
        self._station = question.flow_station and spelling("station", question.flow_station, stations)
        self._by_station: dict[str, list[Key]] = {}
        for key in listed.select(SERIES_KEY).rows():
            self._by_station.setdefault(fold_name(key[0]), []).append(key)
        self._read = lru_cache(4)(lambda key: next(record.read(record.find(key))))

    def of(self, series: Series, periods: Periods) -> Figures:
        """A slot that reaches into two periods is shared between them, and only time with a flow counts."""
        kilograms = kilograms_per_cubic_metre(*series.key[2:])
        flow = self._flow_for(series)
        cautions = self._cautions(series, flow)
        overlap = _Overlap(series, flow, periods.edges, self._window())
        factor = kilograms * _cubic_metres_a_second(flow)
        sampler, wanted = Sampler(self._record, [series, flow], self._question.seed), overlap.rows
        certain = all(own.measured[wanted[own.key]].all() for own in (series, flow))
        count, drawn, sums = 1 if certain else self._question.draws, [], dict.fromkeys(wanted, np.zeros(1))
        for draws in batches(count, overlap.size):
            values = sampler.draw(wanted, draws)
            drawn.append(overlap.loads(values[series.key], values[flow.key]))
            sums = {key: total + values[key].sum(axis=1) for key, total in sums.items()}
        # The draws give only how the two vary together; the rest of the expected value is known exactly.
        loads = np.hstack(drawn)
        together = loads.mean(axis=1) - overlap.loads(*(sums[own.key][:, None] / count for own in (series, flow)))[:, 0]
        means = overlap.loads(*(own.means[wanted[own.key], None] for own in (series, flow)))[:, 0] + together
        figures = Figures.of("kg", factor * loads, factor * means)
        figures.columns |= overlap.counts() | {"flow": np.full(len(means), flow.label)}
        figures.cautions += cautions
        if flow.suspect[wanted[flow.key]].any():
            figures.cautions.append("flows that a check found suspect count as reported")
        return figures

    def _window(self) -> tuple[float, float]:
        since, until, zone = self._question.since, self._question.until, self._record.timezone
        return midnight(since, zone) if since else -np.inf, midnight(until, zone, 1) if until else np.inf

    def _flow_for(self, series: Series) -> Series:
        """That of the station that is named, else of the gauge in the settings, else the station's own."""
        regressed = self._record.regressed
        driver = regressed.driver(series.key) if series.key in regressed else None
        gauge, named = gauge_of(series.key[0], self._drivers)
        places: list[tuple[str, str | None]] = [(gauge, named), (series.key[0], None)]
        if self._station:
            places = [(self._station, None)]
        elif driver and is_discharge(*driver[2:]):
            places.append((driver[0], driver[2]))
        for station, parameter in places:
            name = self._name or parameter
            found = [
                key
                for key in self._by_station.get(fold_name(station), [])
                if (fold_name(key[2]) == fold_name(name) if name else is_discharge(*key[2:]))
            ]
            if found:
                return self._best(series, found, driver)
        what = f'"{self._name}"' if self._name else "series that is recognised as a flow"
        raise UnanswerableError(
            f"{self._station or 'the station'} has no {what}; "
            "name it with `flow`, and another gauge with `flow_station`"
        )

    def _best(self, series: Series, found: list[Key], driver: Key | None) -> Series:
        """A mean before a daily extreme, then the flow that the series was regressed on, then the best measured."""
        usable = [key for key in found if self._name or not _EXTREME.search(fold_name(key[2]))]
        if not usable:
            raise UnanswerableError(f'"{found[0][2]}" is no mean flow; to use it all the same, name it with `flow`')

        def merit(flow: Series) -> tuple[bool, bool, bool, float]:
            unit = parse_unit(flow.key[3])
            known = bool(unit and unit.family == "flow")
            days = flow.measured.sum() * min(flow.slots.seconds, DAY)
            return known, flow.key == driver, flow.key[1] == series.key[1], days

        return max(map(self._read, usable), key=merit)

    def _cautions(self, series: Series, flow: Series) -> list[str]:
        cautions = []
        if flow.key[0] != series.key[0]:
            cautions.append("the flow is another station's, and is not scaled to this one's catchment")
        if (unit := parse_unit(unit_meant(*series.key[2:]))) and unit.family == "ppm":
            cautions.append("parts per million are taken as mg/L, which holds in fresh water")
        regressed = series.key in self._record.regressed
        if series.slots.seconds > 1.5 * DAY or (not regressed and np.mean(series.measured | series.censored) < SPARSE):
            if series.is_outdated:
                raise UnanswerableError(f"a load needs concentrations that follow the flow, and {ONE_MORE_RUN}")
            gauge = "daily flow" if flow.key[0] == series.key[0] else "daily flow named under `[[drivers]]`"
            why = (
                f'on slots of {slot_length(series.slots.length)} ({gauge} and `slot = "auto"` give daily ones)'
                if series.slots.seconds > 1.5 * DAY
                else "not regressed on a flow"
            )
            cautions.append(f"concentrations are {why}, so storms are missed and the load may lie above its interval")
        return cautions


def kilograms_per_cubic_metre(parameter: str, text: str | None) -> float:
    """What a concentration of 1 in this unit is."""
    unit = parse_unit(unit_meant(parameter, text))
    if unit and unit.family == "mass/volume":
        return convert(unit, Unit(unit.family, "mg/L"))[0] / 1000
    if unit and unit.family == "ppm":
        return float(unit.expression) / 1000
    if unit and unit.family == "mol/volume":
        if unit.basis not in _MOLAR_MASSES:
            raise UnanswerableError(
                "a unit in moles gives kilograms only if it says of what; "
                'rename it under [aliases.units], as in "µmol/L as N"'
            )
        return convert(unit, Unit(unit.family, "mol/L"))[0] * _MOLAR_MASSES[unit.basis]
    raise UnanswerableError("the unit is no mass in a volume of water, such as mg/L, so it gives no kilograms")


def _cubic_metres_a_second(flow: Series) -> float:
    unit = parse_unit(flow.key[3])
    if not unit or unit.family != "flow":
        has = f'is in "{flow.key[3]}"' if flow.key[3] else "has no unit"
        raise UnanswerableError(
            f'the flow, "{flow.key[2]}", {has}, which is not known as a volume in a time, such as m3/s or cfs; '
            "name another with `flow`, or correct the unit in the settings and run again"
        )
    return convert(unit, Unit("flow", "m**3/s"))[0]


class _Overlap:
    """The stretches of time in which neither the concentration's slot, nor the flow's, nor the period changes."""

    def __init__(self, series: Series, flow: Series, edges: Integers, window: tuple[float, float]) -> None:
        self._series, self._edges = series, edges
        spans = [(instants(own.slots, own.numbers), instants(own.slots, own.numbers + 1)) for own in (series, flow)]
        first, last = int(max(edges[0], window[0])), int(min(edges[-1], window[1]))
        cuts = np.unique(np.concatenate([edges, *spans[0], *spans[1]]).clip(first, last))
        starts, places = cuts[:-1], [np.searchsorted(begins, cuts[:-1], "right") - 1 for begins, _ in spans]
        both = np.all([(at >= 0) & (starts < ends[at]) for at, (_, ends) in zip(places, spans, strict=True)], axis=0)
        if not both.any():
            raise UnanswerableError(f'the flow, "{flow.label}", has no row at the times of the series')
        own, flows = (at[both] for at in places)
        self.rows = {series.key: slice(own[0], own[-1] + 1), flow.key: slice(flows[0], flows[-1] + 1)}
        self.size = len(own)
        period, self._lengths = np.searchsorted(edges, starts[both], "right") - 1, np.diff(cuts)[both]
        # A part is what one slot of the concentration has of one period.
        begins = np.r_[True, (np.diff(own) != 0) | (np.diff(period) != 0)]
        self._piece_period, self._part_period, self._part_row = period, period[begins], own[begins]
        self._volumes = sparse.csr_array((self._lengths / 1e6, (np.cumsum(begins) - 1, flows - flows[0])))
        parts = np.arange(len(self._part_row))
        self._totals = sparse.csr_array((np.ones(len(parts)), (self._part_period, parts)), (len(edges) - 1, len(parts)))

    def loads(self, concentrations: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """Period × draw, in the product of the two units and seconds."""
        return np.asarray(self._totals @ (concentrations[self._part_row - self._part_row[0]] * (self._volumes @ flows)))

    def counts(self) -> dict[str, np.ndarray]:
        """The columns that say how much of each period is covered."""
        series, count = self._series, len(self._edges) - 1
        covered = np.bincount(self._piece_period, self._lengths // 1_000_000, count)
        marks = {"measured": series.measured, "censored": series.censored, "slots": np.ones(len(series.rows))}
        counts = {name: np.bincount(self._part_period, own[self._part_row], count) for name, own in marks.items()}
        return counts | {"partial": covered < np.diff(self._edges) // 1_000_000}
