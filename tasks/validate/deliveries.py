"""Admit each newly read version, or hold it with the evidence until the steward accepts it."""

from aquafill.phrases import argument
from aquafill.tasks.validate.comparison import Comparison
from aquafill.workspace.deliveries import Counted, Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.run import Run
from aquafill.workspace.states import ADMITTED, Move, State
from aquafill.workspace.succession import arrange, mends_a_year, mode_of, moved_on

_MOST_SHOWN = 4


def screen(run: Run) -> list[str]:
    """Judge the versions that have been read against what earlier runs loaded. Returns the names of those now held."""
    ledger = Ledger.of(run.workspace)
    arrivals = [
        Counted(name, number, version, version.tables)
        for name, record in ledger.files.items()
        for number, version in record.numbered({State.READ})
        if version.tables
    ]
    comparison = Comparison(run, ledger, arrivals)
    first_paths = {version.sha256: version.read_as for _, version in ledger.deliveries() if version.state in ADMITTED}
    for arrival in arrivals:
        name, number, version, _ = arrival
        record = ledger.files[name]
        mode = mode_of(run.settings, name, record)
        before = [(at, other) for at, other in record.numbered(ADMITTED) if at < number]
        earlier = before[-1][1] if before else None
        moved = any(moved_on([*before, (number, version)])[-1:])
        continues = mode == "append" if mode else moved
        if earlier and earlier is not record.loaded and not continues:
            # It could not be read in its day, and the versions since have taken its place.
            version.move(Move.SKIP)
            continue
        _skip_held(record, number, earlier, mode)
        if earlier and (news := comparison.news(arrival, earlier)) is not None:
            version.news = before[-1][0], news
        replaced = earlier if earlier is record.loaded and mode != "append" else None
        if found := comparison.evidence(arrival, replaced, version.span.start if moved and version.span else None):
            more = f"; and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
            held = f"{name} is held: {'; '.join(found[:_MOST_SHOWN])}{more}."
            remedy = f"Deliver a corrected file, or, if this one is right, run `aquafill accept {argument(name)}`."
            version.move(Move.HOLD, f"{held} {remedy}")
            version.held_in_mode = mode
            ledger.note(held, name)
        else:
            version.move(Move.LOAD)
            first_path = first_paths.setdefault(version.sha256, version.read_as)
            if first_path != version.read_as and not (version.is_copy or record.own_path(before=number)):
                version.read_as, version.is_copy = first_path, True
            ledger.jumps += [jump for jump in comparison.jumps(arrival) if jump not in ledger.jumps]
    arrange(ledger, run.settings)
    ledger.commit(run.workspace)
    return list(dict.fromkeys(arrival.name for arrival in arrivals if arrival.delivery.state is State.HELD))


def _skip_held(record: FileRecord, number: int, loaded: Delivery | None, mode: str | None) -> None:
    """A version corrects the held ones before it, but for those whose period nothing else covers."""
    newer = record.versions[number - 1].span
    for at, held in record.numbered({State.HELD}):
        if at < number:
            before = newer and held.span and held.span.start < newer.start and not mends_a_year(held.span, newer)
            bridged = newer and loaded and loaded.span and loaded.span.end >= newer.start
            if mode == "replace" or not before or bridged:
                held.move(Move.SKIP)
