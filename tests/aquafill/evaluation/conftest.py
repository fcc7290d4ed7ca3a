from types import SimpleNamespace

import numpy as np
import pytest

from clr_core import Labels, Observations


@pytest.fixture
def block():
    """Ten stations of monthly readings: heat at two depths follows the year, coli the weather, and noise nothing."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(10, 4, 240))
    values[:, :2] = 20 + 5 * np.sin(np.arange(240) * np.pi / 6) + 0.5 * values[:, :2]
    values[:, 2] = np.exp(rng.normal(size=240) + 0.2 * values[:, 2])
    values[rng.random(values.shape) < 0.05] = np.nan
    labels = Labels(tuple("ABCDEFGHIJ"), ("top", "bed", "coli", "noise"), ("heat", "heat", "coli", "noise"), 500)
    return SimpleNamespace(
        name="main",
        observations=Observations.of(values, labels=labels, periods=(12,)),
        slot_seconds=365.25 * 86400 / 12,
        parameters={"heat": ("Temperature", "°C"), "coli": ("E. coli", "cfu"), "noise": ("Noise", None)},
    )
