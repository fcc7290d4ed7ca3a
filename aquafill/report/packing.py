"""Squeeze arrays into text for the page. `unpack.js` is the other half."""

import base64
import zlib
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]

DIGITS = 7
_SMALLEST_POWER = -300
_POWERS = 10.0 ** np.arange(_SMALLEST_POWER, 309)


class Packed(TypedDict):
    """Named arrays of integers: each one's length and bytes per number, and all of them deflated, in base64."""

    arrays: dict[str, tuple[int, int]]
    data: str


def pack(arrays: dict[str, Integers]) -> Packed:
    """Pack integers, with the sign in the lowest bit, and the bytes of like significance side by side."""
    deflater, parts, shapes = zlib.compressobj(strategy=zlib.Z_RLE), [], {}
    for name, numbers in arrays.items():
        signed = numbers.astype("<i8" if numbers.itemsize > 4 else "<i4", copy=False)
        folded = (signed << 1) ^ (signed >> (8 * signed.itemsize - 1))
        width = (int(folded.max(initial=0)).bit_length() + 7) // 8
        planes = folded.view(np.uint8).reshape(-1, folded.itemsize)
        parts += [deflater.compress(planes[:, plane].tobytes()) for plane in range(width)]
        shapes[name] = (len(numbers), width)
    return {"arrays": shapes, "data": base64.b64encode(b"".join([*parts, deflater.flush()])).decode()}


def decimals(name: str, numbers: Floats, tolerance: Floats | None = None) -> dict[str, Integers]:
    """Finite numbers as `digits` × 10^`power`, which packs far better than their bits.

    They keep `DIGITS` significant digits, or with `tolerance` are rounded to the largest power of ten within it.
    """
    step = np.abs(numbers) * 10.0 ** (1 - DIGITS)
    if tolerance is not None:
        step = np.maximum(step, tolerance)
    power = np.floor(np.log10(np.maximum(step, _POWERS[0]))).astype(np.int32)
    digits = np.rint(numbers / _POWERS[power - _SMALLEST_POWER]).astype(np.int32)
    if tolerance is None:
        for zeros in (4, 2, 1):
            shorter = digits // 10**zeros
            exact = shorter * 10**zeros == digits
            digits -= (digits - shorter) * exact
            power += exact * np.int32(zeros)
    power *= digits != 0
    return {f"{name}.digits": digits, f"{name}.power": power}
