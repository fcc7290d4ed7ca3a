"""A tiny model beside its dense precision matrix."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import fft, linalg

from clr_core.extended.factors import Factors
from clr_core.extended.precision import Precision, Scratch
from clr_core.extended.spectra import Bands, first_log_power

SHAPE = (3, 2, 30)


def precision_in_time(kernel, slots):
    """The matrix whose eigenvectors are cosines, and whose eigenvalues are the kernel's squared gain."""
    gains = np.abs(np.fft.fft(kernel.astype(float), 2 * slots)[:slots]) ** 2
    cosines = fft.dct(np.eye(slots), norm="ortho", axis=0)
    return cosines.T @ np.diag(gains) @ cosines


@pytest.fixture
def dense_in_time():
    return precision_in_time


@pytest.fixture
def tiny():
    rng = np.random.default_rng(0)
    stations, columns, slots = SHAPE
    bands = Bands(slots, 10)

    def near(centre, *shape):
        return (centre + 0.2 * rng.normal(size=shape)).astype(np.float32)

    factors = Factors(
        near(np.eye(stations), stations, stations),
        near(np.eye(columns), columns, columns),
        near(0, stations, columns, columns),
        near(first_log_power(bands, 0.2), stations, columns, len(bands.knots)),
    )
    precision = Precision(factors, bands)
    local = linalg.block_diag(*[(np.eye(columns) + deviation) @ factors.columns for deviation in factors.deviations])
    to_pairs = np.kron(np.kron(factors.stations, np.eye(columns)) @ local, np.eye(slots))
    in_time = linalg.block_diag(*[precision_in_time(kernel, slots) for kernel in precision.kernels])
    return SimpleNamespace(
        factors=factors,
        bands=bands,
        precision=precision,
        scratch=Scratch(SHAPE),
        array=rng.normal(size=SHAPE).astype(np.float32),
        to_pairs=to_pairs,
        in_time=in_time,
        dense=to_pairs.T @ in_time @ to_pairs,
    )
