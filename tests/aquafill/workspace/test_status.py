"""What `status` tells the steward, none of which changes its state."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

from stewards import FIRST_DAY, Steward, daily, usual

from aquafill.workspace import inbox
from aquafill.workspace.mirror import update_mirror

TODAY = (datetime.now(UTC).date() - FIRST_DAY).days


def status(steward):
    found = json.loads(steward.command("status", "--json"))
    assert (steward.status, found["state"]) == (0, "ok")
    return found


def test_feeds_fall_silent_by_their_own_rhythm(tmp_path):
    steward = Steward(tmp_path)
    for station, step, silence in (("daily", 1, 1), ("dead", 1, 10), ("monthly", 30, 40), ("given up", 30, 120)):
        last = TODAY - silence
        steward.deliver(f"{station}.csv", daily(usual(range(last - 11 * step, last + 1, step)), station))
    steward.night()
    assert [feed["station"] for feed in status(steward)["silent_feeds"]] == ["dead", "given up"]
    last = FIRST_DAY + timedelta(TODAY - 10)
    assert f"dead (dead.csv): no reading since {last}; the usual step is 1 day." in steward.command("status")


def test_a_silent_part_of_a_station_is_named_by_its_series(tmp_path):
    rows = [("pH", TODAY - 1 - day) for day in range(400)] + [("Lead", TODAY - 150 - 30 * month) for month in range(8)]
    lines = (f"Weir,{FIRST_DAY + timedelta(day)},{name},{7 + day % 5 / 10}\n" for name, day in rows)
    steward = Steward(tmp_path, 'slot = "1d"').deliver("weir.csv", "Station,Date,Parameter,Value\n" + "".join(lines))
    steward.night()
    assert [feed["part"] for feed in status(steward)["silent_feeds"]] == ["Weir, Lead"]
    assert "Weir, Lead (weir.csv): no reading since" in steward.command("status")


def test_an_archive_has_no_silent_feed_and_idle_patterns_are_named(workspace):
    tables = "".join(f'[[files]]\npattern = "{pattern}"\ndecimal = "."\n' for pattern in ("hist*", "logers/*"))
    steward = Steward(workspace, f'{tables}[[groups]]\nname = "x"\nfolders = ["lab"]')
    found = status(steward.move("history.csv", "done/old.csv"))
    assert (found["silent_feeds"], found["unmatched_patterns"]) == ([], ["logers/*", "lab"])


def test_a_bad_table_in_the_settings_stops_only_its_own_files(workspace):
    steward = Steward(workspace, '[[files]]\npattern = "lab/*"\ntimezone = "Mars"')
    said = steward.deliver("lab/a.csv", daily({1: 2.0}, "Lab")).deliver("b.csv", daily({1: 2.0})).take_in()
    assert "`timezone` is wrong" in said
    assert [(file["name"], file["state"]) for file in status(steward)["files_aside"]] == [("lab/a.csv", "unreadable")]
    assert steward.stations() == ["A", "B", "C", "Weir"]


def test_a_copy_that_failed_is_a_failure(workspace):
    (workspace / "in the way").touch()
    steward = Steward(workspace, 'publish_to = "in the way/copy"')
    assert update_mirror(steward.workspace, steward.workspace.settings()).failed
    assert "State: failing" in steward.command("status")
    assert steward.status == 1


def test_a_huge_file_is_refused_by_its_size_alone(workspace, monkeypatch):
    steward, signature, opened = Steward(workspace).deliver("disk.img", "x"), inbox.signature, []
    monkeypatch.setattr(
        inbox, "signature", lambda path: (12e9, 0, 0, 1) if path.name == "disk.img" else signature(path)
    )
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: opened.append(path.name) or read(path))
    assert "disk.img is too large to be read: 12 GB, and the limit is 2 GB" in steward.take_in()
    found = status(steward)
    assert ([file["name"] for file in found["files_aside"]], found["files_waiting"]) == (["disk.img"], [])
    assert "history.csv" in opened
    assert "disk.img" not in opened
