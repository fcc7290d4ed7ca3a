"""What counts when a file is overwritten, and the commands that go back."""

from datetime import date

import pytest
from stewards import Steward, daily, usual
from workspaces import configure

from aquafill.errors import AquafillError
from aquafill.tasks.ingest import archive
from aquafill.workspace import originals


@pytest.fixture
def steward(tmp_path):
    return Steward(tmp_path)


def overwrite(steward, *versions):
    for values in versions:
        said = steward.deliver("a.csv", daily(values if isinstance(values, dict) else usual(values))).take_in()
    return said


def test_a_rolling_window_corrects_and_drops_readings_inside_itself(steward):
    overwrite(steward, range(10), usual([2, 3, 5, 6, 7, 8, 9, 10]) | {6: 2.45})
    assert steward.counting() == usual([0, 1, 2, 3, 5, 7, 8, 9, 10]) | {6: 2.45}


def test_a_window_whose_ends_move_on_different_nights_is_found_to_roll(steward):
    overwrite(steward, range(6), range(1, 6), range(1, 7))
    assert steward.counting() == usual(range(1, 7))  # so far, this could be a correction
    overwrite(steward, range(2, 7))
    assert steward.counting() == usual(range(7))


def test_a_truncated_export_costs_a_window_none_of_its_past(steward):
    overwrite(steward, range(10), range(1, 8), range(2, 12))
    assert steward.counting() == usual(range(12))


@pytest.mark.parametrize(("lost", "held"), [(5, False), (6, True)])
def test_a_replacement_is_held_once_it_loses_more_than_half(steward, lost, held):
    said = overwrite(steward, range(10), range(10 - lost))
    assert (f"it would drop {lost} of the 10 readings" in said) == held
    assert steward.counting() == usual(range(10 if held else 10 - lost))


def test_a_window_that_moves_on_with_most_of_its_readings_missing_is_held(steward):
    assert "it would drop 7 of the 10 readings" in overwrite(steward, range(10), [2, 10])
    assert not overwrite(steward, range(3, 12))
    assert steward.counting() == usual(range(12))
    assert steward.states("a.csv") == ["continued", "skipped", "loaded"]


def test_mode_overrides_the_guess_also_after_the_event(steward):
    overwrite(steward, range(6), range(2, 8), [2, 3, 5, 6, 7])
    for mode, days in (("replace", [2, 3, 5, 6, 7]), ("append", range(8))):
        configure(steward.root, f'[[files]]\npattern = "a.csv"\nmode = "{mode}"')
        steward.take_in()
        assert steward.counting() == usual(days)
    assert not overwrite(steward, {3: 2.45})
    assert steward.counting() == usual(range(8)) | {3: 2.45}


@pytest.mark.parametrize(("mode", "second", "days"), [("append", [1], range(6)), ("replace", [7, 8], [7, 8])])
def test_what_a_mode_asks_for_is_not_held_as_a_loss(steward, mode, second, days):
    assert ("is held" in overwrite(steward, range(6), second)) == (mode == "append")
    configure(steward.root, f'[[files]]\npattern = "a.csv"\nmode = "{mode}"')
    assert not steward.take_in()
    assert steward.counting() == usual(days)
    assert not overwrite(steward, [20])


def test_a_new_zone_moves_the_kept_readings_too(steward):
    overwrite(steward, range(4), range(2, 6))
    configure(steward.root, '[[files]]\npattern = "a.csv"\ntimezone = "+08:00"')
    steward.take_in()
    assert steward.counting() == {day - 1: value for day, value in usual(range(6)).items()}


