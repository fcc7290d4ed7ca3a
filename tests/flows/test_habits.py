"""Ordinary habits with files, each played through whole runs."""

import shutil

import polars as pl
import pytest
from stewards import Steward, daily, usual
from workspaces import configure, deliver, measurements, monthly, published

from aquafill.flows.pipeline import run_pipeline


@pytest.fixture
def steward(tmp_path):
    return Steward(tmp_path, "keep_releases = 2")


@pytest.mark.parametrize("windows", [[(0, 90), (1, 91), (3, 93)], [(0, 1), (1, 2), (2, 3)]], ids=["90 days", "today"])
def test_an_export_that_is_overwritten_every_night_loses_nothing(steward, windows):
    for window in windows:
        said = steward.deliver("export.csv", daily(usual(range(*window)))).night()
    assert steward.measured() == usual(range(windows[-1][1]))
    assert f"export.csv keeps {windows[-1][0]} readings that only its earlier versions hold" in said
    assert "Withdrew" not in said
    steward.command("retrieve", "export.csv", "--version", 1, "--to", steward.root / "first.csv")
    assert (steward.root / "first.csv").read_text() == daily(usual(range(*windows[0])))


def test_files_moved_to_done_keep_their_stations_zones_and_groups(steward):
    settings = '[[files]]\npattern = "north/*"\ntimezone = "+08:00"\n[[groups]]\nname = "up"\nfolders = ["north"]'
    configure(steward.root, settings)
    steward.deliver("north/a.csv", daily(usual(range(9)), None, clock=" 03:00"))
    steward.deliver("south/b.csv", daily(usual(range(9), 1), None, clock=" 03:00")).night()
    before = measurements(steward.root), published(steward.root, "series")["group"].to_list()
    assert "Nothing to publish" in steward.move("north/a.csv", "done/a.csv").move("south/b.csv", "done/b.csv").night()
    configure(steward.root, f'{settings}\n[[catalogue]]\nname = "Caffeine"\nlow = 0')  # reads every file again
    assert "Read 2 files" in steward.night()
    assert measurements(steward.root).equals(before[0])
    assert published(steward.root, "series")["group"].to_list() == before[1]
    assert "up" in before[1]
    assert steward.measured("north") == {day - 1: value for day, value in usual(range(9)).items()}


def test_a_correction_under_a_new_name_wins_and_so_does_a_rejection(steward):
    steward.deliver("may.csv", daily(usual(range(9)) | {3: 21.0})).night()
    rows = "Weir,2024-01-04,Zinc,mg/L,2.1,\nWeir,2024-01-06,Zinc,mg/L,2.2,rejected\n"
    said = steward.deliver("fix.csv", f"station,time,parameter,unit,value,flag\n{rows}").night()
    assert steward.measured() == usual([0, 1, 2, 4, 6, 7, 8]) | {3: 2.1}
    assert "Conflict: fix.csv came later and overrules may.csv on 2 readings" in said
    assert "on 2024-01-04 00:00 (21.0 mg/L in may.csv, 2.1 mg/L in fix.csv)" in said
    account = (
        "Withdrew 1 measurement and changed 1 measured value (Weir, Zinc (mg/L)), 2024-01-04 to 2024-01-06: "
        "overruled by fix.csv, which came later."
    )
    assert account in said
    assert account in steward.command("status")
    assert account in steward.command("log").replace("\n" + " " * 22, " ")
    traced = steward.command("log", "--station", "weir", "--parameter", "Zinc", "--time", "2024-01-04").splitlines()
    assert traced[0].startswith("Weir, Zinc (mg/L), 2024-01-04: 2.1, from 1 reading")
    assert traced[1:] == [
        "  may.csv (version 1), line 5: 21.0 mg/L at 2024-01-04 00:00; not used: "
        "overruled by fix.csv, which came later",
        "  fix.csv (version 1), line 2: 2.1 mg/L at 2024-01-04 00:00",
    ]


def test_files_that_disagree_on_one_night_are_flagged_until_one_is_preferred(steward):
    said = steward.deliver("a.csv", daily(usual(range(9)))).deliver("b.csv", daily({3: 2.0})).night()
    assert "They arrived together, so they have no order" in said
    assert "Conflicts to settle" in steward.command("status")
    assert (steward.measured()[3], steward.measured(column="flag")[3]) == (2.5, 3)
    steward.command("accept", "b.csv", "--prefer")
    assert "b.csv came later and overrules a.csv" in steward.night()
    assert steward.measured()[3] == 2.0
    assert steward.measured(column="flag")[3] != 3


def test_rollback_and_forget_bring_back_the_good_versions(steward):
    for shift in (0, 0.5):
        for station in "AB":
            steward.deliver(f"{station}.csv", daily(usual(range(9), shift), station))
        said = steward.night()
    assert "Changed 9 measured values (A, Zinc (mg/L)), 2024-01-01 to 2024-01-09: A.csv was replaced" in said
    steward.command("rollback")
    for station in "AB":
        assert "Its earlier version counts" in steward.command("forget", f"{station}.csv")
    steward.deliver("C.csv", daily(usual(range(9)), "C")).night()
    assert steward.measured("A") == steward.measured("B") == usual(range(9))


