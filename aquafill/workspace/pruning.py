"""Drop the releases and stored files that are no longer needed."""

import logging

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.publishing import clear_leftovers, discard, drop_spent_rollback
from aquafill.workspace.releases import Release, current_release, releases_in

logger = logging.getLogger(__name__)

_KEEP_REJECTED = 3


def tidy(workspace: Workspace, settings: Settings) -> None:
    """Prune old releases, never the current one, and drop stored files that the ledger no longer needs."""
    current = current_release(workspace)
    for folder, keep in ((workspace.releases, settings.keep_releases), (workspace.rejected, _KEEP_REJECTED)):
        for release in releases_in(folder)[:-keep]:
            if release != current:
                logger.info("Pruning release %s", release.id)
                discard(workspace, release.path)
    drop_spent_rollback(workspace, settings)

    ledger = Ledger.of(workspace)
    needed = {
        name
        for _, delivery in ledger.deliveries()
        for name in (delivery.sha256, delivery.tables and delivery.tables.id)
    }
    # A withdrawn file's copy stays while a kept release was made from it. Copies that the ledger never knew also stay.
    spent = {sha256 for sha256 in ledger.withdrawn if sha256 not in needed and (workspace.originals / sha256).exists()}
    for release in releases_in(workspace.releases) if spent else []:
        spent -= _hashes_named_by(release, spent)
    for sha256 in spent:
        (workspace.originals / sha256).unlink()
    for kind in ("readings", "quarantine"):
        for path in (workspace.store / kind).glob("*.parquet"):
            if path.stem not in needed:
                path.unlink()
    clear_leftovers(workspace)


def _hashes_named_by(release: Release, candidates: set[str]) -> set[str]:
    try:
        return {record.sha256 for record in release.provenance.inputs}
    except WorkspaceError:
        return candidates
