"""Named arrays in an `.npz` file, with no pickle."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aquafill.workspace import durable


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Leave arrays, numbers or texts for a later step of the same run."""
    file = io.BytesIO()
    np.savez(file, allow_pickle=False, **arrays)
    durable.write_scratch(path, file.getbuffer())


def read_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """What `write_arrays` stored."""
    with np.load(path, allow_pickle=False) as stored:
        return dict(stored)
