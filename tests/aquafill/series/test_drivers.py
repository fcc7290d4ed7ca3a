import tomllib
from datetime import UTC, datetime

import polars as pl
import pytest
from pydantic import ValidationError

from aquafill.catalogue.kinds import Kind
from aquafill.series.discharge import gauge_of, is_discharge
from aquafill.series.drivers import find_drivers, unmatched_drivers
from aquafill.series.readings import Gathered
from aquafill.settings.file import Settings
from aquafill.slots import Slots
from aquafill.tasks.tensor.drivers import read_links, write_drivers
from clr_core.links import Driver, Link

START, END = datetime(2020, 1, 1, tzinfo=UTC), datetime(2021, 12, 31, tzinfo=UTC)


def gathered(*series):
    """Each series is station, parameter, unit and interval, and perhaps its first time. Its values count up from 0."""
    names = pl.DataFrame([own[:3] for own in series], schema=["station", "parameter", "unit"], orient="row")
    readings = pl.concat(
        pl.select(time=pl.datetime_range(first[0] if first else START, END, interval)).with_columns(
            series=pl.lit(number, pl.UInt32), value=pl.int_range(pl.len()).cast(float), accepted=True, flag=1
        )
        for number, (_, _, _, interval, *first) in enumerate(series)
    )
    return Gathered(names.with_columns(depth=pl.lit(None, pl.String)).with_row_index("series"), names, readings, [])


def settings(text=""):
    return Settings.model_validate(tomllib.loads(text))


def pairs(network, text=""):
    return find_drivers(network, settings(text)).select("series", "driver", "leading").rows()


SAMPLES, FLOW = ("A", "TP", "mg/L", "1mo"), ("A", "Flow", "cfs", "1d")


@pytest.mark.parametrize(
    ("parameter", "unit", "expected"),
    [
        ("Flow", "m³/s", True),
        ("Discharge, cubic feet per second", "ft3/s", True),
        ("flow, daily mean", "cfs", True),
        ("Q", None, True),
        ("Stream flow", "ML/d", True),
        ("Débit", None, True),
        ("X_00060_00003", "cfs", True),
        ("Flow", "m/s", False),
        ("Flow direction", None, False),
        ("Suspended sediment discharge", "tons/day", False),
        ("Pump flow", "L/min", False),
        ("Daily mean", None, False),
        ("Stage", "m", False),
    ],
)
def test_discharge_is_known_by_name_and_unit(parameter, unit, expected):
    assert is_discharge(parameter, unit) == expected


def test_a_stations_flow_leads_and_its_sensors_are_offered():
    network = gathered(SAMPLES, FLOW, ("A", "Turbidity", "NTU", "1d"), ("B", "TP", "mg/L", "1mo"))
    assert pairs(network) == [(0, 1, True), (0, 2, False)]
    assert pairs(network, "regression = false") == pairs(network, 'model = "paper"') == []


@pytest.mark.parametrize(
    "series",
    [
        pytest.param([SAMPLES, ("A", "Flow", "cfs", "1mo")], id="flow at each visit"),
        pytest.param([("A", "TP", "mg/L", "1d"), FLOW], id="daily samples"),
        pytest.param([("A", "Oxygen", "mg/L", "6h"), ("A", "Flow", "cfs", "30m")], id="two sensors"),
        pytest.param([("A", "TP", "mg/L", "1q"), ("A", "Flow", "cfs", "1w")], id="weekly flow"),
        pytest.param([SAMPLES, (*FLOW[:3], "1h", datetime(2021, 12, 1, tzinfo=UTC))], id="a new gauge"),
        pytest.param([(*SAMPLES, END), FLOW], id="one sample"),
    ],
)
def test_what_is_no_driver(series):
    assert pairs(gathered(*series)) == []


def test_the_longest_of_two_flows_leads():
    later = ("A", "Discharge", "cfs", "1h", datetime(2021, 1, 1, tzinfo=UTC))
    assert pairs(gathered(SAMPLES, later, FLOW))[:2] == [(0, 1, False), (0, 2, True)]


