"""Why a reader quarantines a reading."""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from aquafill.flags import Flag

Reasons = NDArray[np.uint8]


class Reason(IntEnum):
    """The causes, as they are held while a table is read."""

    NONE = 0
    MISSHAPEN = auto()
    BAD_DATE = auto()
    BAD_CLOCK = auto()
    UNKNOWN_ZONE = auto()
    IMPLAUSIBLE_DATE = auto()
    NO_STATION = auto()
    NO_PARAMETER = auto()
    NO_SAMPLE = auto()
    NOT_A_NUMBER = auto()
    NO_UPPER_LIMIT = auto()
    REJECTED = auto()
    OUT_OF_RANGE = auto()
    ESTIMATE = auto()
    ABSENT = auto()


STAMP_REASONS = (Reason.BAD_DATE, Reason.BAD_CLOCK, Reason.UNKNOWN_ZONE, Reason.IMPLAUSIBLE_DATE)

# The words for each cause, and the flag that it leaves on its slot; None where the reading belongs to no slot.
OUTCOMES: dict[Reason, tuple[str | None, Flag | None]] = {
    Reason.NONE: (None, Flag.NOT_EVALUATED),
    Reason.MISSHAPEN: ("the row has more or fewer fields than the header", None),
    Reason.BAD_DATE: ("the date is missing or cannot be read", Flag.MISSING),
    Reason.BAD_CLOCK: ("the time of day cannot be read", Flag.MISSING),
    Reason.UNKNOWN_ZONE: ("the time zone is not known", Flag.MISSING),
    Reason.IMPLAUSIBLE_DATE: ("the year is before 1850 or in the future", Flag.MISSING),
    Reason.NO_STATION: ("no station", Flag.MISSING),
    Reason.NO_PARAMETER: ("no parameter", Flag.MISSING),
    Reason.NO_SAMPLE: ("a blank or another control, not a sample", None),
    Reason.NOT_A_NUMBER: ("the value is not a number", Flag.MISSING),
    Reason.NO_UPPER_LIMIT: ("above a limit that is not given", Flag.MISSING),
    Reason.REJECTED: ("rejected by the source", Flag.FAILED),
    Reason.OUT_OF_RANGE: ("beyond the sensor's range, says the source", Flag.FAILED),
    Reason.ESTIMATE: ("the source's own estimate, not a measurement", Flag.MISSING),
    Reason.ABSENT: ("flagged as missing by the source", Flag.MISSING),
}
