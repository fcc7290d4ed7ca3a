"""The steward's decisions about files. Each is one commit of the ledger, and takes effect with the next run."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from aquafill.errors import AquafillError
from aquafill.tasks.ingest.scan import ingest
from aquafill.workspace import inbox
from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release
from aquafill.workspace.rollbacks import was_rolled_back_to
from aquafill.workspace.states import ADMITTED, COUNTING, TURNED_DOWN, WAITING, Move, State
from aquafill.workspace.succession import arrange


@contextmanager
def deciding(workspace: Workspace) -> Iterator[Ledger]:
    """The ledger, up to date with the inbox; it is committed unless the decision is refused."""
    settings = workspace.settings()
    ingest(workspace, settings)
    ledger = Ledger.of(workspace)
    yield ledger
    arrange(ledger, settings)
    ledger.commit(workspace)


def accept(
    workspace: Workspace, file: str, *, version: int | None = None, prefer: bool = False, here: bool = False
) -> str:
    """Let a held or forgotten file count, or else the dates of it that look like slips. Returns its name.

    Args:
        version: the one version to accept.
        prefer: let the file win its conflicts, as if it had come tonight.
        here: read the file under its present path from now on.
    """
    with deciding(workspace) as ledger:
        name = find_file(workspace, ledger, file)
        record = ledger.files[name]
        if waiting := [version_of(name, record, version)] if version else _to_accept(record, not (prefer or here)):
            for delivery in waiting:
                _restore(name, record, delivery)
            ledger.note(f"Accepted {name}.", name)
        elif not (prefer or here):
            _accept_days(ledger, name)
        if (prefer or here) and not record.loaded:
            raise AquafillError(f"{name} has not been loaded yet; start `aquafill run` first.")
        if prefer and record.loaded:
            record.loaded.night, record.loaded.news = ledger.next_night(), None
            ledger.note(f"Preferred {name} in its conflicts.", name)
        if here:
            own = {delivery.identity for delivery in record.versions}
            for other, delivery in ledger.deliveries():
                if delivery.identity in own:
                    delivery.read_as, delivery.is_copy = name, other != name
            ledger.note(f"Read {name} under that path from now on.", name)
    return name


def _to_accept(record: FileRecord, alone: bool) -> list[Delivery]:
    """Every held version; else the newest if it was turned down, and those that were last turned down together."""
    if held := record.numbered({State.HELD}):
        return [version for _, version in held]
    forgotten = [version for _, version in record.numbered({State.FORGOTTEN})]
    last = max((version.forgotten_on or 0 for version in forgotten), default=0)
    together = [version for version in forgotten if version.forgotten_on == last and not version.purged]
    newest = record.newest
    if newest.state in TURNED_DOWN:
        occasion = newest.forgotten_on, newest.reverted_on
        declined = [
            version
            for _, version in record.numbered({State.DECLINED})
            if (version.forgotten_on, version.reverted_on) == occasion != (None, None) and not version.purged
        ]
        others = declined + ([] if record.loaded else together)
        return [*(version for version in others if version is not newest), newest]
    has_slips = record.loaded and record.loaded.tables and record.loaded.tables.slips
    return together if alone and not has_slips else []


def _restore(name: str, record: FileRecord, delivery: Delivery) -> None:
    if delivery.purged and not (delivery is record.newest and record.signature):
        raise AquafillError(f"That version of {name} was purged; put it in the inbox again, and then accept it.")
    if delivery.state in ADMITTED or delivery.state in WAITING - {State.HELD}:
        raise AquafillError(f"That version of {name} is {delivery.state}; `aquafill log --file` lists the others.")
    # One that may be unreadable must not take the place of the version that counts.
    delivery.move(Move.ACCEPT if delivery.span or delivery.state in {State.HELD, State.FORGOTTEN} else Move.RETRY)
    delivery.purged, delivery.forgotten_on, delivery.reverted_on = False, None, None


def _accept_days(ledger: Ledger, name: str) -> None:
    versions = [version for _, version in ledger.files[name].numbered(COUNTING)]
    slips = [(version.read_as, day) for version in versions if version.tables for day in version.tables.slips]
    if not slips:
        raise AquafillError(f"{name} is neither held nor forgotten; `aquafill status` lists the files that are.")
    for read_as, day in slips:
        ledger.accepted_days[read_as] = sorted({*ledger.accepted_days.get(read_as, []), day})
    ledger.note(f"Accepted the dates {', '.join(sorted({day for _, day in slips}))} in {name}.", name)


def forget(workspace: Workspace, file: str, *, keep_earlier: bool = False) -> list[str]:
    """Withdraw a file's readings. Returns its name, and those of the files with the same bytes, which go with it.

    With `keep_earlier`, only the versions that do not count yet are turned down. After a rollback to a release that
    holds an earlier version, only the versions since are.
    """
    with deciding(workspace) as ledger:
        name = find_file(workspace, ledger, file)
        record = ledger.files[name]
        waiting = [version for _, version in record.numbered(WAITING)]
        if keep_earlier and not (waiting or record.newest.state in TURNED_DOWN):
            raise AquafillError(
                f"{name} has no replacement waiting; `aquafill revert` returns to its earlier version, and `forget` "
                "without --keep-earlier withdraws all of its readings."
            )
        if doomed := waiting if keep_earlier else _since_rollback(workspace, record):
            ledger.note(f"Turned down the newest version of {name}.", name)
            return [name, *_decline(ledger, name, doomed)]
        if keep_earlier:
            return [name]
        own = {version.identity for _, version in record.numbered(COUNTING | WAITING)}
        night, copies = ledger.next_night(), []
        for other, version in ledger.deliveries():
            if version.state in ADMITTED | WAITING and (other == name or version.identity in own):
                version.move(Move.FORGET if version.state in ADMITTED else Move.DECLINE)
                version.forgotten_on = night
                copies.append(other)
        ledger.note(f"Forgot {name}.", name)
    return list(dict.fromkeys([name, *copies]))


def _since_rollback(workspace: Workspace, record: FileRecord) -> list[Delivery]:
    """If the workspace is rolled back to a release with an earlier version of this file, the versions after it."""
    release = current_release(workspace)
    if not (release and was_rolled_back_to(workspace, release)):
        return []
    published = {file.sha256 for file in release.provenance.inputs}
    last = max((number for number, version in record.numbered(ADMITTED) if version.sha256 in published), default=None)
    return [version for number, version in record.numbered(ADMITTED | WAITING) if last and number > last]


def revert(workspace: Workspace, file: str, to: int | None = None) -> tuple[str, int]:
    """Turn down a file's newest version, or all after version `to`. Returns its name, and the version that counts."""
    with deciding(workspace) as ledger:
        name = find_file(workspace, ledger, file)
        record = ledger.files[name]
        number = to or _earlier_version(name, record)
        target = version_of(name, record, number)
        if target.purged:
            raise AquafillError(
                f"Version {number} of {name} was purged; deliver it again, or choose another with --to."
            )
        later = [version for at, version in record.numbered(ADMITTED | WAITING | {State.FORGOTTEN}) if at > number]
        _decline(ledger, name, later, reverting_to=target)
        if target.state is State.FORGOTTEN:
            for _, version in record.numbered({State.FORGOTTEN}):
                if version.forgotten_on == target.forgotten_on:
                    version.move(Move.ACCEPT)
        elif target.state not in ADMITTED:
            _restore(name, record, target)
        ledger.note(f"Reverted {name} to version {number}.", name)
    return name, number


