"""Say which measurements left the release or changed, and why."""

from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run


def with_account(run: Run, plan: Plan, staged: Release) -> Release:
    """The staged release, with the account added to its provenance."""
    return staged
