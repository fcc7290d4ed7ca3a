"""What the report says of the estimates: their skill, and which of them to distrust."""

import math
from typing import Any

import polars as pl

from aquafill.wording import parameter_label
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import SKILL

NOMINAL_COVERAGE = 0.9
POOR_COVERAGE = 0.8


def skill_rows(release: Release) -> list[dict[str, Any]]:
    """The skill table, each row with its `label` and the `cautions` that its figures raise."""
    several = len(release.provenance.groups) > 1
    return [
        row | {"label": _label(row, several), "cautions": _cautions(row)}
        for row in release.scan(SKILL.name).drop_nulls("error").collect().to_dicts()
    ]


def unscored(release: Release, series: pl.DataFrame) -> list[str]:
    """The parameters whose estimates nothing has tested."""
    scored = release.scan(SKILL.name).drop_nulls("error").collect()
    rest = series.select(SKILL.key).unique().join(scored, on=SKILL.key, how="anti", nulls_equal=True)
    return [_label(row, len(release.provenance.groups) > 1) for row in rest.sort(SKILL.key).to_dicts()]


def _label(row: dict[str, Any], with_group: bool) -> str:
    return parameter_label(row) + (f", in {row['group']}" if with_group else "")


def _cautions(row: dict[str, Any]) -> list[str]:
    cautions = []
    if row["seasonal_error"] is not None and row["error"] >= row["seasonal_error"]:
        cautions.append("no better than the seasonal mean")
    # Among a few hidden readings, a sound interval may miss several by chance.
    chance = 2 * math.sqrt(NOMINAL_COVERAGE * (1 - NOMINAL_COVERAGE) / row["hidden"])
    if row["coverage"] is not None and row["coverage"] < min(POOR_COVERAGE, NOMINAL_COVERAGE - chance):
        cautions.append(f"the 90% interval held only {row['coverage']:.0%}")
    return cautions
