"""Thinning, packing and the map of gaps, against slow and obvious references."""

import base64
import zlib

import numpy as np
import polars as pl
import pytest

from aquafill.report import completeness, curves
from aquafill.report.packing import decimals, pack
from aquafill.workspace.chunks import ORIGIN


def noisy_rows(lengths):
    rng, size = np.random.default_rng(1), sum(lengths)
    origin = rng.choice(["measured", "imputed", "below_limit"], size, p=[0.7, 0.2, 0.1])
    value, spread = rng.lognormal(0, 2, size), np.where(origin == "measured", 1, rng.uniform(1, 3, size))
    table = pl.DataFrame({"value": value, "lower": value / spread, "upper": value * spread, "origin": origin})
    table = table.with_columns(
        pl.col("origin").cast(ORIGIN),
        limit=pl.when(origin="below_limit").then(pl.col("upper") + 1),
        flag=rng.choice([1, 3], size, p=[0.95, 0.05]),
    )
    return curves.Rows.of(np.array(lengths), table), table


def unpack(packed):
    data, arrays = iter(zlib.decompress(base64.b64decode(packed["data"]))), {}
    for name, (length, width) in packed["arrays"].items():
        planes = [[next(data) << 8 * plane for _ in range(length)] for plane in range(width)] or [[0] * length]
        arrays[name] = [
            -(sum(parts) + 1) // 2 if sum(parts) % 2 else sum(parts) // 2 for parts in zip(*planes, strict=True)
        ]
    return arrays


def test_integers_survive_packing():
    arrays = {"small": np.array([0, 255], np.uint8), "signed": np.array([-(2**40), -1, 7]), "zeros": np.zeros(3, int)}
    assert unpack(pack(arrays | {"none": np.array([], int)})) == {"none": []} | {
        n: a.tolist() for n, a in arrays.items()
    }


def test_measurements_keep_seven_digits_at_any_size():
    numbers = [0, 7.3, -0.02, 1013.25, 12_000_000, 0.001, 1000, 9_999_999, 1.234567e-12, 1e300, -1e-290]
    digits, powers = decimals("x", np.array([*numbers, 1 / 3])).values()
    assert [float(f"{digit}e{power}") for digit, power in zip(digits, powers, strict=True)] == [*numbers, 0.3333333]


def test_thinning_keeps_just_the_extremes_of_each_kind_in_each_stretch():
    lengths, strides = [1000, 7, 333], [40, 1, 50]
    rows, table = noisy_rows(lengths)
    places = [(series, slot // strides[series]) for series, length in enumerate(lengths) for slot in range(length)]
    stretches = {}
    for number, (place, row) in enumerate(zip(places, table.to_dicts(), strict=True)):
        reach = (row["lower"], row["limit"] or row["upper"], number)
        stretches.setdefault((place, row["origin"], row["flag"]), []).append(reach)
    expected = {min(own)[2] for own in stretches.values()}
    expected |= {max(own, key=lambda reach: reach[1])[2] for own in stretches.values()}
    assert set(np.flatnonzero(curves.extremes(rows, np.array(strides)))) == expected


@pytest.mark.parametrize("most_bytes", [3_000, 30_000])
def test_curves_stay_within_their_bytes_and_short_series_stay_whole(most_bytes):
    rows, table = noisy_rows([20_000, 20, 9_000])
    packed, thinned = curves.pack_curves(rows, 10**6, most_bytes)
    arrays = unpack(packed)
    assert most_bytes / 2 < len(packed["data"]) <= most_bytes
    assert (thinned, arrays["stride"][1], arrays["points"][1]) == (2, 1, 20)
    assert sum(arrays["measured"]) == len(table.filter(origin="measured"))


def test_a_stretch_ends_where_its_slots_do_also_across_slots_with_no_rows():
    _, table = noisy_rows([6])
    table = table.with_columns(origin=pl.lit("measured", ORIGIN), flag=1, lower=pl.int_range(6).cast(float))
    table = table.with_columns(upper="lower", limit=pl.lit(None, pl.Float64))
    rows = curves.Rows.of(np.array([6]), table, np.array([0, 1, 2, 101, 102, 103]))
    assert np.flatnonzero(curves.extremes(rows, np.array([10]))).tolist() == [0, 2, 3, 5]


def test_points_are_shared_out_fairly(monkeypatch):
    monkeypatch.setattr(curves, "MOST_POINTS", 100)
    assert curves.fair_length(np.array([500, 10, 20, 90])) == 35
    assert curves.fair_length(np.array([10, 20, 60])) == 60


def test_the_map_pools_depths_and_rounds_no_gap_away(monkeypatch):
    monkeypatch.setattr(completeness, "MOST_COLUMNS", 3)
    series = pl.DataFrame({"group": 0, "station": 0, "parameter": [0, 0, 1], "first": [0, 0, 100], "span": 200})
    _, table = noisy_rows([200] * 3)
    origin = np.array(["measured"] * 400 + ["imputed"] * 200, object)
    origin[[5, *range(100, 200)]], origin[599] = "imputed", "below_limit"
    table = table.with_columns(origin=pl.Series(origin.tolist(), dtype=ORIGIN))
    gap_map = completeness.GapMap(series)
    gap_map.add(0, curves.Rows.of(np.array([200]), table[:200]))
    gap_map.add(1, curves.Rows.of(np.array([200, 200]), table[200:]))
    assert gap_map.lines["parameter"].to_list() == [-1, 0, 1]
    assert gap_map.percentages().tolist() == [
        [5, 65, 95],
        [5, 50, completeness.OUTSIDE],
        [completeness.OUTSIDE, 100, 95],
    ]
