"""Admit each newly read version, or hold it with the evidence until the steward accepts it."""

import logging
import shlex

from aquafill.tasks.validate.comparison import Comparison
from aquafill.workspace.deliveries import Counted, Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.run import Run
from aquafill.workspace.states import ADMITTED, Move, State
from aquafill.workspace.succession import arrange, keeps_earlier, mode_of

logger = logging.getLogger(__name__)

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
        earlier = next((other for at, other in reversed(record.numbered(ADMITTED)) if at < number), None)
        replaced = None if earlier is None or keeps_earlier(mode, record, earlier, version) else earlier
        if replaced and replaced is not record.loaded:
            # It could not be read in its day, and the versions since have taken its place.
            version.move(Move.SKIP)
            continue
        _skip_held(record, number, earlier, mode)
        if found := comparison.evidence(arrival, replaced):
            more = f"; and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
            held = f"{name} is held: {'; '.join(found[:_MOST_SHOWN])}{more}."
            remedy = f"Deliver a corrected file, or, if this one is right, run `aquafill accept {shlex.quote(name)}`."
            version.move(Move.HOLD, f"{held} {remedy}")
            ledger.note(held, name)
        else:
            version.move(Move.LOAD)
            version.read_as = first_paths.setdefault(version.sha256, version.read_as)
            ledger.jumps += [jump for jump in comparison.jumps(arrival) if jump not in ledger.jumps]
    arrange(ledger, run.settings)
    ledger.commit(run.workspace)
    return list(dict.fromkeys(arrival.name for arrival in arrivals if arrival.delivery.state is State.HELD))


def _skip_held(record: FileRecord, number: int, loaded: Delivery | None, mode: str | None) -> None:
    """A version corrects the held ones before it, but for those whose period nothing else covers."""
    newer = record.versions[number - 1].span
    for at, held in record.numbered({State.HELD}):
        if at < number:
            before = newer and held.span and held.span.start < newer.start
            bridged = newer and loaded and loaded.span and loaded.span.end >= newer.start
            if mode == "replace" or not before or bridged:
                held.move(Move.SKIP)
