"""A night that solves only some stretches of time publishes what a whole solve would."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.signal import lfilter
from tampering import Tampering, setting
from workspaces import configure, copy_workspace, deliver, monthly, published

from aquafill.errors import AuditError
from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.refit import partial
from aquafill.workspace import chunks, schemas

START, DAYS = datetime(2021, 1, 1, tzinfo=UTC), 100
DAY = (pl.col("time") - START).dt.total_days()
ESTIMATES = ["value", "lower", "upper", "mean"]


def simulate():
    """Three hourly sondes. A tenth of the readings is lost, and one sensor is out from day 30 to day 40."""
    rng, shape = np.random.default_rng(0), (3, 2, 24 * (DAYS + 5))
    shared, own = (lfilter([1], [1, -0.9], rng.standard_normal(size)) for size in (shape[1:], shape))
    values = 20 + np.sin(np.arange(shape[2]) * np.pi / 12) + 0.4 * shared + 0.15 * own
    station, parameter, hour = np.nonzero(rng.random(shape) > 0.1)
    return pl.DataFrame({"hour": hour}).select(
        station=np.array(["A", "B", "C"])[station],
        parameter=np.array(["Alpha", "Beta"])[parameter],
        time=START + pl.duration(hours="hour"),
        value=values[station, parameter, hour].round(3),
    )


RECORD = simulate()
OUTAGE = (pl.col("station") == "B") & (pl.col("parameter") == "Beta") & DAY.is_between(30, 39)
HISTORY = RECORD.filter(DAY < DAYS, ~OUTAGE)


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    """The sondes' first release, with a group of monthly samples whose series lie between theirs."""
    root = tmp_path_factory.mktemp("sondes")
    configure(root, '[[groups]]\nname = "samples"\nfolders = ["samples"]')
    deliver(root, "history.csv", HISTORY)
    deliver(root, "samples/history.csv", monthly(stations=["AB"]))
    run_pipeline(root, describe=False)
    return root


@pytest.fixture
def sondes(learned, tmp_path):
    root = copy_workspace(learned, tmp_path / "workspace")
    deliver(root, "new.csv", RECORD.filter(DAY == DAYS))
    return root


def night(root, **options):
    """The record of the sondes' block."""
    blocks = run_pipeline(root, describe=False, **options).release.provenance.blocks
    return next(block for block in blocks if block.group == "main")


def test_a_new_day_leaves_the_past_the_model_and_the_skill_as_they_were(learned, sondes):
    summary = run_pipeline(sondes)
    assert "slots solved again" in "\n".join(summary.lines())
    past = DAY < DAYS - 10
    assert_frame_equal(published(sondes).filter(past), published(learned).filter(past), check_exact=True)
    for file in ("model/main-001.npz", "model/main-001.skill.parquet"):
        assert summary.release.provenance.hashes[file] == run_pipeline(learned).release.provenance.hashes[file]


def test_news_corrections_and_late_readings_give_the_rows_of_a_whole_solve(sondes, tmp_path, monkeypatch):
    spot = (pl.col("station") == "A") & (pl.col("parameter") == "Alpha") & (pl.col("time") < START + timedelta(hours=9))
    corrected = HISTORY.with_columns(pl.col("value") + 0.3 * spot).filter(~(spot & (pl.col("time").dt.hour() < 3)))
    deliver(sondes, "history.csv", corrected)
    deliver(sondes, "late.csv", RECORD.filter(OUTAGE, DAY == 35).head(2))
    twin = copy_workspace(sondes, tmp_path / "twin")
    assert 0 < night(sondes).solved_slots < 24 * DAYS / 2
    monkeypatch.setattr(partial, "LEARN_AFTER", 0)
    assert night(twin).solved_slots is None

    part, whole = published(sondes), published(twin)
    assert_frame_equal(part.drop(ESTIMATES), whole.drop(ESTIMATES))
    assert_frame_equal(published(sondes, "series"), published(twin, "series"))
    assert_frame_equal(part.filter(origin="measured"), whole.filter(origin="measured"), check_exact=True)
    width = whole["upper"] - whole["lower"]
    new, late = (whole.select((pl.col("origin") == "imputed") & DAY.eq(day)).to_series() for day in (DAYS, 35))
    apart = {name: (part[name] - whole[name]).abs() / width for name in ESTIMATES}
    assert max(apart[name].filter(new | late).mean() for name in ("value", "mean")) < 0.03
    assert max(apart[name].filter(new).mean() for name in ("lower", "upper")) < 0.06
    assert 0.8 < ((part["upper"] - part["lower"]) / width).filter(late).mean() < 1.25


