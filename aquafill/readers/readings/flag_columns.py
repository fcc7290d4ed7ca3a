"""Read a table's flag columns as qualifiers."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Indices, Mask, clean, distinct
from aquafill.readers.formats.nerrs import nutrient_qualifier, sonde_qualifier
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.contents import labels
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import quote, toml_text
from aquafill.readers.values.qualifiers import (
    BY_SETTING,
    NO,
    QARTOD,
    YES,
    Qualifier,
    Scheme,
    bare_code,
    common_qualifier,
    is_control,
    listed,
)
from aquafill.settings.inputs import FileSettings

Qualifiers = NDArray[np.uint16]
_MOST_LISTED = 12
_STANDING = re.compile(r"(?i)status|valid|approv|quality|grade")
_LESS_OR_GREATER = {"L": Qualifier.BELOW | Qualifier.AT_LIMIT, "G": Qualifier.ABOVE | Qualifier.AT_LIMIT}
# What a yes and a no say, by the role of their column.
_ANSWERS = {
    Role.REJECTED: (Qualifier.REJECTED, Qualifier.NONE),
    Role.ACCEPTED: (Qualifier.NONE, Qualifier.REJECTED),
    Role.DETECTED: (Qualifier.NONE, Qualifier.BELOW),
    Role.UNDETECTED: (Qualifier.BELOW | Qualifier.AT_LIMIT, Qualifier.NONE),
    Role.EXCEEDED: (Qualifier.ABOVE | Qualifier.AT_LIMIT | Qualifier.IF_GIVEN, Qualifier.NONE),
}
_JUDGING = (Role.FLAG, *_ANSWERS, Role.SAMPLE_TYPE)


def says(qualifiers: Qualifiers, qualifier: Qualifier) -> Mask:
    """Where any part of `qualifier` is given."""
    return qualifiers & np.uint16(qualifier) > 0


def read_qualifiers(source: Source, layout: Layout, options: FileSettings, filled: Mask) -> Qualifiers:
    """The `Qualifier` on each value cell, measure after measure. Flags that are not understood go into the notes.

    `filled` marks the cells that hold a value.
    """
    table = source.table
    given = {bare_code(code.strip()): BY_SETTING[meaning] for code, meaning in options.flags.items()}
    unknown: Counter[str] = Counter()

    def read(column: int, role: Role, owner: int) -> Qualifiers:
        values = table.columns[owner].count()
        codes, texts = distinct(table.columns[column])
        flags, counts = list(map(clean, texts)), np.bincount(codes, minlength=len(texts) + 1)
        scheme = _scheme_of(role, source.scheme or _likely_scheme(table.names[column], flags, counts, values))
        if source.scheme is None and "U" in flags and _means_unchecked(table, column, owner):
            scheme = _without("u", scheme)
        qualifiers = [given.get(bare_code(flag), scheme(flag)) if flag else Qualifier.NONE for flag in flags]
        by_code = np.array([Qualifier.UNKNOWN if own is None else own for own in qualifiers] + [0], np.uint16)
        for code in np.flatnonzero(says(by_code, Qualifier.UNKNOWN)):
            unknown[flags[code]] += int(counts[code])
        return by_code[codes]

    qualifiers = np.zeros((len(layout.measures), len(table.lines)), np.uint16)
    fullest = max((measure.column for measure in layout.measures), key=lambda at: table.columns[at].count(), default=0)
    for role in _JUDGING:
        for column in layout.roles.get(role, ()):
            qualifiers |= read(column, role, fullest)
    if len(layout.measures) > 1 and (bounded := says(qualifiers[0], Qualifier.BELOW | Qualifier.ABOVE)).any():
        _keep_bounds_to_values(qualifiers, bounded, filled.reshape(qualifiers.shape), layout)
    for own, measure in zip(qualifiers, layout.measures, strict=True):
        for column, role in measure.companions.items():
            if role in _JUDGING:
                own |= read(column, role, measure.column)
    if unknown:
        # An unknown flag may say anything, so no other flag can vouch for the value.
        qualifiers[says(qualifiers, Qualifier.UNKNOWN)] &= ~np.uint16(Qualifier.PASS)
        layout.notes.append(_note_on(unknown))
        example = toml_text(min((flag for flag, _ in unknown.most_common(_MOST_LISTED)), key=len))
        layout.alternatives.append(f'flags = {{ {example} = "suspect" }}  # if that is what it means')
    return qualifiers.ravel()


def _keep_bounds_to_values(qualifiers: Qualifiers, rows: Mask, filled: Mask, layout: Layout) -> None:
    """A sign for a whole row of a wide table makes no non-detect of what was not measured."""
    counts = filled.sum(axis=0)
    qualifiers[~filled & rows & (counts > 0)] = 0
    if several := np.count_nonzero(rows & (counts > 1)):
        layout.notes.append(
            f"In rows with one flag such as < for several values ({several:,}), all of those were read as bounds; "
            "give each value column its own flags if that is wrong."
        )


def _means_unchecked(table: Table, column: int, values: int) -> bool:
    """Whether U is a stage of review, and no non-detect: in a column of statuses, on numbers that are unlike limits."""
    codes = set(labels(table, column))
    if not _STANDING.search(table.names[column]) or codes & {"J", "UJ", "<"}:
        return False
    marked = table.columns[values].filter(table.columns[column].str.strip_chars() == "U").drop_nulls()
    return bool(codes & {"P", "V"}) or marked.n_unique() >= max(5, len(marked) / 4)


def _note_on(unknown: Counter[str]) -> str:
    commonest = unknown.most_common(_MOST_LISTED)
    shown = ", ".join(f"{quote(flag, 30)} ({count:,})" for flag, count in commonest)
    more = f" and {len(unknown) - len(commonest):,} more" if len(unknown) > len(commonest) else ""
    return (
        f"Flags of unknown meaning leave their values not evaluated (flag 2): {shown}{more}. `flags` under [[files]] "
        f"maps each to one of {', '.join(BY_SETTING)}."
    )


def _likely_scheme(header: str, flags: list[str], counts: Indices, values: int) -> Scheme:
    """Numbers have the meaning of NERRS if they are written its way, and that of QARTOD if all are its codes.

    `counts` says how often each of `flags` comes, in a column that speaks of so many `values`.
    """
    numbers: Counter[str] = Counter()
    for code, count in zip(map(bare_code, flags), counts.tolist(), strict=False):
        if re.fullmatch(r"-?\d+", code):
            numbers[code] += count
    if header.lower() == "lippu" or "modifier" in header.lower():
        return lambda flag: _LESS_OR_GREATER.get(flag[0]) or common_qualifier(flag)
    if "qartod" in header.lower():
        return _qartod
    if header[:2].lower() == "f_" or any(re.match(r"<\d>|<?-[1-5]\b", flag) for flag in flags):
        nerrs = nutrient_qualifier if any(re.search(r"\[S(?:BL|CB|UL)\]", flag) for flag in flags) else sonde_qualifier
        return lambda flag: common_qualifier(flag) if (qualifier := nerrs(flag)) is None else qualifier
    if header.upper().endswith("_FLAG_W"):
        return lambda flag: listed("woce", "flags").get(bare_code(flag))
    if numbers.total() >= max(10, values) and not numbers.keys() & {"0", "1", "2"}:
        return common_qualifier  # no value would have passed, so these are grades of some other scheme
    if set(numbers) <= set(QARTOD):
        # QARTOD flags every value. Where only a few are marked, 1 is more likely a warning than a pass.
        return _qartod if 2 * numbers.total() >= values else _without("1", _qartod)
    # 0 says that nothing is wrong where it is the usual code. Elsewhere it may say that nothing was checked.
    return common_qualifier if numbers["0"] == max(numbers.values()) else _without("0", common_qualifier)


def _qartod(flag: str) -> Qualifier | None:
    return QARTOD.get(bare_code(flag), common_qualifier(flag))


def _without(code: str, scheme: Scheme) -> Scheme:
    return lambda flag: None if bare_code(flag) == code else scheme(flag)


def _scheme_of(role: Role, flags: Scheme) -> Scheme:
    """How to read a column of the given role. A column of yes and no may also hold ordinary flags."""
    if role is Role.SAMPLE_TYPE:
        return lambda text: Qualifier.NO_SAMPLE if is_control(text) else Qualifier.NONE
    if role not in _ANSWERS:
        return flags
    yes, no = _ANSWERS[role]
    return lambda text: yes if text.lower() in YES else no if text.lower() in NO else flags(text)
