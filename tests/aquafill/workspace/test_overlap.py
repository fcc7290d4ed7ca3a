import polars as pl

from aquafill.workspace.overlap import unshared


def table(*rows):
    return pl.DataFrame(rows, {"series": pl.UInt32, "value": float, "limit": float}, orient="row")


def test_rows_are_shared_only_if_equal_and_at_the_same_place_in_the_same_series():
    before = table((None, 1, None), (1, 1, None), (1, 2, None), (None, 1, None), (2, 3, 1), (2, 4, None), (2, 5, None))
    after = table((0, 1, None), (1, 1, None), (1, 2.5, None), (1, 3, None), (2, 3, None), (2, 4, None))
    gone, new = unshared(before, after)
    assert gone.to_list() == [True, False, True, True, True, False, True]
    assert new.to_list() == [True, False, True, True, True, False]


def test_an_empty_table_shares_nothing():
    assert [mask.to_list() for mask in unshared(table(), table((1, 1, None)))] == [[], [True]]
