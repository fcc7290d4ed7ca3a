"""Each way in which measurements leave a release has its own reason."""

from stewards import Steward, daily, usual
from workspaces import configure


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