def test_revert_steps_back_and_accept_undoes_it(steward):
    overwrite(steward, range(4), range(4, 8), range(8, 12))
    assert "Reverted a.csv to version 1" in steward.command("revert", "a.csv", "--to", 1)
    assert not steward.take_in()
    assert steward.counting() == usual(range(4))
    steward.command("accept", "a.csv")
    steward.take_in()
    assert steward.counting() == usual(range(12))
    for number in (2, 1):
        assert f"to version {number}" in steward.command("revert", "a.csv")
    with pytest.raises(AquafillError, match="has no earlier version"):
        steward.command("revert", "a.csv")
    with pytest.raises(AquafillError, match="has no version 4"):
        steward.command("revert", "a.csv", "--to", 4)


def test_revert_finds_the_good_version_of_a_forgotten_file(steward):
    overwrite(steward, range(4), range(4, 8), usual(range(4, 8), 0.5))
    assert "`aquafill revert` returns" in steward.command("forget", "a.csv")
    steward.command("revert", "a.csv")
    steward.take_in()
    assert steward.counting() == usual(range(8))


def test_an_earlier_version_that_is_put_back_wins_like_any_correction(steward):
    overwrite(steward, range(4), usual(range(4), 0.5))
    steward.deliver("b.csv", daily({1: 2.45})).take_in()
    overwrite(steward, range(4))
    assert steward.counting() == usual(range(4))


def test_accepting_an_unreadable_version_withdraws_nothing(steward):
    overwrite(steward, range(4))
    steward.deliver("a.csv", b"\0\1\2").take_in()
    steward.command("forget", "a.csv")
    steward.command("accept", "a.csv")
    assert "a.csv" in steward.take_in()
    assert steward.counting() == usual(range(4))


def test_a_decision_that_does_not_fit_is_refused(steward):
    overwrite(steward, range(4), range(5))
    with pytest.raises(AquafillError, match="has no replacement waiting"):
        steward.command("forget", "a.csv", "--keep-earlier")
    with pytest.raises(AquafillError, match="is replaced"):
        steward.command("accept", "a.csv", "--version", 1)
    assert steward.states("a.csv") == ["replaced", "loaded"]


def test_a_forgotten_file_that_comes_back_is_reported_once(steward):
    steward.deliver("my file.csv", daily(usual(range(4)))).take_in()
    steward.command("forget", "my file.csv")
    assert not steward.take_in()
    steward.remove("my file.csv").take_in()
    assert '`aquafill accept "my file (2).csv"`' in steward.deliver("my file (2).csv", daily(usual(range(4)))).take_in()
    assert not steward.take_in()
    steward.command("accept", "my file (2).csv")
    steward.take_in()
    assert steward.counting() == usual(range(4))


def test_every_version_stays_until_it_is_purged_and_only_spent_ones_go(steward):
    sent = [usual(range(4)), usual(range(4, 8)), usual(range(4, 9)), usual(range(4, 10))]
    overwrite(steward, *sent)
    assert steward.states("a.csv") == ["continued", "replaced", "replaced", "loaded"]
    steward.remove("a.csv").take_in()

    def kept(number):
        return archive.retrieve(steward.workspace, "a.csv", number)[2].decode()

    assert "Would purge 2 versions of a.csv (2, 3)" in steward.command("purge", "*", "--dry-run")
    assert "Nothing to purge" in steward.command("purge", "a.csv", "--before", date(2020, 1, 1))
    assert [kept(number) for number in (1, 2, 3, 4)] == list(map(daily, sent))
    assert list(map(len, originals.stored_hashes(steward.workspace))) == [1, 3]  # whole, and packed

    steward.command("purge", "a.csv")
    assert list(map(len, originals.stored_hashes(steward.workspace))) == [1, 1]
    assert [kept(1), kept(4)] == [daily(sent[0]), daily(sent[3])]
    for attempt in (lambda: kept(2), lambda: steward.command("revert", "a.csv")):
        with pytest.raises(AquafillError, match="was purged"):
            attempt()
    steward.take_in()
    assert steward.counting() == usual(range(10))


