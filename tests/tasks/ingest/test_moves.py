"""Moving, renaming, copying and rotating files. Here only a file's path names its station."""

import pytest
from stewards import Steward, daily, usual

from aquafill.tasks.ingest.moves import is_edit
from aquafill.tasks.ingest.steward import find_file
from aquafill.workspace.ledger import Ledger

NORTH, SOUTH = usual(range(8)), usual(range(8), 0.05)


def log(values):
    return daily(values, station=None)


@pytest.fixture
def steward(tmp_path):
    steward = Steward(tmp_path).deliver("north/log.csv", log(NORTH)).deliver("south/log.csv", log(SOUTH))
    steward.take_in()
    return steward


def holds(steward, north=NORTH, south=SOUTH):
    assert not steward.take_in()
    assert steward.stations() == ["north", "south"]
    assert (steward.counting("north"), steward.counting("south")) == (north, south)


@pytest.mark.parametrize("how", ["move", "copy"])
def test_swapped_names_change_nothing(steward, how):
    for old, new in (("north/log.csv", "spare"), ("south/log.csv", "north/log.csv"), ("spare", "south/log.csv")):
        getattr(steward, how)(old, new)
    (steward.root / "inbox/spare").unlink(missing_ok=True)
    holds(steward)


@pytest.mark.parametrize("edited", [NORTH | {3: 2.45}, usual(range(9))], ids=["corrected", "grown"])
def test_a_file_that_is_moved_and_edited_on_one_night_keeps_its_station(steward, edited):
    holds(steward.remove("north/log.csv").deliver("done/log.csv", log(edited)), north=edited)
    assert steward.states("done/log.csv") == ["replaced", "loaded"]


def test_a_namesake_with_other_readings_is_another_file(steward):
    steward.remove("north/log.csv").deliver("east/log.csv", log(usual(range(8), 0.01))).take_in()
    assert steward.stations() == ["east", "north", "south"]


def test_lines_that_only_share_dry_days_are_no_edit():
    dry = dict.fromkeys(range(30), 0)
    here, there = dry | {3: 1.5, 9: 0.2, 11: 7}, dry | {3: 2.5, 9: 0.4, 11: 6}
    assert not is_edit(log(here).encode(), log(there).encode())
    assert is_edit(log(here).encode(), log(here | {9: 0.3}).encode())


@pytest.mark.parametrize("how", ["move", "copy"])
def test_a_rotated_log_is_no_loss(steward, how):
    steward.deliver("north/log.csv", log(usual(range(9))))
    for start in (9, 12):
        getattr(steward, how)("north/log.csv", "old/log.1.csv")
        steward.deliver("north/log.csv", log(usual(range(start, start + 3))))
        holds(steward, north=usual(range(start + 3)))


def test_a_file_renamed_while_its_name_is_used_again_takes_its_versions_along(steward):
    steward.deliver("north/log.csv", log(usual(range(9)))).take_in()
    steward.move("north/log.csv", "old.csv").deliver("north/log.csv", log(usual(range(9, 12))))
    holds(steward, north=usual(range(12)))
    assert (steward.states("old.csv"), steward.states("north/log.csv")) == (["replaced", "loaded"], ["loaded"])


def test_two_stations_files_that_are_equal_by_chance_stay_apart(steward):
    steward.deliver("north/log.csv", log({8: 2.5})).deliver("south/log.csv", log({8: 2.5})).take_in()
    steward.deliver("north/log.csv", log({9: 2.1})).deliver("south/log.csv", log({9: 2.9}))
    holds(steward, NORTH | {8: 2.5, 9: 2.1}, SOUTH | {8: 2.5, 9: 2.9})


def test_a_copy_that_is_overwritten_along_with_its_file_stays_a_copy(steward):
    steward.copy("north/log.csv", "backup/log.csv").take_in()
    steward.deliver("north/log.csv", log(usual(range(8, 11)))).copy("north/log.csv", "backup/log.csv")
    holds(steward, north=usual(range(11)))


def test_a_copy_that_is_filled_with_other_readings_takes_its_own_station(steward):
    steward.copy("north/log.csv", "east/log.csv").take_in()
    steward.deliver("east/log.csv", log(usual(range(8), 0.01))).take_in()
    assert (steward.counting("north"), steward.counting("east")) == (NORTH, usual(range(8), 0.01))


def test_a_copy_that_is_corrected_keeps_its_station(steward):
    steward.copy("north/log.csv", "work/fixed.csv").take_in()
    holds(steward.deliver("work/fixed.csv", log(NORTH | {3: 2.45})), north=NORTH | {3: 2.45})


def test_a_copy_of_an_old_file_overrules_no_correction(steward):
    steward.deliver("north/fix.csv", log({3: 2.45})).take_in()
    holds(steward.copy("north/log.csv", "log - Copy.csv"), north=NORTH | {3: 2.45})


def test_a_copy_takes_over_the_versions_of_a_file_that_then_leaves(steward):
    steward.deliver("north/log.csv", log(usual(range(8, 11)))).take_in()
    steward.copy("north/log.csv", "done/log.csv").take_in()
    holds(steward.remove("north/log.csv"), north=usual(range(11)))
    assert steward.states("done/log.csv") == ["continued", "loaded"]


def test_accept_here_reads_a_file_under_its_new_path(steward):
    steward.move("north/log.csv", "east/log.csv").command("accept", "east/log.csv", "--here")
    steward.take_in()
    assert steward.stations() == ["east", "south"]


def test_names_are_taken_as_windows_takes_them(steward):
    other = usual(range(8), 0.01)
    holds(steward.remove("north/log.csv").deliver("north/LOG.CSV", log(other)), north=other)
    assert steward.states("north/LOG.CSV") == ["replaced", "loaded"]
    for typed in ("north\\log.csv", "inbox\\North\\Log.csv"):
        assert find_file(steward.workspace, Ledger.of(steward.workspace), typed) == "north/LOG.CSV"


@pytest.mark.parametrize("how", ["move", "copy", "grow and move"])
def test_an_archived_file_that_another_stations_overwrites_stays_whole(steward, how):
    steward.move("north/log.csv", "done/log.csv").take_in()
    south = usual(range(9), 0.05) if how == "grow and move" else SOUTH
    steward.deliver("south/log.csv", log(south))
    holds(getattr(steward, how.split()[-1])("south/log.csv", "done/log.csv"), south=south)
    assert steward.states("done/log.csv (1)") == ["loaded"]


def test_a_draft_that_is_moved_over_a_delivered_file_is_its_next_version(steward):
    steward.deliver("north/draft.csv", log(NORTH | {3: 2.45})).take_in()
    holds(steward.move("north/draft.csv", "north/log.csv"), north=NORTH | {3: 2.45})
    assert steward.states("north/log.csv") == ["replaced", "loaded"]


def test_a_chain_of_rotations_takes_each_files_versions_along(steward):
    steward.deliver("north/new.csv", log(usual(range(8, 11)))).take_in()
    steward.deliver("north/new.csv", log(usual(range(8, 12)))).take_in()
    holds(steward.move("north/log.csv", "north/old.csv").move("north/new.csv", "north/log.csv"), usual(range(12)))
    assert (steward.states("north/old.csv"), steward.states("north/log.csv")) == (["loaded"], ["replaced", "loaded"])


def test_a_copy_made_before_a_file_is_overwritten_takes_none_of_its_versions(steward):
    steward.copy("north/log.csv", "old.csv").deliver("north/log.csv", log(usual(range(8, 11))))
    holds(steward, north=usual(range(11)))
    assert steward.states("north/log.csv") == ["continued", "loaded"]