def test_estimates_reach_a_little_beyond_the_samples_where_the_flow_does():
    found = find_drivers(gathered((*SAMPLES, datetime(2020, 6, 1, tzinfo=UTC)), FLOW), Settings())
    assert found.select("start", "end").row(0) == (datetime(2020, 4, 17, tzinfo=UTC), END)


def test_the_settings_name_a_gauge_and_other_drivers():
    network = gathered(
        SAMPLES,
        ("A", "Zinc", "ug/L", "1mo"),
        ("A", "Rain", "mm", "1w"),
        ("Gauge", "Q", None, "1d"),
        ("B", *SAMPLES[1:]),
    )
    text = """
        [[drivers]]
        station = "gauge"
        for_stations = ["a*"]
        for_parameters = ["TP", "Zinc"]
        [[drivers]]
        parameter = "rain"
        for_parameters = ["zinc"]
    """
    assert pairs(network, text) == [(0, 3, True), (1, 2, True), (1, 3, True)]
    assert unmatched_drivers(network.series, settings(text)) == []
    assert [gauge_of(station, settings(text)) for station in "AB"] == [("gauge", None), ("B", None)]


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ('station = "Z"', 'no station is called "Z"'),
        ('station = "B"', "no parameter at B is recognised as a discharge"),
        ('parameter = "Stage"', 'no parameter is called "Stage"'),
        ('station = "A"\nfor_stations = ["C"]', "match no series"),
    ],
)
def test_a_driver_that_matches_nothing_is_reported(entry, fault):
    network = gathered(SAMPLES, FLOW, ("B", *SAMPLES[1:]))
    (note,) = unmatched_drivers(network.series, settings(f"[[drivers]]\n{entry}"))
    assert fault in note


def test_an_entry_must_name_something():
    with pytest.raises(ValidationError, match="names no series"):
        settings('[[drivers]]\nfor_stations = ["A"]')


def links_of(network, block, slot, folder, kind=Kind.ORDINARY):
    """The fingerprint and the links of a block that holds the given series, on four slots from the start."""
    slots = Slots(slot)
    mark = write_drivers(find_drivers(network, Settings()), network, pl.Series(block), slots, folder)
    series = pl.DataFrame({"at_station": 0, "at_column": range(len(block)), "kind": kind.value})
    return mark, read_links(folder, series, pl.select(slots.number(pl.lit(START))).item(), 4)


def test_a_driver_in_the_block_is_read_from_the_tensor(tmp_path):
    _, (link,) = links_of(gathered(SAMPLES, FLOW), [1, 0], "1d", tmp_path)
    assert link == Link((0, 1), (Driver('["A", null, "Flow", "cfs"]', (0, 0)),))


@pytest.mark.parametrize(
    ("interval", "block", "slot", "expected"),
    [("6h", [0], "1d", [1.5, 5.5, 9.5, 13.5]), ("1d", [0, 1], "12h", [0, 0, 1, 1])],
)
def test_a_driver_of_another_rhythm_is_put_on_the_blocks_slots(tmp_path, interval, block, slot, expected):
    _, (link,) = links_of(gathered(SAMPLES, (*FLOW[:3], interval)), block, slot, tmp_path)
    assert link.drivers[0].source.tolist() == expected


def test_the_fingerprint_follows_a_driver_outside_the_block(tmp_path):
    network = gathered(SAMPLES, FLOW)
    before = links_of(network, [0], "1d", tmp_path / "before")[0]
    assert links_of(network, [0], "1d", tmp_path / "again")[0] == before
    network.readings[100, "value"] = 0.5
    assert links_of(network, [0], "1d", tmp_path / "after")[0] != before
    assert links_of(network, [1], "1d", tmp_path / "none") == ("", ())


def test_a_running_total_is_not_regressed(tmp_path):
    assert links_of(gathered(SAMPLES, FLOW), [0], "1d", tmp_path, Kind.RUNNING_TOTAL)[1] == ()
