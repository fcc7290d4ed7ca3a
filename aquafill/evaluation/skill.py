"""How well the model fills readings that it was not shown, beside simpler ways of filling them."""

import logging

import numpy as np
import polars as pl

from aquafill.evaluation import baselines
from aquafill.evaluation.holdout import HoldoutMasks
from aquafill.evaluation.scoring import Holdout
from aquafill.models import make_model
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError, Observations
from clr_core.base import HeldOut
from clr_core.observations import Floats

logger = logging.getLogger(__name__)

ERRORS = ("error", "interpolation_error", "seasonal_error", "paper_error")
FIGURES = ("error", "coverage", "width", "interpolation_error", "seasonal_error", "paper_error")
SKILL_SCHEMA = pl.Schema({"parameter": pl.String(), "hidden": pl.UInt32(), **dict.fromkeys(FIGURES, pl.Float64())})

FEWEST_HIDDEN = 10
PAPER_UPDATES = 20_000_000
PAPER_FEWEST_PASSES = 15


def measure_skill(
    observations: Observations, settings: ModelSettings, slot_seconds: float, held_out: HeldOut | None = None
) -> pl.DataFrame:
    """Figures for each parameter that can be scored, from one fit with a mix of the four kinds of gap hidden.

    The model is fitted afresh: earlier factors have seen the hidden readings.
    """
    holdout = Holdout.of(observations, HoldoutMasks(observations, slot_seconds, f"skill {settings.seed}").mixed())
    if holdout.size < FEWEST_HIDDEN:
        return pl.DataFrame(schema=SKILL_SCHEMA)
    paper_passes = max(PAPER_FEWEST_PASSES, PAPER_UPDATES // int(holdout.given.seen.sum()))
    try:
        return score_holdout(holdout, settings, paper_passes).filter(pl.col("hidden") >= FEWEST_HIDDEN)
    except ConvergenceError as error:
        logger.warning("Skill was not measured, because the fit with readings hidden failed: %s", error)
        return pl.DataFrame(schema=SKILL_SCHEMA)


def score_holdout(holdout: Holdout, settings: ModelSettings, paper_passes: int | None = None) -> pl.DataFrame:
    """Fit the model and its rivals to what is given, and score them by parameter.

    `paper_passes` caps the paper's model where it is only a rival.
    """
    if not holdout.size:
        return pl.DataFrame(schema=SKILL_SCHEMA)
    by_cell = _score_model(holdout, settings)
    by_cell["interpolation_error"] = holdout.squared_misses(baselines.interpolation(holdout))
    by_cell["seasonal_error"] = holdout.squared_misses(baselines.seasonal_mean(holdout))
    is_paper = settings.model == "paper"
    by_cell["paper_error"] = by_cell["error"] if is_paper else _score_paper(holdout, settings, paper_passes)

    parameters, numbers = np.unique(np.array(holdout.given.labels.parameters), return_inverse=True)
    scored, owners, counts = np.unique(numbers[holdout.cells[1]], return_inverse=True, return_counts=True)
    means = {name: np.bincount(owners, by_cell[name]) / counts for name in FIGURES}
    table = pl.DataFrame({"parameter": parameters[scored].tolist(), "hidden": counts, **means}, schema=SKILL_SCHEMA)
    return table.with_columns(pl.col(ERRORS).sqrt())


def pool(figures: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Merge the rows that agree in the columns `by`, as if their hidden readings had been scored together."""
    share = pl.col("hidden") / pl.col("hidden").sum()
    merged = [
        (pl.col(name) ** 2 * share).sum().sqrt() if name in ERRORS else (pl.col(name) * share).sum() for name in FIGURES
    ]
    return figures.group_by(*by, maintain_order=True).agg(pl.col("hidden").sum(), *merged)


def _score_model(holdout: Holdout, settings: ModelSettings) -> dict[str, Floats]:
    estimate = make_model(settings).fit(holdout.given).predict_interval()
    return {
        "error": holdout.squared_misses(holdout.pick(estimate.value)),
        "coverage": holdout.covered(estimate).astype(np.float64),
        "width": holdout.pick(estimate.upper) - holdout.pick(estimate.lower),
    }


def _score_paper(holdout: Holdout, settings: ModelSettings, most_passes: int | None) -> Floats:
    from clr_core.paper import PaperCLR

    model = PaperCLR(settings.seed, settings.paper.rank, settings.paper.kernel_length)
    model.most_passes = min(model.most_passes, most_passes or model.most_passes)
    return holdout.squared_misses(holdout.pick(model.fit(holdout.given).predict()))
