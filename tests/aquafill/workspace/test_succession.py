import pytest

from aquafill.workspace.deliveries import Delivery, Period
from aquafill.workspace.succession import moved_on

DAY = 86_400_000_000


@pytest.mark.parametrize(
    ("days", "moved"),
    [
        ([(0, 9), (1, 10), (11, 12)], [True, True]),
        ([(0, 9), (0, 10), (0, 5)], [False, False]),
        ([(0, 9), (1, 9), (1, 10)], [False, False]),
        ([(0, 9), (1, 9), (2, 9)], [False, False]),
        ([(0, 9), (1, 9), (1, 10), (2, 10)], [True, False, True]),
        ([(0, 9), (1, 7), (2, 11), (2, 11)], [True, True, False]),
        ([(0, 9), (10, 19), (11, 19)], [True, False]),
        ([(-3652, -3652), (0, 0)], [True]),
        ([(-3653, -3653), (0, 0)], [False]),
    ],
    ids=[
        *("a window", "grown and cut short", "first rows deleted", "deleted twice", "ends that move in turn"),
        *("a window in hindsight", "a day's file corrected", "a long pause", "a mistyped year mended"),
    ],
)
def test_which_versions_have_moved_on(days, moved):
    versions = [Delivery(sha256="", read_as="", span=Period(start * DAY, end * DAY)) for start, end in days]
    assert moved_on(list(enumerate(versions, 1))) == moved
