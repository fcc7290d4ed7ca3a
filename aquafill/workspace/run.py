"""What every step of one run is told."""

import logging
from dataclasses import dataclass
from typing import Self

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.settings.file import Settings
from aquafill.version import VERSION
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import Release, current_release

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """The workspace, its settings, and the release that the next one grows from."""

    workspace: Workspace
    settings: Settings
    parent: Release | None = None
    cold: bool = False

    @classmethod
    def open(cls, workspace: Workspace, *, cold: bool = False) -> Self:
        """Read the settings and find the parent. A release of a newer format is refused here."""
        settings = workspace.settings()
        parent = current_release(workspace)
        try:
            _ = parent and parent.provenance
        except NewerFormatError:
            raise
        except WorkspaceError:
            logger.warning("The record of the current release is damaged, so the next one starts from nothing.")
            parent = None
        return cls(workspace, settings, parent, cold)

    def fingerprint(self, ledger: Ledger) -> str:
        """Changes whenever inputs, their order, decisions, settings or version do."""
        parts = [(part.tables.content_key, part.delivery.night) for part in ledger.counted()]
        nights = {night: rank for rank, night in enumerate(sorted({night for _, night in parts}))}
        decided = [record.model_dump(mode="json") for record in (*ledger.rejections, *ledger.jumps)]
        inputs = [(key, nights[night]) for key, night in parts]
        return durable.fingerprint(inputs, decided, self.settings.shaping(), VERSION)
