"""Read a table's flag columns as verdicts."""

import re

import numpy as np
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Mask, clean, distinct
from aquafill.readers.formats.nerrs import sonde_verdict
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import quote
from aquafill.readers.values.qualifiers import (
    BY_SETTING,
    NO,
    QARTOD,
    YES,
    Scheme,
    Verdict,
    bare_code,
    common_verdict,
    is_control,
)
from aquafill.settings.inputs import FileSettings

Verdicts = NDArray[np.uint16]
_JUDGING = (Role.FLAG, Role.REJECTED, Role.DETECTED, Role.UNDETECTED, Role.SAMPLE_TYPE)


def says(verdicts: Verdicts, verdict: Verdict) -> Mask:
    """Where any part of `verdict` is given."""
    return verdicts & np.uint16(verdict) > 0


def read_verdicts(source: Source, layout: Layout, options: FileSettings) -> Verdicts:
    """The `Verdict` on each value cell, measure after measure. Flags that are not understood go into the notes."""
    table = source.table
    given = {bare_code(code.strip()): BY_SETTING[meaning] for code, meaning in options.flags.items()}
    unknown: set[str] = set()

    def read(column: int, role: Role) -> Verdicts:
        codes, texts = distinct(table.columns[column])
        flags = list(map(clean, texts))
        scheme = _scheme_of(role, source.scheme or _likely_scheme(table.names[column], flags))
        verdicts = [given.get(bare_code(flag), scheme(flag)) if flag else Verdict.NONE for flag in flags]
        unknown.update(flag for flag, verdict in zip(flags, verdicts, strict=True) if verdict is None)
        return np.array([verdict or 0 for verdict in verdicts] + [0], np.uint16)[codes]

    verdicts = np.zeros((len(layout.measures), len(table.lines)), np.uint16)
    for role in _JUDGING:
        for column in layout.roles.get(role, ()):
            verdicts |= read(column, role)
    for own, measure in zip(verdicts, layout.measures, strict=True):
        for column, role in measure.companions.items():
            if role in _JUDGING:
                own |= read(column, role)
    if unknown:
        shown = ", ".join(quote(flag, 30) for flag in sorted(unknown)[:8]) + (" and more" if len(unknown) > 8 else "")
        layout.notes.append(
            f"Flags of unknown meaning were passed over: {shown}. `flags` under [[files]] gives them one."
        )
    return verdicts.ravel()


def _likely_scheme(header: str, flags: list[str]) -> Scheme:
    """Numbers have the meaning of NERRS if they are written its way, and that of QARTOD if all are its codes."""
    numbers = {code for code in map(bare_code, flags) if re.fullmatch(r"-?\d", code)}
    if "qartod" not in header.lower() and (
        header[:2].lower() == "f_" or any(re.match(r"<\d>|<?-[1-5]\b", flag) for flag in flags)
    ):
        return lambda flag: common_verdict(flag) if (verdict := sonde_verdict(flag)) is None else verdict
    if "qartod" in header.lower() or numbers <= set(QARTOD):
        return lambda flag: QARTOD.get(bare_code(flag), common_verdict(flag))
    return common_verdict


def _scheme_of(role: Role, flags: Scheme) -> Scheme:
    """How to read a column of the given role. A column of yes and no may also hold ordinary flags."""
    if role is Role.SAMPLE_TYPE:
        return lambda text: Verdict.NO_SAMPLE if is_control(text) else Verdict.NONE
    answers = {
        Role.REJECTED: (Verdict.REJECTED, Verdict.NONE),
        Role.DETECTED: (Verdict.NONE, Verdict.BELOW),
        Role.UNDETECTED: (Verdict.BELOW | Verdict.AT_LIMIT, Verdict.NONE),
    }
    if role not in answers:
        return flags
    yes, no = answers[role]
    return lambda text: yes if text.lower() in YES else no if text.lower() in NO else flags(text)