def _earlier_version(name: str, record: FileRecord) -> int:
    """The version before the newest. One that `forget` has just turned down is the newest still."""
    standing = record.numbered(ADMITTED | {State.FORGOTTEN})
    newest = record.newest
    if standing and (newest.state in WAITING or (newest.state is State.DECLINED and newest.forgotten_on is not None)):
        newest.forgotten_on = None
        return standing[-1][0]
    for number, version in reversed(standing):
        if version.sha256 != standing[-1][1].sha256:
            return number
    raise AquafillError(f"{name} has no earlier version; `aquafill forget` withdraws its readings.")


def _decline(ledger: Ledger, name: str, versions: list[Delivery], reverting_to: Delivery | None = None) -> list[str]:
    """Turn down versions of one file, and their copies under other names. Returns those names."""
    doomed = {version.identity for version in versions} - {reverting_to and reverting_to.identity}
    copies = [
        (other, version)
        for other, version in ledger.deliveries()
        if other != name and version.identity in doomed and version.state in COUNTING | WAITING
    ]
    night = ledger.next_night()
    for version in versions + [version for _, version in copies]:
        version.move(Move.DECLINE)
        version.forgotten_on, version.reverted_on = (None, night) if reverting_to else (night, None)
    return list(dict.fromkeys(other for other, _ in copies))


def version_of(name: str, record: FileRecord, number: int) -> Delivery:
    """A file's version of that number."""
    if not 1 <= number <= len(record.versions):
        raise AquafillError(f"{name} has no version {number}; `aquafill log --file` lists its {len(record.versions)}.")
    return record.versions[number - 1]


def find_file(workspace: Workspace, ledger: Ledger, file: str) -> str:
    """Take a file by its path under the inbox, the workspace or the current folder, or by its bare or first name."""
    paths = [(base / file).parent.resolve() / Path(file).name for base in (workspace.inbox, workspace.root, Path.cwd())]
    root = workspace.inbox.resolve()
    names = [path.relative_to(root).as_posix() for path in paths if path.is_relative_to(root)]
    typed = f"/{file}".replace("\\", "/").casefold()  # as on Windows
    for matches in (
        [name for name in names if name in ledger.files][:1],
        [name for name in ledger.files if Path(name).name == file],
        [name for name, record in ledger.files.items() if record.newest.read_as in names],
        [name for name in ledger.files if f"/inbox/{name}".casefold().endswith(typed)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise AquafillError(f"Several files are called {file}; name one of {', '.join(matches)}.")
    if file in inbox.list_files(workspace.inbox):
        raise AquafillError(f"{file} has not been read yet; start `aquafill run` first.")
    nearest = get_close_matches(file, list(ledger.files), n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else "give its path under inbox/."
    raise AquafillError(f"{workspace.root} has had no file {file}; {hint}")
