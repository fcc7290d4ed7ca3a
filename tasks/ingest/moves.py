"""Tell a file that was moved, renamed, copied or rotated from one that is new."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count

from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.inbox import Signature
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.states import KNOWN, State

_COMPARED_BYTES = 500_000
_NUMBER = re.compile(rb"(?<![^,;\s\"])[<>-]?\d+(?:\.\d+)?(?![^,;\s\"])")  # a whole field, and so no date or time
_FEWEST_ALIKE = 3


@dataclass(frozen=True)
class Arrival:
    """Bytes that lie under a name tonight."""

    name: str
    sha256: str
    signature: Signature
    made_from: frozenset[str]  # the hashes of known versions that these bytes begin with, or are an edit of


def beginnings(data: bytes, sizes: Collection[int], hashes: Collection[str]) -> frozenset[str]:
    """Which of `hashes` belong to a beginning of `data` that has one of these sizes."""
    digest, done, found = hashlib.sha256(), 0, set()
    for size in sorted(size for size in sizes if size < len(data)):
        digest.update(memoryview(data)[done:size])
        done = size
        found.add(digest.hexdigest())
    return frozenset(sha256 for sha256 in found if sha256 in hashes)


def is_edit(earlier: bytes, later: bytes) -> bool:
    """Whether a text keeps most of another's lines. Those with equal numbers count once, as dry days prove nothing."""
    before, now = (set(data[:_COMPARED_BYTES].splitlines()) for data in (earlier, later))
    if 2 * len(before & now) <= len(before):
        return False
    kept, every = ({tuple(_NUMBER.findall(line)) for line in lines} - {()} for lines in (before & now, before))
    return len(kept) >= _FEWEST_ALIKE and 2 * len(kept) > len(every)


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
    # On Windows, a file that is overwritten may change the letter case of its name.
    respelled = {name.casefold(): name for names in vacated.values() for name in names if name not in present}

    moves: dict[str, str] = {}
    for arrival in changed.values():
        candidates = (
            name for sha256 in (arrival.sha256, *sorted(arrival.made_from)) for name in vacated.get(sha256, [])
        )
        for name in candidates:
            # While its old name is in use, only the inode tells a file that moved from a copy of it.
            same_inode = ledger.files[name].signature[-1:] == arrival.signature[-1:] != (0,)
            if name not in moves and name != arrival.name and (name not in present or same_inode):
                moves[name] = arrival.name
                break
    for name in changed.keys() - ledger.files.keys() - set(moves.values()):
        if old := respelled.get(name.casefold()):
            moves.setdefault(old, name)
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
    staying: dict[tuple[str, str], list[str]] = {}
    for name, record in ledger.files.items():
        if name in present and record.newest.state is State.LOADED:
            staying.setdefault(record.newest.identity, []).append(name)

    files: dict[str, FileRecord] = {}
    for name, record in ledger.files.items():
        left = name not in present and record.newest.state is State.LOADED
        copies = staying.get(record.newest.identity, []) if left else []
        plain = next((copy for copy in copies if len(ledger.files[copy].versions) == 1), None)
        if copies and len(record.versions) == 1 and copies[0] in files:
            files[copies[0]].newest.is_copy &= record.newest.is_copy
        elif plain:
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
