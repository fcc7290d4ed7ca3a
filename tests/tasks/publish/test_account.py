"""Each way in which measurements leave a release has its own reason."""

from datetime import datetime

from stewards import Steward, daily, usual
from workspaces import configure

from aquafill.workspace.account import Change


def test_a_change_of_mode_of_slot_or_of_path_is_named(tmp_path):
    steward = Steward(tmp_path)
    for days in (range(6), range(2, 8)):
        steward.deliver("north/a.csv", daily(usual(days), None)).take_in()
    steward.night()

    replace = '[[files]]\npattern = "a.csv"\nmode = "replace"'
    configure(tmp_path, replace)
    assert "2024-01-01 to 2024-01-02: less of the earlier versions of north/a.csv counts" in steward.night()

    configure(tmp_path, f'slot = "2d"\n{replace}')
    said = steward.deliver("north/a.csv", daily(usual([2, 3, 4, 5, 7]), None)).night()
    assert "Withdrew 1 measurement (north, Zinc (mg/L))" in said

    steward.move("north/a.csv", "south/a.csv").command("accept", "a.csv", "--here")
    assert "Withdrew 5 measurements (north, Zinc (mg/L))" in (said := steward.night())
    assert "north/a.csv was read again at the steward's word" in said


def test_further_readings_a_new_version_and_its_undoing_are_named(tmp_path):
    steward = Steward(tmp_path, 'slot = "1d"')
    steward.deliver("a.csv", daily(usual(range(6)))).night()

    said = steward.deliver("b.csv", daily({2: 3.0}, clock=" 12:00")).night()
    assert "Changed 1 measured value (Weir, Zinc (mg/L)), 2024-01-03: further readings fell in their slots" in said

    said = steward.deliver("a.csv", daily(usual(range(6)) | {4: 2.25})).night()
    assert "2024-01-05: a.csv was replaced by a new version" in said

    steward.command("revert", "a.csv")
    assert "2024-01-05: a.csv was reverted" in steward.night()


def test_a_setting_that_changes_values_is_named(tmp_path):
    steward = Steward(tmp_path, '[aliases.units]\nZnU = "mg/L"')
    steward.deliver("a.csv", daily(usual(range(6)))).deliver("b.csv", daily({6: 3.0}, unit="ZnU")).night()
    configure(tmp_path, '[aliases.units]\nZnU = "µg/L"')
    assert "(Weir, Zinc (mg/L)), 2024-01-07: b.csv was read again under changed settings" in steward.night()


def test_non_detects_that_lose_their_bound_are_named(tmp_path):
    steward = Steward(tmp_path)
    steward.deliver("lead.csv", daily(usual(range(6)), parameter="Lead"))
    steward.deliver("a.csv", daily(usual(range(6)))).deliver("b.csv", daily({0: "ND", 1: "ND"}, "Bridge")).night()
    steward.command("forget", "a.csv")
    said = steward.night()
    assert "(Bridge, Zinc (mg/L)), 2024-01-01 to 2024-01-02: no other reading gives these non-detects a bound" in said


def test_a_long_list_of_series_is_cut_short_and_counted():
    day = datetime(2024, 1, 1)
    change = Change(reason="why", withdrawn=7, changed=0, series=[*"ABCD"], series_count=5, first=day, last=day)
    assert change.sentence() == "Withdrew 7 measurements (A; B; C; and 2 more series), 2024-01-01: why."


def test_a_loss_is_counted_though_the_slot_changes_that_night(tmp_path):
    steward = Steward(tmp_path, 'slot = "1d"').deliver("a.csv", daily(usual(range(8))))
    steward.deliver("b.csv", daily(usual(range(8)), "Ford")).night()
    configure(tmp_path, 'slot = "2d"')
    steward.command("reject", "--station", "Ford", "--from", "2024-01-07", "--reason", "fouled")
    assert "Withdrew 2 measurements (Ford, Zinc (mg/L))" in steward.night()