def test_a_release_is_the_same_in_however_many_pieces_it_is_made(sondes, tmp_path, monkeypatch):
    deliver(sondes, "history.csv", HISTORY.filter(~((pl.col("station") != "B") & (DAY == 50))))
    twin = copy_workspace(sondes, tmp_path / "twin")
    whole = run_pipeline(sondes, describe=False).release.provenance
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 3000)
    pieces = run_pipeline(twin, describe=False).release.provenance
    assert whole.changes[0].series_count == 4
    assert {block.start for block in whole.blocks} == {"kept", "warm"}
    assert any(block.solved_slots for block in whole.blocks)
    for name in ("changes", "feeds", "rows", "suspect_rows"):
        assert getattr(pieces, name) == getattr(whole, name)
    for table in ("imputed", "series"):
        assert_frame_equal(published(twin, table), published(sondes, table), check_exact=True)


def test_the_model_learns_again_once_enough_is_new(sondes):
    solved = []
    for day in range(DAYS + 1, DAYS + 4):
        solved.append(bool(night(sondes).solved_slots))
        deliver(sondes, f"{day}.csv", RECORD.filter(day == DAY))
    block = night(sondes)
    assert solved[:2] == [True, True]
    assert not (solved[2] and block.solved_slots)
    assert block.learned_readings > len(HISTORY)


def add_series(root):
    deliver(root, "station.csv", RECORD.filter(DAY == DAYS, station="A").with_columns(station=pl.lit("D")))


def damage(file):
    return lambda root: (root / "published/current" / file).write_bytes(b"damaged")


@pytest.mark.parametrize("change", [add_series, damage("imputed.parquet"), damage("model/main-001.digest.npz")])
def test_all_is_solved_where_the_parents_rows_cannot_carry_over(sondes, change):
    change(sondes)
    block = night(sondes)
    assert (block.start, block.solved_slots) == ("warm", None)


def test_a_new_verdict_on_an_old_reading_is_published_with_no_solve_there(learned, sondes, monkeypatch):
    from aquafill.tasks.tensor import faults

    find = faults.find_faults

    def stricter(series, filled, *arguments):
        codes = find(series, filled, *arguments)
        if len(filled) > 5000:
            codes[[1000, 8000]] = faults.Fault.SPIKE
        return codes

    monkeypatch.setattr(faults, "find_faults", stricter)
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 4000)
    assert night(sondes).solved_slots
    now, before = (published(root).filter(DAY < DAYS - 10) for root in (sondes, learned))
    assert_frame_equal(now.drop("flag"), before.drop("flag"), check_exact=True)
    assert now.filter(now["flag"] != before["flag"])["flag"].to_list() == [3, 3]


OLD = DAY == 20
FAULTS = {
    "`value` lies above `upper`": setting(OLD & (pl.col("origin") == "imputed"), upper=pl.col("lower")),
    "`mean` is not finite": setting(OLD & (pl.col("origin") == "imputed"), mean=float("nan")),
    "a measurement was changed": setting(OLD & (pl.col("origin") == "measured"), mean=pl.col("mean") + 1e-9),
    "`flag` or `limit` does not match": setting(OLD & (pl.col("origin") == "measured"), flag=3),
    "keys are repeated": setting(OLD, time=START + timedelta(days=20)),
    "missing from the table": lambda table: table.filter(~OLD),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_among_the_rows_that_carry_over_fails_the_audit(sondes, reason):
    with pytest.raises(AuditError, match=reason):
        night(sondes, runner=Tampering(schemas.IMPUTED, FAULTS[reason]))


def test_a_correction_that_no_stretch_took_in_fails_the_audit(sondes, monkeypatch):
    deliver(sondes, "history.csv", HISTORY.with_columns(pl.col("value") + 0.01 * (pl.int_range(pl.len()) == 900)))
    around = partial.around
    monkeypatch.setattr(partial, "around", lambda slots, margin: around(slots, margin)[-1:])
    with pytest.raises(AuditError, match="a measurement was changed"):
        night(sondes)
