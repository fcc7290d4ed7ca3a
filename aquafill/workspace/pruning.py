"""Drop old releases and the tables that no longer count, and pack earlier versions. Only `purge` loses a delivery."""

import logging
from contextlib import suppress

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import durable, history, originals
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.publishing import clear_leftovers, discard, drop_spent_rollback
from aquafill.workspace.releases import current_release, releases_in

logger = logging.getLogger(__name__)

_KEEP_REJECTED = 3
# Every so many versions one is packed on its own. That bounds the work of unpacking, and the reach of any damage.
_LONGEST_CHAIN = 64


def tidy(workspace: Workspace, settings: Settings) -> None:
    """Prune old releases, never the current or a pinned one, and keep the store small."""
    current, ledger = current_release(workspace), Ledger.of(workspace)
    old = [
        release
        for release in releases_in(workspace.releases)[: -settings.keep_releases]
        if release != current and release.id not in ledger.pins
    ]
    history.remember(workspace, old)
    for release in old + releases_in(workspace.rejected)[:-_KEEP_REJECTED]:
        logger.info("Pruning release %s", release.id)
        discard(workspace, release.path)
    drop_spent_rollback(workspace, settings)
    tidy_store(workspace, ledger)
    clear_leftovers(workspace)


def tidy_store(workspace: Workspace, ledger: Ledger) -> None:
    """Bring the store's files into line with a committed ledger. Copies that the ledger never knew are left alone."""
    needed = {delivery.tables.id for _, delivery in ledger.deliveries() if delivery.tables}
    for kind, tables_id in workspace.stored_tables():
        if tables_id not in needed:
            durable.remove(workspace.table(kind, tables_id))

    whole, packed = originals.stored_hashes(workspace)
    wanted = {delivery.sha256 for _, delivery in ledger.deliveries() if not delivery.purged}
    if purged := {delivery.sha256 for _, delivery in ledger.deliveries()} & ((whole | packed) - wanted):
        originals.delete(workspace, purged)

    in_use = {
        version.sha256 for record in ledger.files.values() for version in (record.newest, record.loaded) if version
    }
    # A copy that is damaged stays as it is, and is reported by whatever needs its bytes.
    for sha256 in in_use & wanted & packed:
        with suppress(WorkspaceError):
            originals.unpack(workspace, sha256)
    loose = (whole & wanted) - in_use
    for record in ledger.files.values() if loose else []:
        for number, version in record.numbered()[:-1]:
            if version.sha256 in loose:
                loose.remove(version.sha256)
                with suppress(WorkspaceError):
                    base = (record.loaded or record.newest).sha256
                    originals.pack(workspace, version.sha256, base if number % _LONGEST_CHAIN else None)
