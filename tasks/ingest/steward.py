"""The steward's decisions about single files: accept one that is held, forget one that is wrong."""

from difflib import get_close_matches
from pathlib import Path

from aquafill.errors import AquafillError
from aquafill.tasks.ingest.scan import ingest
from aquafill.workspace import inbox
from aquafill.workspace.ledger import Delivery, FileRecord, Ledger, State
from aquafill.workspace.paths import Workspace


def accept(workspace: Workspace, file: str) -> str:
    """Let a held or forgotten file count from the next run on. Returns its name in the ledger."""
    ledger = Ledger.of(workspace)
    name = _find(workspace, ledger, file)
    record = ledger.files[name]
    if not record.waiting or record.waiting.state not in {State.HELD, State.FORGOTTEN}:
        raise AquafillError(f"{name} is neither held nor forgotten; `aquafill status` lists the files that are.")
    ledger.admit(record)
    ledger.commit(workspace)
    return name


def forget(workspace: Workspace, file: str, *, keep_earlier: bool = False) -> list[str]:
    """Withdraw a file's readings. Returns its name, and those of the files with the same bytes, which go with it.

    With `keep_earlier`, only a replacement that does not count yet is turned down.
    """
    ingest(workspace, workspace.settings())  # so that a file which no run has seen can be forgotten too
    ledger = Ledger.of(workspace)
    name = _find(workspace, ledger, file)
    record = ledger.files[name]
    if keep_earlier and not record.waiting:
        raise AquafillError(f"{name} has no replacement waiting; leave out --keep-earlier to withdraw its readings.")
    hashes = {delivery.sha256 for delivery in record.deliveries()[-1 if keep_earlier else 0 :]}
    others = [other for other, twin in ledger.files.items() if twin is not record and _forget(ledger, twin, hashes)]
    _forget(ledger, record, hashes)
    ledger.commit(workspace)
    return [name, *others]


def _forget(ledger: Ledger, record: FileRecord, hashes: set[str]) -> bool:
    doomed = [delivery.sha256 for delivery in record.deliveries() if delivery.sha256 in hashes]
    newest = record.deliveries()[-1].sha256
    if record.loaded and record.loaded.sha256 in hashes:
        ledger.withdraw(record)
    if newest in hashes:
        record.waiting = Delivery(sha256=newest, state=State.FORGOTTEN)
    return bool(doomed)


def _find(workspace: Workspace, ledger: Ledger, file: str) -> str:
    """Take a file by its path under the inbox, the workspace or the current folder, or by its bare name."""
    for base in (workspace.inbox, workspace.root, Path.cwd()):
        path = (base / file).parent.resolve() / Path(file).name
        if path.is_relative_to(root := workspace.inbox.resolve()) and path.relative_to(root).as_posix() in ledger.files:
            return path.relative_to(root).as_posix()
    matches = [name for name in ledger.files if Path(name).name == file]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise AquafillError(f"Several files are called {file}; name one of {', '.join(matches)}.")
    if file in inbox.list_files(workspace.inbox):
        raise AquafillError(f"{file} has not been read yet; start `aquafill run` first.")
    nearest = get_close_matches(file, list(ledger.files), n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else "give its path under inbox/."
    raise AquafillError(f"{workspace.root} has had no file {file}; {hint}")
