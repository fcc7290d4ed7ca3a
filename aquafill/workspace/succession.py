"""Which versions of a file count, and how much of each. docs/deliveries.md gives the rules with examples."""

from itertools import pairwise

from aquafill.settings.file import Settings
from aquafill.workspace.deliveries import Cut, Delivery, FileRecord, Period
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.states import ADMITTED, COUNTING, WAITING, Move, State, after


def mode_of(settings: Settings, name: str, record: FileRecord) -> str | None:
    """`mode` for a file, under its present path or else under the one that it is read as."""
    if not any(table.mode for table in settings.files):
        return None
    return settings.for_file(name).mode or settings.for_file(record.newest.read_as).mode


def has_moved_on(earlier: Period | None, later: Period | None, *, rolling: bool) -> bool:
    """Whether a version begins and ends later than the one before it.

    A file that is known to be `rolling` may drop its oldest readings on a night that brings no new one.
    """
    if not (earlier and later):
        return False
    return later.start > earlier.start and (later.end > earlier.end or (rolling and later.end == earlier.end))


def keeps_earlier(mode: str | None, record: FileRecord, earlier: Delivery, later: Delivery) -> bool:
    """Whether `earlier` would go on counting beside `later`."""
    if mode:
        return mode == "append"
    rolling = any(version.state is State.CONTINUED for version in record.versions)
    return has_moved_on(earlier.span, later.span, rolling=rolling)


def arrange(ledger: Ledger, settings: Settings) -> dict[tuple[str, int], Cut]:
    """Give each admitted version its state, and release the tables of those that do not count.

    Returns the cuts that stored tables still lack, by file and version. A version whose tables are missing, or were
    cut too far, is marked to be read again.
    """
    lacking = {}
    for name, record in ledger.files.items():
        cuts = _cuts(record, mode_of(settings, name, record) if len(record.versions) > 1 else None)
        head = max(cuts, default=0)
        bounds_a_cut = False
        for number, version in record.numbered():
            if version.state in ADMITTED:
                move = Move.LOAD if number == head else Move.CONTINUE if number in cuts else Move.REPLACE
                version.state = after(version.state, move)
            if version.state in COUNTING:
                cut, tables = cuts[number], version.tables
                if not tables or not tables.cut.is_part_of(cut):
                    version.read_key = version.read_key if version.problem else None
                elif tables.cut != cut:
                    lacking[name, number] = cut
            elif version.state not in WAITING:
                version.tables = version.problem = None
                # Where a replaced version's start bounds a cut, a new zone must move that start too.
                if not (bounds_a_cut and version.state is State.REPLACED):
                    version.read_key = None
            if version.state in ADMITTED:
                bounds_a_cut = version.state is State.CONTINUED
    return lacking


def _cuts(record: FileRecord, mode: str | None) -> dict[int, Cut]:
    """The versions that count, by number, and what each gives up."""
    admitted = record.numbered(ADMITTED)
    if not admitted:
        return {}
    cuts = {admitted[-1][0]: Cut()}
    if mode == "append":
        kept = [(number, version) for number, version in admitted if not version.purged]
        for (number, version), (following, successor) in pairwise(kept):
            apart = version.span and successor.span and not version.span.overlaps(successor.span)
            cuts[number] = Cut(repeated_in=None if apart else following)
    elif mode is None:
        cuts |= _cuts_by_time(admitted)
    return cuts


def _cuts_by_time(admitted: list[tuple[int, Delivery]]) -> dict[int, Cut]:
    """A version that was moved on from keeps what lies before its successor, and outside every later version."""
    rolling = False
    for (number, version), (_, successor) in pairwise(admitted):
        # The guess is kept, since the spans of replaced versions do not follow later changes of the settings.
        if not successor.moved_on or successor.moved_on[0] != number:
            moved = has_moved_on(version.span, successor.span, rolling=rolling)
            successor.moved_on = (number, moved) if version.span and successor.span else None
        rolling = rolling or bool(successor.moved_on and successor.moved_on[1])

    cuts = {}
    later = [span] if (span := admitted[-1][1].span) else []
    earliest = later[0].start if later else None
    for (number, version), (_, successor) in reversed(list(pairwise(admitted))):
        own, following = version.span, successor.span
        if own and following and successor.moved_on and successor.moved_on[1] and not version.purged:
            kept = Period(own.start, min(own.end, following.start - 1))
            reaches_back = earliest is not None and earliest <= kept.end
            periods = [Period(following.start, own.end)] if following.start <= own.end else []
            cuts[number] = Cut(periods=periods + [span for span in later if reaches_back and span.overlaps(kept)])
            later.append(kept)
            earliest = kept.start if earliest is None else min(earliest, kept.start)
    return cuts
