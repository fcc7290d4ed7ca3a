import json
import tarfile
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import catchment
import numpy as np
import polars as pl
import pytest
from catchment import RIVER, ZONE, river
from polars.testing import assert_frame_equal
from scipy import stats
from workspaces import configure, deliver, monthly, published

import aquafill
from aquafill.analysis import statistics
from aquafill.analysis.loads import kilograms_per_cubic_metre
from aquafill.errors import AquafillError
from aquafill.flows.pipeline import run_pipeline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
YEAR = pl.col("Date").dt.year()
FIGURES = ["value", "mean", "lower", "upper"]


def ask(root, *question, **options):
    return aquafill.summarize(root, *question, **{"draws": 100} | options)


def covers(table, truth):
    return (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())


@pytest.fixture(scope="module")
def complete(tmp_path_factory):
    """Nothing is missing: months at A, D and E, summers at B, and weeks at C, on a clock that Parquet cannot name."""
    root = tmp_path_factory.mktemp("complete")
    groups = '[[groups]]\nname = "weekly"\nslot = "1w"\nstations = ["C"]\n[[groups]]\nname = "lake"\nstations = ["B"]'
    configure(root, f'timezone = "+05:30"\nhorizon = 0\n{groups}')
    deliver(root, "a.csv", monthly(range(96), "AE", missing=0))
    deliver(root, "b.csv", monthly([month for month in range(96) if 4 <= month % 12 < 9], "B", missing=0))
    weeks = pl.date_range(date(2018, 1, 1), date(2019, 12, 30), "1w", eager=True)
    weekly = {"station": "C", "time": weeks, "Flow (L/s)": 10.0, "Zinc (mg/L)": 2.0, "Iron (mg/L)": np.arange(105.0)}
    deliver(root, "c.csv", pl.DataFrame(weekly))
    lead = np.random.default_rng(0).lognormal(0, 0.5, 96).round(2)
    limits = np.repeat([1.5, 1.0, 0.5], 32)
    reported = [f"<{limit}" if value < limit else str(value) for value, limit in zip(lead, limits, strict=True)]
    months = monthly(range(96), "D", missing=0).filter(parameter="Salinity").select("station", "time")
    deliver(root, "d.csv", months.with_columns(pl.Series("Lead (µg/L)", reported)))
    run_pipeline(root, describe=False)
    return root


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ({"statistic": "mean"}, np.mean),
        ({"statistic": "total"}, np.sum),
        ({"statistic": "geomean"}, stats.gmean),
        ({"statistic": "percentile", "percentile": 90}, lambda values: np.percentile(values, 90)),
        ({"statistic": "percentile", "threshold": 25}, lambda values: np.percentile(values, 25)),
        ({"statistic": "above", "threshold": 19}, lambda values: np.sum(values > 19)),
        ({"statistic": "below", "threshold": 68, "unit": "°F"}, lambda values: np.sum(values < 20)),
    ],
)
def test_a_complete_record_gives_the_plain_statistic_with_no_doubt(complete, question, expected):
    values = monthly(range(96), "A", missing=0).filter(parameter="Temperature")["value"].to_numpy().reshape(8, 12)
    table = ask(complete, station="A", parameter="Temperature", **question)
    for figure in FIGURES:
        assert table[figure].to_list() == pytest.approx([expected(year) for year in values])
    assert table.select("measured", "slots", "partial").unique().rows() == [(12, 12, False)]
    assert table["start"][0] == datetime.fromisoformat("2015-01-01T00:00+05:30")


def test_a_reading_on_the_threshold_is_neither_above_nor_below(complete):
    counts = [
        ask(complete, side, "all", parameter="Iron", threshold=100)["value"].item() for side in ("above", "below")
    ]
    assert counts == [4, 100]


def test_periods_that_are_covered_in_part_are_marked(complete):
    def marks(*question, **options):
        return ask(complete, *question, **{"parameter": "Salinity"} | options).select("slots", "partial").rows()

    assert marks(station="A", year_starts="October") == [(9, True), *[(12, False)] * 7, (3, True)]
    assert marks(station="A", since="2021-01-02") == [(11, True), (12, False)]
    assert marks("mean", "all", station="A") == [(96, False)]
    assert marks("mean", "all", station="A", since="2014-01-01", until="2015-12-31") == [(12, True)]
    assert marks(station="B") == [(5, True)] * 8  # its winters have no rows
    assert marks("mean", "month", station="B") == [(1, False)] * 40
    assert marks(parameter="Zinc") == [(53, False), (52, False)]


def test_a_week_that_reaches_into_two_months_shares_its_load(complete):
    with pytest.warns(UserWarning, match="storms are missed"):
        table = ask(complete, "load", "month", parameter="Zinc", until="2018-03-10")
    assert table["value"].to_list() == pytest.approx([days * 86_400 * 10 * 2e-6 for days in (31, 28, 10)])
    assert table["partial"].to_list() == [False, False, True]
    assert (
        table["caution"]
        .str.contains("Concentrations are on slots of 1 week.*storms are missed")
        .all(ignore_nulls=False)
    )


