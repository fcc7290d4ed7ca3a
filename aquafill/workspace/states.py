"""The states of a delivery, which is one version of one file, and every move between them."""

from enum import StrEnum


class State(StrEnum):
    """What has become of a delivery. It begins as `COPIED`, or as `DECLINED` if its bytes were turned down before."""

    COPIED = "copied"  # its bytes are in the store
    READ = "read"  # parsed and validated, but not yet compared with the history
    UNREADABLE = "unreadable"  # tried again whenever the settings or the version change
    HELD = "held"  # it disagrees with the history, and waits for the steward
    SKIPPED = "skipped"  # it never counted, and was overtaken by a later version or taken away
    LOADED = "loaded"  # the newest version that counts
    CONTINUED = "continued"  # a later version counts, and so does what only this one holds
    REPLACED = "replaced"  # a later version counts in its place
    DECLINED = "declined"  # the steward turned this version down
    FORGOTTEN = "forgotten"  # the steward withdrew the whole file


WAITING = frozenset({State.COPIED, State.READ, State.UNREADABLE, State.HELD})
COUNTING = frozenset({State.LOADED, State.CONTINUED})
ADMITTED = COUNTING | {State.REPLACED}
TURNED_DOWN = frozenset({State.DECLINED, State.FORGOTTEN})
# A file that never counted is free to take a new name's station and settings, unless it only waits for the steward.
KNOWN = ADMITTED | TURNED_DOWN | {State.HELD}


class Move(StrEnum):
    """What can happen to a delivery."""

    # In a run
    READ = "read"
    REFUSE = "refuse"
    HOLD = "hold"
    SKIP = "skip"
    LOAD = "load"
    CONTINUE = "continue"
    REPLACE = "replace"
    # At the steward's command
    ACCEPT = "accept"
    RETRY = "retry"  # accept one that has never been read
    DECLINE = "decline"
    FORGET = "forget"


# For each move, the states that it may start from, and the one that it leads to.
MOVES: dict[Move, tuple[frozenset[State], State]] = {
    Move.READ: (WAITING, State.READ),
    Move.REFUSE: (WAITING, State.UNREADABLE),
    Move.HOLD: (frozenset({State.READ}), State.HELD),
    Move.SKIP: (WAITING, State.SKIPPED),
    Move.LOAD: (ADMITTED | {State.READ}, State.LOADED),
    Move.CONTINUE: (ADMITTED, State.CONTINUED),
    Move.REPLACE: (ADMITTED, State.REPLACED),
    Move.ACCEPT: (TURNED_DOWN | {State.HELD, State.SKIPPED}, State.LOADED),
    Move.RETRY: (frozenset({State.DECLINED, State.SKIPPED}), State.COPIED),
    Move.DECLINE: (WAITING | ADMITTED | TURNED_DOWN, State.DECLINED),
    Move.FORGET: (ADMITTED, State.FORGOTTEN),
}


def after(state: State, move: Move) -> State:
    """The state that a move leads to. One that the table does not allow is a fault of the program."""
    starts, end = MOVES[move]
    if state not in starts:
        raise ValueError(f"cannot {move} a delivery that is {state}")
    return end
