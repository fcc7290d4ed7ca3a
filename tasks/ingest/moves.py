"""Tell a file that was moved, renamed, copied or rotated from one that is new."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count

from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.inbox import Signature
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.states import ADMITTED, TURNED_DOWN, State

# A file that never counted is free to take a new name's station and settings, unless it only waits for the steward.
KNOWN = ADMITTED | TURNED_DOWN | {State.HELD}


@dataclass(frozen=True)
class Arrival:
    """Bytes that lie under a name tonight."""

    name: str
    sha256: str
    signature: Signature
    grew_from: frozenset[str]  # the hashes of known versions that these bytes begin with


def beginnings(data: bytes, sizes: Collection[int], hashes: Collection[str]) -> frozenset[str]:
    """Which of `hashes` belong to a beginning of `data` that has one of these sizes."""
    digest, done, found = hashlib.sha256(), 0, set()
    for size in sorted(size for size in sizes if size < len(data)):
        digest.update(memoryview(data)[done:size])
        done = size
        found.add(digest.hexdigest())
    return frozenset(sha256 for sha256 in found if sha256 in hashes)


def follow_moves(ledger: Ledger, arrivals: list[Arrival], present: Collection[str]) -> dict[str, str]:
    """Rename the records of the files that moved, all at once, as in a rotation. Returns each one's new name."""
    changed = {
        arrival.name: arrival
        for arrival in arrivals
        if arrival.name not in ledger.files or ledger.files[arrival.name].newest.sha256 != arrival.sha256
    }
    vacated: dict[str, list[str]] = {}
    for name, record in ledger.files.items():
        if record.newest.state in KNOWN and (name not in present or name in changed):
            vacated.setdefault(record.newest.sha256, []).append(name)

    moves: dict[str, str] = {}
    for arrival in changed.values():
        candidates = (
            name for sha256 in (arrival.sha256, *sorted(arrival.grew_from)) for name in vacated.get(sha256, [])
        )
        for name in candidates:
            # While its old name is in use, only the inode tells a file that moved from a copy of it.
            same_inode = ledger.files[name].signature[-1:] == arrival.signature[-1:] != (0,)
            if name not in moves and name != arrival.name and (name not in present or same_inode):
                moves[name] = arrival.name
                break
    # A file that lands on one that was delivered there, and has not moved on, is that file's next version.
    while blocked := [old for old, new in moves.items() if new not in moves and _is_at_home(ledger, new)]:
        moves = {old: new for old, new in moves.items() if old not in blocked}

    owners = {delivery.sha256: name for name, delivery in ledger.deliveries() if delivery.state in KNOWN}
    taken, targets = {*ledger.files, *present}, set(moves.values())
    displaced = {}
    for name, arrival in changed.items():
        if name in ledger.files and name not in moves and not _is_at_home(ledger, name):
            own = any(version.sha256 == arrival.sha256 for version in ledger.files[name].versions)
            if name in targets or (arrival.sha256 in owners and not own):
                displaced[name] = _spare_name(name, taken)
                ledger.files[name].signature = ()
    ledger.files = {moves.get(name) or displaced.get(name, name): record for name, record in ledger.files.items()}
    return moves


def _is_at_home(ledger: Ledger, name: str) -> bool:
    """Whether a file was first delivered under this name. One that was only archived there is never replaced."""
    return name in ledger.files and ledger.files[name].newest.read_as == name


def _spare_name(name: str, taken: set[str]) -> str:
    spare = next(spare for number in count(1) if (spare := f"{name} ({number})") not in taken)
    taken.add(spare)
    return spare


def merge_copies(ledger: Ledger, present: Collection[str]) -> None:
    """Where a file has left the inbox and its copy stays, the two are one file, under the copy's name."""
    staying: dict[str, list[str]] = {}
    for name, record in ledger.files.items():
        if name in present and record.newest.state is State.LOADED:
            staying.setdefault(record.newest.sha256, []).append(name)

    files: dict[str, FileRecord] = {}
    for name, record in ledger.files.items():
        copies = [] if name in present or record.newest.state is not State.LOADED else staying.get(record.newest.sha256)
        plain = next((copy for copy in copies or [] if len(ledger.files[copy].versions) == 1), None)
        if copies and len(record.versions) == 1 and all(copy in files for copy in copies[:1]):
            continue
        if plain and copies:
            copies.remove(plain)
            record.signature = ledger.files[plain].signature
            files[plain] = record
        else:
            files.setdefault(name, record)
    ledger.files = files


def twins(ledger: Ledger) -> dict[str, Delivery]:
    """For each hash, the version whose path, night and standing a copy of those bytes takes over."""
    standing = {
        State.HELD: 0,
        State.REPLACED: 1,
        State.DECLINED: 2,
        State.FORGOTTEN: 2,
        State.CONTINUED: 3,
        State.LOADED: 4,
    }
    known = [delivery for _, delivery in ledger.deliveries() if delivery.state in KNOWN]
    return {delivery.sha256: delivery for delivery in sorted(known, key=lambda delivery: standing[delivery.state])}