def test_a_load_joins_slots_of_different_lengths_and_units_across_summer_time(basin):
    flow, zinc = catchment.outfall()
    hours = flow.join(zinc, left_on=pl.col("Date").dt.date(), right_on="Date")
    kilograms = pl.col("Discharge (cfs)") * catchment.CUBIC_FOOT * 3600 * pl.col("Zinc (µg/L)") * 1e-6
    expected = hours.group_by(month=pl.col("Date").dt.month()).agg(load=kilograms.sum()).sort("month")["load"]
    table = ask(basin, "load", "month", station="Outfall")
    for figure in FIGURES:
        assert table[figure].to_list() == pytest.approx(expected.to_list(), rel=1e-9)
    assert table.select("unit", "series_unit", "slots", "partial").rows() == [("kg", "µg/L", n, True) for n in (4, 14)]
    assert table["start"][1] == datetime(2018, 3, 1, tzinfo=ZoneInfo(ZONE))


@pytest.mark.parametrize(
    ("unit", "kilograms"), [("mg/l", 1e-3), ("ng/L", 1e-9), ("g/m3", 1e-3), ("ppb", 1e-6), ("µmol/L as N", 14.007e-6)]
)
def test_concentrations_in_kilograms(unit, kilograms):
    assert kilograms_per_cubic_metre("Nitrate", unit) == pytest.approx(kilograms)


def test_loads_from_monthly_samples_are_near_the_truth(basin, monkeypatch):
    monkeypatch.setattr(statistics, "VALUES_AT_ONCE", 60_000)
    table = ask(basin, "load", station="Mill Bridge")
    years = RIVER.group_by(YEAR).agg(pl.col(river.NITRATE, river.SOLIDS, river.PHOSPHORUS).dot(river.FLOW) * 86.4)
    truth = years.sort("Date").drop("Date").to_numpy().T.ravel()
    assert np.abs(np.log(table["value"].to_numpy() / truth)).mean() < 0.15
    assert covers(table, truth).mean() >= 0.75
    assert table["caution"].is_null().all()
    widths = (table["upper"] / table["lower"]).to_numpy()[:4]
    assert widths.argmax() == 2  # the year in which the gauge was out of order


def test_a_gauge_may_be_another_stations(basin):
    with pytest.warns(UserWarning, match="another station's"):
        weir = ask(basin, "load", station="Weir")
    assert set(weir["flow"]) == {"Mill Bridge, Flow (m3/s)"}
    own = ask(basin, "load", station="Mill Bridge", parameter="Nitrate", flow="flow")
    assert weir["mean"].to_list() == pytest.approx(own["mean"].to_list(), rel=0.02)
    assert ask(basin, "load", "all", station="Outfall", flow_station="Mill Bridge")["flow"][0].startswith("Mill")


def test_means_and_totals_are_those_of_the_mean_column(basin):
    rows = published(basin).filter(parameter="Suspended solids")
    expected = rows.group_by(pl.col("time").dt.year()).agg(pl.sum("mean", "value")).sort("time")
    table = ask(basin, "total", parameter="Suspended solids")
    assert table["mean"].to_list() == pytest.approx(expected["mean"].to_list())
    assert table["value"].to_list() == pytest.approx(expected["mean"].to_list(), rel=0.06)
    assert (expected["mean"] > 1.02 * expected["value"]).all()
    assert_frame_equal(table, ask(basin, "total").filter(parameter="Suspended solids"))


def test_exceedances_between_samples_are_counted(basin):
    table = ask(basin, "above", "all", parameter="Nitrate", threshold=6, unit="mg/L")
    assert table["unit"].to_list() == ["slots"] * 2
    assert table["mean"].to_list() == pytest.approx([(RIVER[river.NITRATE] > 6).sum()] * 2, rel=0.3)


def test_each_kind_of_quantity_has_its_own_statistics(basin):
    rain = catchment.weather().group_by(YEAR).agg(pl.sum("Rain (mm)")).sort("Date")["Rain (mm)"].to_numpy()
    with pytest.warns(UserWarning, match="Wind direction.*circle"):
        totals = ask(basin, "total", station="Mast", until="2017-12-31")
    gauge = totals.filter(parameter="Cumulative rain")["value"]
    assert gauge.to_list() == pytest.approx(rain)
    assert ask(basin, "total", parameter="Cumulative rain", since="2017-01-01")["value"][0] == pytest.approx(rain[1])
    # What really fell in the gaps is mostly chance, so they are held against the rate of the measured days.
    days, summed = (
        published(basin).filter(parameter="Rain", origin="measured")["value"],
        totals.filter(parameter="Rain"),
    )
    assert 0.55 < (summed["mean"].sum() - days.sum()) / (731 - len(days)) / days.mean() < 1.8
    wind = ask(basin, "mean", "all", parameter="Wind direction").row(0, named=True)
    assert min(wind["value"], 360 - wind["value"]) < 4
    assert wind["value"] - 3 < wind["lower"] < wind["value"] < wind["upper"] < wind["value"] + 3


