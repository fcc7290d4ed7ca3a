"""The four kinds of gap, each tried in turn on a user's own network."""

import logging
from collections.abc import Sequence

import polars as pl

from aquafill.errors import FitError, WorkspaceError
from aquafill.evaluation.block import TOO_FEW_READINGS, Block
from aquafill.evaluation.holdout import GAP_KINDS, GapKind, HoldoutMasks
from aquafill.evaluation.scoring import Holdout
from aquafill.evaluation.skill import FEWEST_HIDDEN, pool, score_holdout
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError

logger = logging.getLogger(__name__)


def run_backtest(
    blocks: Sequence[Block], settings: ModelSettings, kinds: Sequence[GapKind] = GAP_KINDS
) -> pl.DataFrame:
    """The figures of the skill table for each `gap`, `parameter` and `unit`, pooled over the blocks."""
    tables = [_score_block(block, settings, kind) for kind in kinds for block in blocks]
    if not tables:
        raise WorkspaceError(TOO_FEW_READINGS)
    figures = pool(pl.concat(tables), "gap", "parameter", "unit").filter(pl.col("hidden") >= FEWEST_HIDDEN)
    if figures.is_empty():
        raise WorkspaceError(TOO_FEW_READINGS)
    return figures.sort(pl.col("gap").cast(pl.Enum(GAP_KINDS)), "parameter", "unit")


def _score_block(block: Block, settings: ModelSettings, kind: GapKind) -> pl.DataFrame:
    data = block.observations
    hidden = HoldoutMasks(data, block.slot_seconds, f"backtest {settings.seed}").of_kind(kind)
    logger.info("Fitting %s with %s readings hidden (%s)", block.name, f"{hidden.sum():,}", kind)
    try:
        figures = score_holdout(Holdout.of(data, hidden), settings)
    except ConvergenceError as error:
        raise FitError(
            f"The fit of {block.name} with {kind} gaps failed: {error}. Name the other kinds with --gap."
        ) from error
    names = [block.parameters[key] for key in figures["parameter"]]
    keys = pl.DataFrame(names, schema={"parameter": pl.String, "unit": pl.String}, orient="row")
    return keys.hstack(figures.drop("parameter")).with_columns(gap=pl.lit(kind))
