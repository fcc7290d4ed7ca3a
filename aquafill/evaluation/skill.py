"""How well the model fills readings that it was not shown, beside simpler ways of filling them."""

import logging

import numpy as np
import polars as pl

from aquafill.evaluation import baselines
from aquafill.evaluation.holdout import HoldoutMasks
from aquafill.evaluation.scoring import Holdout, ScoringScale
from aquafill.models import make_model
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError, Observations
from clr_core.base import Estimate, HeldOut
from clr_core.observations import Floats

logger = logging.getLogger(__name__)

ERRORS = ("error", "interpolation_error", "seasonal_error", "paper_error")
FIGURES = ("error", "coverage", "width", "interpolation_error", "seasonal_error", "paper_error")
SKILL_SCHEMA = pl.Schema({"parameter": pl.String(), "hidden": pl.UInt32(), **dict.fromkeys(FIGURES, pl.Float64())})

FEWEST_HIDDEN, ENOUGH_HIDDEN = 10, 5000
PAPER_UPDATES = 20_000_000
PAPER_FEWEST_PASSES = 15


def measure_skill(
    observations: Observations, settings: ModelSettings, slot_seconds: float, held_out: HeldOut | None = None
) -> pl.DataFrame:
    """Figures for each parameter that can be scored.

    They come from `held_out`, the model's own cross-validation, where there is one. Otherwise the model is fitted
    afresh with a mix of the four kinds of gap hidden: earlier factors have seen the hidden readings.
    """
    try:
        if held_out:
            return _score_folds(observations, settings, held_out).filter(pl.col("hidden") >= FEWEST_HIDDEN)
        holdout = Holdout.of(observations, HoldoutMasks(observations, slot_seconds, f"skill {settings.seed}").mixed())
        if holdout.size < FEWEST_HIDDEN:
            return pl.DataFrame(schema=SKILL_SCHEMA)
        return score_holdout(holdout, settings, PAPER_UPDATES).filter(pl.col("hidden") >= FEWEST_HIDDEN)
    except ConvergenceError as error:
        logger.warning("Skill was not measured, because the fit with readings hidden failed: %s", error)
        return pl.DataFrame(schema=SKILL_SCHEMA)


def _score_folds(data: Observations, settings: ModelSettings, held_out: HeldOut) -> pl.DataFrame:
    """The rivals are given the same gaps as the model had, fold by fold, until enough readings are scored."""
    scale, tables = ScoringScale.of(data), [pl.DataFrame(schema=SKILL_SCHEMA)]
    sizes = np.bincount(held_out.folds)
    folds = np.flatnonzero(np.cumsum(sizes) - sizes < ENOUGH_HIDDEN)
    for fold in folds:
        cells, figures = held_out.cells[own := held_out.folds == fold], np.array(held_out[2:])[:, own]
        hidden, checked = np.zeros((2, *data.values.shape), bool)
        hidden.put(cells, True)
        checked.put(cells, np.isfinite(figures[0]))
        holdout = Holdout.of(data, hidden, scale, among=checked)
        if holdout.size:
            places = np.searchsorted(cells, np.ravel_multi_index(holdout.cells, hidden.shape))
            tables.append(_score(holdout, Estimate._make(figures[:, places]), settings, PAPER_UPDATES // len(folds)))
    return pool(pl.concat(tables), "parameter").sort("parameter")


def score_holdout(holdout: Holdout, settings: ModelSettings, paper_updates: int | None = None) -> pl.DataFrame:
    """Fit the model and its rivals to what is given, and score them by parameter.

    `paper_updates` caps the paper's model where it is only a rival.
    """
    if not holdout.size:
        return pl.DataFrame(schema=SKILL_SCHEMA)
    estimate = make_model(settings).fit(holdout.given).predict_interval()
    if holdout.given.links:
        from clr_core.regression import regress

        estimate = regress(holdout.given, estimate).overwrite(estimate)
    return _score(holdout, Estimate._make(figure[holdout.cells] for figure in estimate), settings, paper_updates)


def _score(holdout: Holdout, estimate: Estimate, settings: ModelSettings, paper_updates: int | None) -> pl.DataFrame:
    """`estimate` is of the scored cells alone."""
    value, lower, upper = (holdout.scale.measure(figure, holdout.cells[1]) for figure in estimate)
    by_cell = {
        "error": holdout.squared_misses(value),
        "coverage": holdout.within(lower, upper).astype(np.float64),
        "width": upper - lower,
        "interpolation_error": holdout.squared_misses(baselines.interpolation(holdout)),
        "seasonal_error": holdout.squared_misses(baselines.seasonal_mean(holdout)),
    }
    is_paper = settings.model == "paper"
    by_cell["paper_error"] = by_cell["error"] if is_paper else _score_paper(holdout, settings, paper_updates)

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


def _score_paper(holdout: Holdout, settings: ModelSettings, most_updates: int | None) -> Floats:
    from clr_core.paper import PaperCLR

    model = PaperCLR(settings.seed, settings.paper.rank, settings.paper.kernel_length)
    if most_updates:
        passes = max(PAPER_FEWEST_PASSES, most_updates // int(holdout.given.seen.sum()))
        model.most_passes = min(model.most_passes, passes)
    return holdout.squared_misses(holdout.pick(model.fit(holdout.given).predict()))
