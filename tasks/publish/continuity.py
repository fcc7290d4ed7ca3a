"""What the audit asks of a release beside its parent: no measurement vanishes without cause, and skill holds."""

import math

import polars as pl

from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import SKILL

# Figures from fewer readings than these are too noisy to stop a release.
_FEWEST_HIDDEN = 300
_FEWEST_READINGS = 3_000


def count_vanished(run: Run, staged: Release) -> int:
    """How many of the parent's measurements are gone, with nothing in the release's account to explain it."""
    return sum(change.withdrawn for change in staged.provenance.changes if not change.explained) if run.parent else 0


def skill_figures(run: Run, staged: Release) -> dict[str, float | None]:
    """The worst group's error over its seasonal mean's, how that grew since the parent, and the worst validation."""
    ratios = _error_ratios(staged)
    parent = run.parent
    comparable = parent and parent.provenance.settings == staged.provenance.settings and not parent.damaged_tables()
    earlier = _error_ratios(parent) if parent and comparable else {}
    growth = [ratio / earlier[group] for group, ratio in ratios.items() if ratio > 1 and earlier.get(group)]
    errors = [block.validation_error for block in staged.provenance.blocks if block.readings >= _FEWEST_READINGS]
    return {
        "error_over_seasonal": max(ratios.values(), default=None),
        "error_growth": max(growth, default=None),
        "validation_error": max((error for error in errors if error is not None), default=None),
    }


def _error_ratios(release: Release) -> dict[str, float]:
    def total(name: str) -> pl.Expr:
        return (pl.col(name) ** 2 * pl.col("hidden")).sum().alias(name)

    groups = (
        release.scan(SKILL.name).group_by("group").agg(pl.col("hidden").sum(), total("error"), total("seasonal_error"))
    )
    # Where the seasonal mean is all but perfect, any model looks poor beside it; count it as 0.2 standard deviations.
    return {
        group: math.sqrt(error / max(seasonal, 0.2**2 * hidden))
        for group, hidden, error, seasonal in groups.collect().iter_rows()
        if hidden >= _FEWEST_HIDDEN
    }