def test_purge_spares_what_the_current_release_was_made_from(workspace):
    steward = Steward(workspace)
    steward.command("forget", "history.csv")
    assert "Kept 1 version that the current release" in steward.command("purge", "history.csv")
    assert archive.retrieve(steward.workspace, "history.csv")[2] == (workspace / "inbox/history.csv").read_bytes()


def test_a_purged_version_is_not_sought_when_the_settings_change(steward):
    overwrite(steward, range(4), range(2, 6), range(2, 7))
    assert steward.states("a.csv") == ["continued", "replaced", "loaded"]
    steward.command("purge", "a.csv")
    configure(steward.root, 'timezone = "UTC"\n[[files]]\npattern = "a.csv"\ntimezone = "-01:00"')
    assert not steward.take_in()
    assert steward.counting() == usual(range(7))


def test_accept_brings_back_a_forgotten_files_past_with_its_newest_version(steward):
    overwrite(steward, range(4), range(4, 8))
    steward.command("forget", "a.csv")
    steward.command("accept", "a.csv")
    steward.take_in()
    assert steward.counting() == usual(range(8))
    with pytest.raises(AquafillError, match="is neither held nor forgotten"):
        steward.command("accept", "a.csv")


def test_accepting_a_reverted_version_leaves_forgotten_ones_out(steward):
    overwrite(steward, range(4))
    steward.command("forget", "a.csv")
    overwrite(steward, range(4, 8), range(8, 12))
    steward.command("revert", "a.csv")
    steward.command("accept", "a.csv")
    steward.take_in()
    assert steward.counting() == usual(range(4, 12))


def test_the_log_tells_each_decision_in_order(steward):
    overwrite(steward, range(10), range(2))
    steward.command("forget", "a.csv", "--keep-earlier")
    with pytest.raises(AquafillError, match="needs a reason"):
        steward.command("reject", "--station", "Weir", "--reason", " ")
    steward.command("reject", "--station", "Weir", "--reason", "fouled")
    steward.command("reject", "--undo", 1)
    steward.command("forget", "a.csv")
    told = steward.command("log")
    places = [
        told.index(words) for words in ("Turned down the newest", "1: fouled", "Undid rejection 1", "Forgot a.csv")
    ]
    assert places == sorted(places)


def test_revert_can_go_forward_to_a_version_that_it_turned_down(steward):
    overwrite(steward, usual(range(6)), usual(range(6), 0.1), usual(range(6), 0.2))
    steward.command("revert", "a.csv", "--to", 1)
    steward.command("revert", "a.csv", "--to", 2)
    steward.take_in()
    assert steward.counting() == usual(range(6), 0.1)


def test_accept_undoes_only_the_last_of_two_reverts(steward):
    overwrite(steward, range(5), range(5, 10))
    steward.command("revert", "a.csv")
    overwrite(steward, range(10, 15))
    steward.command("revert", "a.csv")
    steward.command("accept", "a.csv")
    steward.take_in()
    assert steward.counting() == usual([*range(5), *range(10, 15)])


def test_a_purged_version_cannot_be_accepted_once_it_has_left_the_inbox(steward):
    overwrite(steward, range(5), range(5, 10))
    steward.command("revert", "a.csv")
    steward.remove("a.csv").take_in()
    steward.command("purge", "a.csv")
    with pytest.raises(AquafillError, match="was purged"):
        steward.command("accept", "a.csv")
    assert steward.counting() == usual(range(5))


def test_the_tables_of_a_replaced_version_leave_the_store(steward):
    overwrite(steward, usual(range(6)))
    first = set(steward.workspace.stored_tables())
    overwrite(steward, usual(range(6), 0.1), usual(range(6), 0.2))
    assert first
    assert not first & set(steward.workspace.stored_tables())


def test_a_rejection_must_name_something(steward):
    overwrite(steward, range(5))
    with pytest.raises(AquafillError, match="would reject every reading"):
        steward.command("reject", "--reason", "a slip of the hand")
    assert steward.counting() == usual(range(5))
