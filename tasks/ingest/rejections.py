"""The steward's decisions about readings: reject some, whichever files hold them, and take that back."""

from aquafill.errors import AquafillError
from aquafill.series.decided import find_rejected, require_names
from aquafill.series.stored import load_stored
from aquafill.workspace.decisions import Rejection
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.run import Run


def reject(workspace: Workspace, rejection: Rejection) -> tuple[Rejection, int, int]:
    """Record a rejection under the next number. Returns it, and how many readings of how many series it matches."""
    if not rejection.reason.strip():
        raise AquafillError("A rejection needs a reason; give one with --reason.")
    if not (rejection.station or rejection.parameter or rejection.since or rejection.until):
        raise AquafillError("That would reject every reading; name a --station, a --parameter or a period.")
    if rejection.since and rejection.until and rejection.since > rejection.until:
        raise AquafillError(f"The period ends ({rejection.until}) before it begins ({rejection.since}); swap the days.")
    run, ledger = Run.open(workspace), Ledger.of(workspace)
    sampled_depths = bool(run.parent and run.parent.provenance.layout.sampled_depths)
    stored = load_stored(run, ledger.counted(), sampled_depths=sampled_depths)
    require_names(stored.sources, station=rejection.station, depth=rejection.depth, parameter=rejection.parameter)
    rows = stored.rows[find_rejected(stored, [rejection], run.settings.timezone)["row"]]
    if rows.is_empty():
        raise AquafillError(f"No loaded reading matches {rejection.describe()}; check the names and the period.")

    ledger.rejections_made += 1
    rejection = rejection.model_copy(update={"number": ledger.rejections_made})
    ledger.rejections.append(rejection)
    ledger.note(f"Rejected {rejection.describe()} (rejection {rejection.number}: {rejection.reason}).")
    ledger.commit(workspace)
    return rejection, rows.n_unique(["series", "time", "value", "repeat"]), rows["series"].n_unique()


def undo_rejection(workspace: Workspace, number: int) -> Rejection:
    """Let the readings of a rejection count again."""
    ledger = Ledger.of(workspace)
    rejection = next((rejection for rejection in ledger.rejections if rejection.number == number), None)
    if not rejection:
        raise AquafillError(f"No rejection {number} is in force; `aquafill status` lists those that are.")
    ledger.rejections.remove(rejection)
    ledger.note(f"Undid rejection {number}, of {rejection.describe()}.")
    ledger.commit(workspace)
    return rejection
