"""The paper's particle swarm, applied to the chosen model's settings.

One mix of gaps is hidden from the whole search. The swarm is scored on a second mix, hidden from what is left.
Its best settings are then compared with the present ones on the first.
"""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aquafill.errors import FitError, WorkspaceError
from aquafill.evaluation.block import TOO_FEW_READINGS, Block
from aquafill.evaluation.holdout import HoldoutMasks, gap_lengths
from aquafill.evaluation.scoring import Holdout, ScoringScale
from aquafill.evaluation.trial_fits import Holdouts, TrialFits, trial_fits
from aquafill.models import model_options
from aquafill.settings.model import ModelSettings
from clr_core.observations import Floats
from clr_core.swarm import Swarm

logger = logging.getLogger(__name__)

RANGES = {"shrinkage": (0.1, 10), "band_width": (0.25, 4), "rank": (1, 60), "kernel_length": (1, 24)}
PARTICLES = 6
MOST_ROUNDS = 20
CHECK_SEEDS = 2
FEWEST_HIDDEN = 30
LEAST_GAIN = 0.005
FEWEST_STRETCHES = 5


@dataclass(frozen=True)
class Comparison:
    """Present and proposed settings on the same hidden readings.

    Attributes:
        margin: twice the standard error of `gain`.
        steady: whether the proposed settings won with every seed.
    """

    before: float
    after: float
    margin: float
    steady: bool

    @property
    def gain(self) -> float:
        """The share of the error that the proposed settings remove."""
        return 1 - self.after / self.before if self.before else 0.0

    @property
    def real(self) -> bool:
        """Whether the gain is beyond chance, and large enough to be worth a cold fit."""
        return self.steady and self.gain > max(self.margin, LEAST_GAIN)


@dataclass(frozen=True)
class Tuning:
    """What a search found.

    Attributes:
        tried: different settings fitted, the present ones included.
        search_errors: of the present and the best settings, on the gaps that the search used.
        unseen: None if nothing beat the present settings there.
    """

    present: dict[str, float]
    best: dict[str, float]
    tried: int
    search_errors: tuple[float, float]
    unseen: Comparison | None


def tune_model(blocks: Sequence[Block], settings: ModelSettings, *, budget: float, workers: int) -> Tuning:
    """Search for about `budget` seconds, the final comparison included. The present settings are always fitted."""
    deadline = time.monotonic() + budget
    # The model's own settings alone: they are used as keys, and sent to the workers.
    settings = ModelSettings(**{name: getattr(settings, name) for name in ModelSettings.model_fields})
    holdouts, stretches = hide_twice(blocks, settings.seed)
    present = model_options(settings)
    with trial_fits(holdouts, min(workers, PARTICLES)) as fits:
        errors = _search(fits, settings, deadline)
        best = min(errors, key=errors.__getitem__)
        if not np.isfinite(errors[best]):
            raise FitError("No fit succeeded with readings hidden; `aquafill backtest` shows the cause.")
        unseen = None
        if best != settings:
            logger.info("Checking the best settings on gaps that the search never saw")
            # Fresh seeds, since the search also favours settings that were lucky with its own.
            seeds = range(settings.seed + 1, settings.seed + 1 + CHECK_SEEDS)
            rivals = [each.model_copy(update={"seed": seed}) for each in (settings, best) for seed in seeds]
            squares = np.array(fits.run("unseen", rivals))
            unseen = compare(squares[:CHECK_SEEDS], squares[CHECK_SEEDS:], stretches)
    return Tuning(present, model_options(best), len(errors), (errors[settings], errors[best]), unseen)


def hide_twice(blocks: Sequence[Block], seed: int) -> tuple[Holdouts, NDArray[np.intp]]:
    """The holdouts of both stages, and for each unseen reading the number of the stretch of time that it lies in."""
    holdouts: Holdouts = {"search": [], "unseen": []}
    stretches, first_stretch = [], 0
    for block in blocks:
        data, scale = block.observations, ScoringScale.of(block.observations)
        unseen = Holdout.of(data, HoldoutMasks(data, block.slot_seconds, f"unseen {seed}").mixed(), scale)
        search = Holdout.of(
            unseen.given, HoldoutMasks(unseen.given, block.slot_seconds, f"search {seed}").mixed(), scale
        )
        if unseen.size and search.size:
            holdouts["unseen"].append(unseen)
            holdouts["search"].append(search)
            stretches.append(
                first_stretch + unseen.cells[2] // gap_lengths(block.slot_seconds, data.values.shape[2])[0]
            )
            first_stretch = stretches[-1].max() + 1
    if min(sum(holdout.size for holdout in stage) for stage in holdouts.values()) < FEWEST_HIDDEN:
        raise WorkspaceError(TOO_FEW_READINGS)
    return holdouts, np.concatenate(stretches)


def compare(before: Floats, after: Floats, stretches: NDArray[np.intp]) -> Comparison:
    """From seed × reading arrays of squared misses.

    Misses that are close in time go together, at every station, so the standard error counts whole stretches.
    """
    errors = float(np.sqrt(before.mean())), float(np.sqrt(after.mean()))
    steady = bool((after.mean(axis=1) < before.mean(axis=1)).all())
    numbers, owners = np.unique(stretches, return_inverse=True)
    if len(numbers) < FEWEST_STRETCHES or not np.isfinite(errors).all() or 0 in errors:
        return Comparison(*errors, np.inf, steady)
    # Each stretch's pull on the logarithm of the ratio of the errors.
    pulls = np.bincount(owners, after.sum(axis=0) / after.sum() - before.sum(axis=0) / before.sum()) / 2
    deviation = math.sqrt(len(numbers) * pulls.var(ddof=1)) * errors[1] / errors[0]
    return Comparison(*errors, 2 * deviation, steady)


def _search(fits: TrialFits, settings: ModelSettings, deadline: float) -> dict[ModelSettings, float]:
    """The error of each candidate that there was time for, the present settings first."""
    present = model_options(settings)
    rng = np.random.default_rng(settings.seed)
    swarm = Swarm([RANGES[name] for name in present], PARTICLES, rng, start=list(present.values()))
    spare_turns = math.ceil(2 * CHECK_SEEDS / fits.workers)
    errors = {settings: float(np.sqrt(fits.run("search", [settings])[0].mean()))}
    for number in range(1, MOST_ROUNDS + 1):
        candidates = [_moved_to(settings, position) for position in swarm.positions]
        untried = [each for each in dict.fromkeys(candidates) if each not in errors]
        results = fits.run("search", untried, deadline, spare_turns)
        errors |= {each: float(np.sqrt(squares.mean())) for each, squares in zip(untried, results, strict=False)}
        logger.info("Round %d: %d settings tried, least error %.4f", number, len(errors), min(errors.values()))
        if len(results) < len(untried):
            break
        swarm.advance([-errors[each] for each in candidates])
    return errors


def _moved_to(settings: ModelSettings, position: Floats) -> ModelSettings:
    """The settings at a particle's position: whole numbers, or two significant digits, as a user would write them."""
    options = {
        name: round(value) if isinstance(present, int) else float(f"{value:.2g}")
        for (name, present), value in zip(model_options(settings).items(), position.tolist(), strict=True)
    }
    return settings.model_copy(update={settings.model: getattr(settings, settings.model).model_copy(update=options)})
