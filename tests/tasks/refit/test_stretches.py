"""The digest finds every slot whose rows can differ, as a slot-by-slot comparison does."""

import numpy as np
import polars as pl
import pytest

from aquafill.tasks.refit.stretches import Digest, Stretch, around, gaps_at

OMITTED = pl.List(pl.Struct({"first": pl.Int64, "last": pl.Int64}))


def block(readings, horizon=3, flags=None, faults=None):
    """Series and cells from {(series, slot): value}. The middle of each gap of over ten slots is omitted."""
    cells = pl.DataFrame(
        [
            (*key, value, 1, (flags or {}).get(key, 1), (faults or {}).get(key, 0))
            for key, value in sorted(readings.items())
        ],
        {"series": pl.UInt32, "slot": pl.Int64, "value": pl.Float64}
        | dict.fromkeys(("readings", "flag", "fault"), int),
        orient="row",
    )
    spans = []
    for (number,), own in cells.group_by("series", maintain_order=True):
        slots = own["slot"].to_list()
        omitted = [{"first": a + 3, "last": b - 3} for a, b in zip(slots, slots[1:], strict=False) if b - a > 10]  # noqa: RUF007
        spans.append((f"S{number}", slots[0], slots[-1] + horizon, omitted or None))
    return pl.DataFrame(spans, {"station": str, "first": int, "last": int, "omitted": OMITTED}, orient="row"), cells


def rows_of(readings):
    """The slow way: {(series, slot): (value, gap)}."""
    rows = {}
    for number, (_, first, last, omitted) in enumerate(block(readings)[0].rows()):
        own = [slot for series, slot in readings if series == number]
        for slot in range(first, last + 1):
            if not any(span["first"] <= slot <= span["last"] for span in omitted or []):
                rows[number, slot] = readings.get((number, slot)), min(abs(slot - other) for other in own)
    return rows


@pytest.mark.parametrize("seed", range(20))
def test_the_slots_that_differ_are_those_of_a_comparison_row_by_row(seed):
    rng = np.random.default_rng(seed)
    shares = 0.9, 0.3, 0.08
    before = {(s, slot): 1.0 for s, share in enumerate(shares) for slot in range(-60, 60) if rng.random() < share}
    after = {key: -value if rng.random() < 0.02 else value for key, value in before.items() if rng.random() > 0.02}
    after |= {(int(rng.integers(3)), int(rng.integers(-70, 90))): 2.0 for _ in range(3)}
    old, new = rows_of(before), rows_of(after)

    digest = Digest.of(*block(after))
    found = digest.since(Digest.of(*block(before)))
    assert digest.slots.tolist() == sorted({slot for _, slot in new})
    assert found.moving.tolist() == sorted({key[1] for key in old | new if old.get(key) != new.get(key)})
    assert found.news.tolist() == sorted({key[1] for key in before | after if before.get(key) != after.get(key)})
    places = pl.DataFrame(list(new), ["series", "slot"], orient="row")
    assert gaps_at(places, block(after)[1]).tolist() == [gap for _, gap in new.values()]


@pytest.mark.parametrize(
    ("slots", "by_a_check", "moving", "reflagged"),
    [([5], True, [], [5]), ([5], False, [5], []), ([5, 6, 7], True, [5, 6, 7], [])],
)
def test_only_a_checks_new_verdict_on_a_lone_reading_can_wait(slots, by_a_check, moving, reflagged):
    readings, keys = {(0, slot): 1.0 for slot in range(20)}, [(0, slot) for slot in slots]
    flagged = block(readings, flags=dict.fromkeys(keys, 3), faults=dict.fromkeys(keys, int(by_a_check)))
    found = Digest.of(*flagged).since(Digest.of(*block(readings)))
    assert (found.moving.tolist(), found.reflagged.tolist()) == (moving, reflagged)


def test_stretches_are_joined_where_their_context_would_overlap():
    assert around(np.array([0, 8, 17]), 2) == [Stretch(-2, 11), Stretch(15, 20)]
    assert around(np.array([], int), 2) == []
