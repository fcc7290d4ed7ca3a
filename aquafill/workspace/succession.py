"""Which versions of a file count, and how much of each. docs/deliveries.md gives the rules with examples."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

from aquafill.settings.file import Settings
from aquafill.workspace.deliveries import Cut, Delivery, FileRecord, Period, Step
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.states import ADMITTED, COUNTING, WAITING, Move, State, after

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MISTYPED_YEARS = 9  # a slip in the decade or the century


def mode_of(settings: Settings, name: str, record: FileRecord) -> str | None:
    """`mode` for a file, under its present path or else under the one that it is read as."""
    if not any(table.mode for table in settings.files):
        return None
    return settings.for_file(name).mode or settings.for_file(record.newest.read_as).mode


def mends_a_year(earlier: Period, later: Period) -> bool:
    """Whether a version begins on the same day of the year as the one before it, but many years later."""
    was, now = (_EPOCH + timedelta(microseconds=span.start) for span in (earlier, later))
    return now.year - was.year >= _MISTYPED_YEARS and (was.month, was.day) == (now.month, now.day)


def step_between(earlier: Period, later: Period) -> Step:
    """How the period of one version lies to that of the version before it."""
    if mends_a_year(earlier, later):
        return Step.STAYS
    if later.start > earlier.end:
        return Step.FOLLOWS
    if later.start > earlier.start:
        return Step.SLIDES if later.end > earlier.end else Step.SHRINKS
    return Step.GROWS if later.end > earlier.end else Step.STAYS


def moved_on(versions: list[tuple[int, Delivery]]) -> list[bool]:
    """For each of these versions but the first, whether it has moved on in time from the one before it.

    One that only begins later may be a correction, which drops bad readings. It has moved on if the file is a rolling
    window, whose oldest readings may fall out on other nights than those that bring new ones.
    """
    steps = []
    for (number, version), (_, successor) in pairwise(versions):
        # The step is kept, since the spans of replaced versions do not follow later changes of the settings.
        if not successor.step or successor.step[0] != number:
            spans = version.span and successor.span and (version.span, successor.span)
            successor.step = (number, step_between(*spans)) if spans else None
        steps.append(successor.step[1] if successor.step else Step.STAYS)
    rolling = Step.SLIDES in steps or (steps.count(Step.SHRINKS) > 1 and Step.GROWS in steps)
    return [step in {Step.SLIDES, Step.FOLLOWS} or (rolling and step is Step.SHRINKS) for step in steps]


def dating(ledger: Ledger, version: Delivery) -> list[tuple[int, list[Period]]]:
    """The nights from which a version's readings date, oldest first, each with the periods in which it brought some.

    The first night holds for all that no later one claims. So a reading that an export repeats keeps its first night.
    """
    originals = (
        record.numbered(ADMITTED)[: at + 1]
        for record in ledger.files.values()
        for at, (_, own) in enumerate(record.numbered(ADMITTED))
        if own.news and (own.identity, own.night) == (version.identity, version.night)
    )
    versions, nights = next(originals, [(0, version)]), []
    while (newest := versions.pop()[1]).news and versions and newest.news[0] == versions[-1][0]:
        nights.append((newest.night, newest.news[1]))
    return [(newest.night, []), *reversed(nights)]


def arrange(ledger: Ledger, settings: Settings) -> dict[tuple[str, int], Cut]:
    """Give each admitted version its state, and release the tables of those that do not count.

    Returns the cuts that stored tables still lack, by file and version. A version whose tables are missing, or were
    cut too far, is marked to be read again.
    """
    lacking = {}
    for name, record in ledger.files.items():
        if len(record.versions) == 1 and record.newest.state is State.LOADED and record.newest.tables:
            continue  # as most files are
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
    cuts = {}
    later = [span] if (span := admitted[-1][1].span) else []
    earliest = later[0].start if later else None
    for ((number, version), (_, successor)), moved in reversed(
        [*zip(pairwise(admitted), moved_on(admitted), strict=True)]
    ):
        own, following = version.span, successor.span
        if own and following and moved and not version.purged:
            kept = Period(own.start, min(own.end, following.start - 1))
            reaches_back = earliest is not None and earliest <= kept.end
            periods = [Period(following.start, own.end)] if following.start <= own.end else []
            cuts[number] = Cut(periods=periods + [span for span in later if reaches_back and span.overlaps(kept)])
            later.append(kept)
            earliest = kept.start if earliest is None else min(earliest, kept.start)
    return cuts
