"""What every model offers."""

import json
import zipfile
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from clr_core.observations import Floats, Observations

MODEL_FORMAT = 1
State = dict[str, NDArray[Any]]


class ConvergenceError(ArithmeticError):
    """A solve did not converge, or gave a value that is not finite."""


class DamagedModelError(ValueError):
    """A model file cannot be read."""


class NewerModelError(ValueError):
    """A model file was written by a later version."""


class Estimate(NamedTuple):
    """The median and the 90% interval of each cell. All three equal the reading where one was measured."""

    value: Floats
    lower: Floats
    upper: Floats


class HeldOut(NamedTuple):
    """The readings that a cross-validation hid, one entry each, and their estimates by fits that never saw them.

    Attributes:
        folds: which fit it was hidden from.
        cells: its flat index in the array.
        value, lower, upper: NaN where a reading was hidden but is not to be scored.
    """

    folds: NDArray[np.int64]
    cells: NDArray[np.int64]
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class FitReport:
    """How the last fit went.

    Attributes:
        warm: whether the result grew from earlier factors.
        passes: sweeps over the data, with those of a warm attempt that was given up.
        validation_error: on cells held out by a hash of their labels, in standard deviations; None if not measured.
        reason: why `partial_fit` fell back to a cold fit.
        notes: sentences that the user should see, such as a fallback for too little data.
    """

    warm: bool
    passes: int
    validation_error: float | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()


class Imputer(ABC):
    """A model that fills the gaps of a station × column × slot array.

    Attributes:
        held_out_: the cross-validation behind the intervals, if the model has made one since its last fit.
        second_stage: whether a model that has one corrects its fill by what that cross-validation shows.
    """

    name: ClassVar[str]
    report_: FitReport
    held_out_: HeldOut | None = None
    second_stage = True

    @abstractmethod
    def get_params(self) -> dict[str, Any]:
        """The constructor's arguments."""

    @abstractmethod
    def fit(self, data: Observations | ArrayLike) -> Self:
        """Fit from nothing."""

    @abstractmethod
    def partial_fit(self, data: Observations | ArrayLike) -> Self:
        """Refit to the whole record as it now stands, from the present factors if there are any."""

    @abstractmethod
    def predict(self) -> Floats:
        """The fitted array with its gaps filled, in the readings' units."""

    @abstractmethod
    def predict_interval(self) -> Estimate:
        """The values of `predict` with their 90% intervals. Call it before `save` to keep the calibration."""

    @property
    def window_margin(self) -> int | None:
        """The slots on either side that a reading can move. None if `predict_window` cannot be used."""
        return None

    def predict_window(self, window: Observations) -> Estimate | None:
        """Estimates for a run of slots, by the model as it stands: nothing is learned, and the rest is not solved.

        Those within `window_margin` of an end at which the record was cut lack context. Returns None if the window
        holds what the model cannot know, such as a new series; `partial_fit` then takes it in.
        """
        return None

    @abstractmethod
    def _get_state(self) -> State:
        """All that `partial_fit` needs to resume, labels included."""

    @abstractmethod
    def _set_state(self, state: State) -> None:
        """Take back what `_get_state` gave."""

    def save(self, file: str | Path | IO[bytes]) -> None:
        """Write the factors and their labels as `.npz`, with no pickle."""
        header = json.dumps({"format": MODEL_FORMAT, "model": self.name, "params": self.get_params()})
        np.savez(file, allow_pickle=False, header=np.array(header), **self._get_state())

    @classmethod
    def load(cls, file: str | Path | IO[bytes]) -> Self:
        """Read a saved model of this class, ready for `partial_fit`."""
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(str(archive["header"]))
                if header["format"] > MODEL_FORMAT:
                    raise NewerModelError(f"it has format {header['format']}, and this version reads {MODEL_FORMAT}")
                if header["model"] != cls.name:
                    raise ValueError(f'it holds the model "{header["model"]}", not "{cls.name}"')
                model = cls(**header["params"])
                model._set_state({key: archive[key] for key in archive.files if key != "header"})
        except NewerModelError:
            raise
        except (
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise DamagedModelError(str(error)) from error
        return model


def as_observations(data: Observations | ArrayLike) -> Observations:
    """Accept a plain array wherever observations are asked for."""
    return data if isinstance(data, Observations) else Observations.of(data)
