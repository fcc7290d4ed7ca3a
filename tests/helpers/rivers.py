"""The simulated river of the analyst's guide, as arrays."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from clr_core import BELOW, Observations
from clr_core.links import Driver, Link

river = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/river.py")))
FLOW, PHOSPHORUS, SOLIDS, NITRATE = range(4)
YEAR = 365.2425


def daily(years=6, seed=1):
    """Flow, phosphorus, solids and nitrate × day."""
    return river.simulate(seed, 2001, 2000 + years).drop("Date").to_numpy().T.copy()


def sampled(truth, every=30):
    """Flow on every day, and the rest on one in `every`."""
    values = np.where(np.arange(truth.shape[1]) % every == every // 2, truth, np.nan)
    values[FLOW] = truth[FLOW]
    return values


def observed(values, columns=(SOLIDS,), limit=None, leading=True, **options):
    """One station whose `columns` are linked to its flow. Their values under `limit` become non-detects."""
    below = np.zeros(values.shape, bool)
    if limit:
        below[list(columns)] = values[list(columns)] < limit
    links = tuple(Link((0, column), (Driver("flow", (0, FLOW), leading),)) for column in columns)
    options = {"floor": 0, "periods": (YEAR,), "links": links, "censoring": BELOW * below} | options
    return Observations.of(np.where(below, limit or 0, values)[None], **options)