def test_forgetting_a_file_names_it_and_what_left(workspace):
    steward = Steward(workspace).deliver("a.csv", monthly([36], ["A"], missing=0))
    steward.night()
    steward.command("forget", "a.csv")
    said = steward.night()
    assert "No longer among the inputs: a.csv." in said
    assert "Withdrew 3 measurements (A, Nitrate (mg/L); A, Salinity (psu); A, Temperature (°C)), 2018-01-01" in said
    assert "a.csv was forgotten" in said


def test_a_jump_that_comes_a_reading_a_night_stays_suspect_and_is_then_held(steward):
    good = usual(range(12))
    steward.deliver("log.csv", daily(good, parameter="Caffeine", unit="ng/L")).take_in()
    for day in range(12, 24):
        sent = good | {late: 1000 * value for late, value in usual(range(12, day + 1)).items()}
        said = steward.deliver("log.csv", daily(sent, parameter="Caffeine", unit="ng/L")).take_in()
        assert ("times higher than before" in said) == (day >= 14)
    assert "log.csv is held" in steward.night()
    assert [day for day, flag in steward.measured(column="flag").items() if flag == 3] == [12, 13]
    assert max(steward.measured()) == 13
    steward.deliver("log.csv", daily(usual(range(24)), parameter="Caffeine", unit="ng/L")).night()
    assert steward.measured() == usual(range(24))
    assert 3 not in steward.measured(column="flag").values()


def test_a_date_typed_as_1924_is_quarantined_until_it_is_accepted(steward):
    said = steward.deliver("a.csv", daily(usual(range(30))).replace("2024-01-10", "1924-01-10")).night()
    assert "The readings dated 1924-01-10 are quarantined" in said
    assert published(steward.root, "series")["slot"].to_list() == ["1d"]
    assert len(published(steward.root)) < 60
    assert published(steward.root, "quarantine").select("file", "line").rows() == [("a.csv", 11)]
    steward.command("accept", "a.csv")
    steward.night()
    assert measurements(steward.root)["time"].min().year == 1924


def test_a_series_keeps_its_unit_until_a_setting_changes_it(steward):
    steward.deliver("early.csv", daily(usual(range(5)))).deliver("late.csv", daily(usual(range(5, 9)))).night()
    again = {day: round(1000 * value) for day, value in usual(range(5)).items()}
    said = steward.deliver("early.csv", daily(again, unit="µg/L")).remove("late.csv").night()
    assert set(published(steward.root)["unit"]) == {"mg/L"}
    assert steward.measured() == usual(range(9))
    assert "Changed" not in said
    configure(steward.root, '[units]\nZinc = "µg/L"')
    assert "now published under another name, depth or unit" in steward.night()
    assert set(published(steward.root)["unit"]) == {"µg/L"}
    assert steward.measured()[8] == 2100


def test_a_rejection_is_reported_everywhere_and_can_be_undone(workspace):
    steward, before = Steward(workspace), measurements(workspace)
    where = pl.col("station") == "B", pl.col("parameter") == "Nitrate", pl.col("time").dt.year() == 2016
    rejected = len(before.filter(where))
    period = "--since", "2016-01-15", "--until", "2016-12-15"
    said = steward.command("reject", "--station", "B", "--parameter", "nitrate", *period, "--reason", "a bad standard")
    assert f"{rejected} readings of 1 series" in said
    summary = run_pipeline(workspace)
    assert measurements(workspace).equals(before.filter(~pl.all_horizontal(where)))
    report = (summary.release.path / "report.html").read_text(encoding="utf-8")
    for text in ("\n".join(summary.lines()), steward.command("status"), report):
        assert f"Withdrew {rejected} measurements (B, Nitrate (mg/L))" in text
        assert "a bad standard" in text
    steward.command("reject", "--undo", 1)
    steward.night()
    assert measurements(workspace).equals(before)


def test_a_pinned_release_outlives_pruning_and_the_log_remembers_the_others(workspace):
    steward = Steward(workspace, "keep_releases = 1")
    steward.command("pin", 1, "--reason", "the yearly report")
    for month in (36, 37):
        steward.deliver(f"{month}.csv", monthly([month])).night()
    assert sorted(path.name[:6] for path in (workspace / "published/releases").iterdir()) == ["000001", "000003"]
    assert "(the yearly report)" in steward.command("status")
    assert "Published release 000002" in steward.command("log")
    steward.command("pin", 1, "--undo")
    steward.night()
    assert [path.name[:6] for path in (workspace / "published/releases").iterdir()] == ["000003"]


@pytest.mark.parametrize("way", ["cp -rL", "zip"])
def test_a_backup_without_links_opens_and_refits_warm(workspace, tmp_path, way):
    backup = tmp_path / "backup"
    if way == "zip":
        shutil.unpack_archive(shutil.make_archive(tmp_path / "packed", "zip", workspace), backup)
    else:
        shutil.copytree(workspace, backup)
    assert "State: ok" in Steward(backup).command("status")
    deliver(backup, "next.csv", monthly([36]))
    (block,) = run_pipeline(backup, describe=False).release.provenance.blocks
    assert block.start == "warm"
    assert len(measurements(backup)) == len(monthly(range(37)))


@pytest.mark.parametrize(("content", "status"), [(daily({40: 2.0}), 0), (daily({40: 2.0, 41: "broken"}), 1)])
def test_strict_fails_on_a_quarantined_value_and_only_then(steward, content, status):
    steward.deliver("a.csv", daily(usual(range(9))) + content.split("\n", 1)[1])
    steward.command("run", "--no-prefect", "--strict")
    assert steward.status == status
