"""Numbers that are codes in this file only: it says so, or they lie far from all other values of their series."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Mask
from aquafill.readers.values.numbers import Kind, Values

_Numbers = NDArray[np.float64]

_HIGH = {float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)}
_LOW = {-9.0, -9.9, -9.99, -88.0, -99.0, -99.9, -99.99, -99.999, -777.0, -888.0, -6999.0, -7777.0, -7999.0, -8888.0}
_CODES = _HIGH | _LOW
_FILLERS = sorted(code for code in _HIGH if code >= 999)
_OFTEN = 3
_CODE = r"(-\d+(?:\.\d+)?|9{2,}(?:\.[09]+)?)(?![\d/-])"
_MISSING = r"\b(?:missing|no[ _-]?data|_?fill[ _]?value|null[ _]value|fehlwert)(?![ _]?(?:count|rows|records))"
_STATED = {
    Kind.MISSING: re.compile(
        rf"(?i){_MISSING}[^\d%]{{0,30}}?(?<!\w){_CODE}(?! ?%)|(?<![\w.]){_CODE} ?[=:] ?{_MISSING}"
    ),
    Kind.BELOW: re.compile(r"(?i)below[ _]detection(?:[ _]limit)? ?[=:] ?(-\d+(?:\.\d+)?)"),
}


def apply_stated_codes(values: Values, preamble: Iterable[str], kept: Iterable[str | float]) -> list[str]:
    """Apply lines such as "Missing values: -1", except to the codes that are `kept`. Returns notes."""
    notes = []
    for kind, pattern in _STATED.items():
        stated = {float(found[1] or found[2]) for line in preamble if (found := pattern.search(line[:300]))}
        for code in sorted(stated - _as_numbers(kept)):
            if (cells := values.numbers == code).any():
                values.numbers[cells], values.kinds[cells] = np.nan, kind
                meaning = "missing" if kind is Kind.MISSING else "a non-detect"
                notes.append(
                    f"{code:g} was read as {meaning}, as a line above the header says; `not_missing` under [[files]] "
                    "keeps it."
                )
    return notes


def apply_outlying_codes(
    values: Values, columns: int, parameters: pl.Series | None, kept: Iterable[str | float]
) -> list[str]:
    """Take numbers such as 9999 and -99 for missing where no other value comes near. Returns notes.

    `values` are so many `columns` one after another, and `parameters` tell apart the rows of a long table.
    """
    codes, found = _CODES - _as_numbers(kept), dict[float, int]()
    if not len(values.numbers):
        return []
    suspects, rare, lone = [], [], set[float]()
    by_column = values.numbers.reshape(columns, -1)
    ends = zip(np.fmin.reduce(by_column, 1).tolist(), np.fmax.reduce(by_column, 1).tolist(), strict=True)
    for numbers, kinds, (low, high) in zip(by_column, values.kinds.reshape(columns, -1), ends, strict=True):
        if parameters is None and not _doubtful(low, high, codes):
            continue
        for code, rows in _extremes(numbers, parameters, codes):
            cells = rows & (numbers == code) & (kinds == Kind.NUMBER)
            if code not in codes and np.count_nonzero(cells) < _OFTEN:
                continue
            others = numbers[rows & (numbers != code) & ~np.isnan(numbers)]
            if code not in codes:
                # Noise about zero takes many values. One that stands alone below zero is a code, or a limit.
                lone |= {code} if len(others) > 2 and others.min() >= -code / 2 else set()
            elif cells.any() and (not len(others) or _stands_apart(code, int(cells.sum()), others)):
                suspects.append((code, numbers, kinds, cells, bool(len(others))))
            elif cells.any() and _stands_apart(code, _OFTEN, others):
                rare.append((code, numbers, kinds, cells, True))
    # A code that one series shows need not come often in the others.
    proven = {code for code, *_, compared in suspects if compared}
    suspects += [own for own in rare if own[0] in proven]
    # A series with nothing else may be a constant, unless the file is seen to use such codes,
    # or several have nothing but nines.
    nines = sum(code in _HIGH and cells.sum() >= _OFTEN for code, _, _, cells, _ in suspects)
    shown = nines > 1 or any(compared for *_, compared in suspects)
    for code, numbers, kinds, cells, _ in suspects:
        if shown or code >= 9999 or code <= -99:
            numbers[cells], kinds[cells] = np.nan, Kind.MISSING
            found[code] = found.get(code, 0) + int(cells.sum())
    listing = ", ".join(f"{code:.12g} ({count:,})" for code, count in sorted(found.items()))
    note = f"Read as missing, since no other value comes near: {listing}; `not_missing` under [[files]] keeps them."
    doubts = [
        f"{code:g} comes often and is the only value below zero in its series, so it may be a code or a non-detect; "
        "`missing` under [[files]] makes it missing."
        for code in sorted(lone - _as_numbers(kept))[:3]
    ]
    return [note, *doubts] if found else doubts


def without_fillers(limits: _Numbers) -> _Numbers:
    """Detection limits without the runs of nines that a database writes where it knows none."""
    return np.where(np.isin(limits, _FILLERS), np.nan, limits)


def _as_numbers(codes: Iterable[str | float]) -> set[float]:
    return {float(code) for code in codes if re.fullmatch(r"-?\d+(?:\.\d*)?", str(code))}


def _extremes(numbers: _Numbers, parameters: pl.Series | None, codes: set[float]) -> Iterator[tuple[float, Mask]]:
    """The least or the greatest number of a series, if it is a code or negative, with the rows of that series."""
    if parameters is None:
        for code in _doubtful(float(np.fmin.reduce(numbers)), float(np.fmax.reduce(numbers)), codes):
            yield code, np.ones(len(numbers), bool)
        return
    rows = pl.DataFrame({"parameter": parameters, "number": numbers}).drop_nulls()
    for parameter, low, high in rows.group_by("parameter").agg(low=pl.min("number"), high=pl.max("number")).rows():
        for code in _doubtful(low, high, codes):
            yield code, (parameters == parameter).fill_null(False).to_numpy()


def _doubtful(low: float, high: float, codes: set[float]) -> set[float]:
    return codes & {low, high} | ({low} if low < 0 else set())


def _stands_apart(code: float, count: int, others: _Numbers) -> bool:
    """The nearer a code is to ordinary values, the more often it must come."""
    if code < 0:
        if code > -10:
            return count >= _OFTEN and others.min() >= 0
        return (count >= 2 or code <= -777) and others.min() > code / 5
    ratio = code / max(float(others.max()), 1e-9)
    if len(np.unique(others[:1000])) < 3:
        return code >= 9999 and count >= 2 and ratio > 20
    return (count >= _OFTEN and ratio > 2.5) or (code >= 9999 and ratio > 50)