def test_the_slope_of_a_complete_record_is_an_independent_librarys(complete):
    library = pytest.importorskip("pymannkendall")
    table = ask(complete, "trend", station="A")
    for row in table.to_dicts():
        values = monthly(range(96), "A", missing=0).filter(parameter=row["parameter"])["value"].to_numpy()
        assert row["value"] == pytest.approx(library.seasonal_sens_slope(values, 12).slope, abs=1e-12)
        assert row["lower"] < row["value"] < row["upper"]
        assert (row["probability_of_rise"] > 0.5) == (row["value"] > 0)
    assert table["unit"].to_list() == ["mg/L per year", "psu per year", "°C per year"]
    assert ask(complete, "trend", parameter="Iron")["value"].item() == pytest.approx(52.2, abs=1)


def test_a_falling_limit_makes_no_trend_and_a_threshold_under_it_is_noted(complete):
    trend = ask(complete, "trend", parameter="Lead").row(0, named=True)
    assert trend["lower"] < 0 < trend["upper"]
    assert trend["measured"] + trend["censored"] == 96 > 2 * trend["censored"] > 60
    with pytest.warns(UserWarning, match="beyond a reported limit"):
        low = ask(complete, "below", parameter="Lead", threshold=1)
    assert (low["lower"] < low["upper"]).to_list() == [True] * 3 + [False] * 5  # under a limit of 1 it is certain


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "median"}, "`statistic` is wrong.*'percentile'"),
        ({"statistic": "above"}, "needs a `threshold`"),
        ({"statistic": "above", "threshold": float("nan")}, "finite"),
        ({"statistic": "above", "threshold": 6, "parameter": "Nitrate"}, "in mg/L and in µg/L; say with `unit`"),
        ({"statistic": "above", "threshold": 6, "parameter": "Nitrate", "unit": "m"}, "does not convert"),
        ({"statistic": "percentile", "percentile": 190}, "at most 100"),
        ({"statistic": "trend", "by": "month"}, "leave `by` out"),
        ({"statistic": "trend", "station": "Outfall"}, "same month of different years"),
        ({"statistic": "geomean", "parameter": "Rain"}, "zero or less"),
        ({"statistic": "load", "parameter": "Rain"}, "no mass in a volume"),
        ({"statistic": "load", "flow": "Flwo"}, 'did you mean "Flow"'),
        ({"statistic": "load", "flow": "Nitrate", "parameter": "Total phosphorus"}, 'is in "mg/L"'),
        ({"statistic": "load", "flow": "Discharge", "station": "Weir"}, 'has no "Discharge"'),
        ({"statistic": "load", "station": "Weir", "flow_station": "Outfall", "until": "2017-01-01"}, "has no row at"),
        ({"parameter": "Cumulative rain"}, "only a .total."),
        ({"threshold": 3}, "takes no `threshold`"),
        ({"year_starts": 13}, "no month"),
        ({"until": "1990-01-01"}, "No row passes `until`"),
        ({"release": 7}, 'no release "7"'),
    ],
)
def test_a_question_with_no_answer_is_told_why(basin, options, message):
    with pytest.raises(AquafillError, match=message):
        ask(basin, **options)


def test_a_network_with_no_flow_has_no_loads(first_night):
    with pytest.raises(AquafillError, match="no series that is recognised as a flow"):
        ask(first_night, "load", parameter="Nitrate")


@pytest.mark.parametrize("model", ["clr", "paper"])
def test_a_release_of_format_1_answers(model, tmp_path):
    with tarfile.open(Path(__file__).parents[2] / f"formats/format-1-{model}.tar.gz") as stored:
        stored.extractall(tmp_path, filter="data")
    rows, table = published(tmp_path), ask(tmp_path, "mean", "all")
    assert "mean" not in rows.columns
    medians = rows.group_by("station", "parameter", maintain_order=True).agg(pl.mean("value"))["value"]
    assert table["mean"].to_list() == pytest.approx(medians.to_list(), rel=0.02)
    assert (table["lower"] < table["upper"]).any()
    assert len(aquafill.draws(tmp_path, 2)) == 2 * len(rows)


def test_the_settings_publish_summaries_and_one_with_no_answer_stops_nothing(basin):
    release = (basin / "published/current").resolve()
    stored = published(basin, "summary-load-by-year")
    assert_frame_equal(stored, aquafill.summarize(release, "load", year_starts=10, station="Mill Bridge"))
    assert published(basin, "summary-Tin").is_empty()
    provenance, package = (
        json.loads((release / f"{name}.json").read_bytes()) for name in ("provenance", "datapackage")
    )
    assert any(
        'summary-Tin.parquet is empty. The release has no parameter "Tin"' in line for line in provenance["findings"]
    )
    resource = next(own for own in package["resources"] if own["path"] == "summary-load-by-year.parquet")
    assert [field["name"] for field in resource["schema"]["fields"]] == stored.columns
    report = (release / "report.html").read_text()
    assert "Load, by year from October" in report
    assert "2016/17" in report
    assert "no parameter &#34;Tin&#34;" in report
