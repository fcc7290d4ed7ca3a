"""Which readings count where two files speak of the same one."""

from stewards import Steward, daily, usual
from workspaces import configure

from aquafill.series.readings import gather_counted
from aquafill.workspace.run import Run

# By station: what the earlier file gives, what the later one gives, and what counts. Each is value, sample, method.
CASES = {
    "corrected to a non-detect": (["2.1,s1,m1"], ["<0.5,s1,m1"], [-0.5]),
    "a non-detect corrected": (["<0.5,s1,m1"], ["0.5,s1,m1"], [0.5]),
    "another sample": (["2.1,s1,m1"], ["2.3,s2,m1"], [2.1, 2.3]),
    "another method": (["2.1,s1,m1"], ["2.3,s1,m2"], [2.1, 2.3]),
    "no sample named": (["2.1,s1,m1"], ["2.3,,"], [2.3]),
    "one of two samples": (["2.1,s1,m1", "2.2,s2,m1"], ["2.3,s2,m1"], [2.1, 2.3]),
    "a replicate added": (["2.1,,"], ["2.1,,", "2.3,,"], [2.1, 2.3]),
    "a replicate left out": (["2.1,,", "2.3,,"], ["2.3,,"], [2.1, 2.3]),
    "a replicate corrected": (["2.1,,", "2.2,,"], ["2.1,,", "2.3,,"], [2.1, 2.3]),
    "an impossible value": (["2.1,s1,m1"], ["-70,s1,m1"], [2.1]),
}


def counting(steward):
    """By station, the values that count; a limit is negative."""
    gathered = gather_counted(Run.open(steward.workspace))
    rows = gathered.readings.filter("accepted").join(gathered.series, on="series")
    found = {}
    for station, value, censoring in rows.select("station", "value", "censoring").unique().sort("value").rows():
        found.setdefault(station, []).append(-value if censoring else value)
    return found


def test_the_later_night_wins_and_replicates_stay(tmp_path):
    steward = Steward(tmp_path)
    for night in (0, 1):
        lines = [f"{station},2024-01-01,Nitrate,mg/L,{row}" for station, case in CASES.items() for row in case[night]]
        steward.deliver(f"{night}.csv", "\n".join(["station,time,parameter,unit,value,sample,method", *lines]))
        assert not steward.take_in()
    assert counting(steward) == {station: case[2] for station, case in CASES.items()}
    configure(tmp_path, 'conflicts = "mean"')
    assert counting(steward)["no sample named"] == [2.1, 2.3]


def test_a_correction_outlasts_an_export_that_only_repeats_the_wrong_value(tmp_path):
    steward = Steward(tmp_path)
    steward.deliver("export.csv", daily(usual(range(6)) | {3: 21.0})).take_in()
    steward.deliver("fix.csv", daily({3: 2.1}))
    for end in (7, 8):
        steward.deliver("export.csv", daily(usual(range(end - 6, end)) | {3: 21.0})).take_in()
        steward.copy("export.csv", f"done/{end}.csv").take_in()
        assert steward.counting()[3] == 2.1
    steward.deliver("export.csv", daily(usual(range(3, 9)) | {3: 2.2})).take_in()
    assert steward.counting()[3] == 2.2
