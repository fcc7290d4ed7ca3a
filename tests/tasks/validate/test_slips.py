from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from stewards import Steward, daily, usual

from aquafill.tasks.validate.slips import find_slips


def every(days, number, start="2024-01-01"):
    return [datetime.fromisoformat(start) + timedelta(days * step) for step in range(number)]


def on(*days):
    return list(map(datetime.fromisoformat, days))


@pytest.mark.parametrize(
    ("before", "odd", "after", "is_slip"),
    [
        ([], on("1924-01-01"), every(1, 30), True),
        (every(1, 2), on("1924-01-03"), [], True),
        (every(30, 5), on("2014-06-01"), every(30, 5, "2024-07-01"), True),
        (every(365, 20, "2000-06-01"), on("1920-06-01"), [], True),
        (every(1, 40, "2004-01-01"), on("2024-02-10"), [], True),
        (every(1 / 24, 50), every(1 / 24, 20, "2000-01-01"), [], True),
        ([], on("1975-06-01"), every(365, 20, "2000-06-01"), False),
        ([], on("2004-06-01"), every(30, 24), False),
        ([], every(30, 12, "1960-01-01"), every(30, 24), False),
        (every(1, 200, "2022-01-01"), on("2024-06-01"), [], False),
    ],
    ids=[
        *("a century early", "in a file of three", "a decade early among others", "among yearly samples"),
        *("decades late", "a clock that was reset", "an old yearly sample", "an old sample before monthly ones"),
        *("an old campaign", "a logger that resumes"),
    ],
)
def test_slips_are_told_from_real_old_samples(before, odd, after, is_slip):
    times = [time.replace(tzinfo=UTC) for time in before + odd + after]
    rows = pl.DataFrame({"time": times}).with_columns(station=pl.lit("A"), part=pl.lit("")).with_row_index("line")
    assert find_slips(rows).dt.replace_time_zone(None).to_list() == (odd if is_slip else [])


@pytest.mark.parametrize(("days", "first_night"), [([30], False), ([30, 31], False), ([30], True)])
def test_a_file_too_small_to_show_its_slip_is_held(tmp_path, days, first_night):
    steward = Steward(tmp_path).deliver("january.csv", daily(usual(range(30))))
    if not first_night:
        steward.take_in()
    said = steward.deliver("late.csv", daily(usual(days)).replace("2024-01-31", "1924-01-31")).take_in()
    assert "late.csv is held: it has the date 1924-01-31" in said
    assert not steward.deliver("late.csv", daily(usual(days))).take_in()
    assert steward.counting() == usual([*range(30), *days])


def test_an_old_sample_of_a_sparse_record_may_come_in_a_file_of_its_own(tmp_path):
    steward = Steward(tmp_path)
    steward.deliver("quarterly.csv", daily(usual(range(-3600, 0, 90)))).take_in()
    assert not steward.deliver("found.csv", daily({-15_000: 2.5})).take_in()
    assert steward.counting()[-15_000] == 2.5
