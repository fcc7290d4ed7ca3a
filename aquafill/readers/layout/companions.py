"""Find the flags, limits and units that belong to each value column of a wide table."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import chain, combinations

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.contents import (
    NUMBER,
    holds_answers,
    holds_decimals,
    holds_numbers,
    holds_qualifiers,
    holds_signs,
    holds_units,
    labels,
)
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import (
    Role,
    header_key,
    header_words,
    hints_at,
    named_role,
    names_a_measurement,
    role_of,
    split_unit,
    unit_in_name,
    why_no_measurement,
)
from aquafill.readers.refusals import RefusalError, toml_text

_AFFIXES = {
    Role.FLAG: r"(?:qc|qa|q|qartod|quality|data|final)?[\W_]*(?:flags?|qualifiers?|qual|qc|qa|qaqc|qartod|quality"
    r"|flagg[ae]?|vlag|status|(?-i:cd|CD)|code|remarks?|comments?|rmk|sign|symbol|censoring|cen|qf|[qf])(?:_agg)?",
    Role.UNDETECTED: r"cens(?:ored)?|nd|bdl|non[\W_]?detect(?:ed)?|lt|below(?:[\W_]?\w+)?|less[\W_]?than",
    Role.ACCEPTED: r"(?:is[\W_]?)?(?:valid|ok|good|usable)",
    Role.LIMIT: r"rl|mdl|dl|lod|loq|(?:detection|reporting)?[\W_]*limit",
    Role.UNIT: "units?|uom",
}
_COMPANIONS = [
    (role, re.compile(pattern, re.IGNORECASE))
    for role, affix in _AFFIXES.items()
    for pattern in (rf"(.+?)(?:[\s_.:(-]+|(?-i:(?=[A-Z][a-z]{{3}})))(?:{affix})\)?", rf"(?:{affix})[\s_.:-]+(.+)")
] + [(Role.FLAG, re.compile(pattern, re.IGNORECASE)) for pattern in ("flag(.+)", "(.+?)(?:flag|qual|qf)")]
_FLAG_WORD = re.compile(r"\b(?:q?flags?|flagg(?:a|en?|or)?|vlag|flg|qual|qualifier|qc|qf|qaqc|rmk)\d*\b")
_ON_BOTTOM = re.compile(r"(?:secchi|dis[ck]|visible|clear)(?!.*(?:not|off|above)).*bottom|hitbottom|bottomvisible")
_GRADE = re.compile(r"q[a-z]?\d{0,2}")
_MOST_GRADES = 10
_REACH = 3  # columns between a companion and the values whose name it shortens


@lru_cache(maxsize=16_384)
def _possible_owners(name: str) -> list[tuple[str, Role]]:
    """The headers that a column so named could be speaking of, each with the role that it would have."""
    parameter, unit = split_unit(name)
    found = (
        (pattern.fullmatch((parameter if role is Role.LIMIT else name)[:200]), role) for role, pattern in _COMPANIONS
    )
    return [
        (match[1], role) for match, role in found if match and not (unit and parse_unit(unit) and role is Role.FLAG)
    ]


def named_companions(table: Table, candidates: list[int], owners: list[int]) -> dict[int, tuple[int, Role]]:
    """Columns named after another, as `F_Temp` or `Nitrate flag` are, with that other and their role."""
    by_key: dict[str, list[int]] = {}
    for column in owners:
        for key in {table.keys[column], header_key(split_unit(table.names[column])[0])}:
            by_key.setdefault(key, []).append(column)
    companions, possible = {}, set(owners)
    for column in candidates:
        if (disc := _disc_on_bottom(table, column, owners)) is not None:
            companions[column] = disc, Role.EXCEEDED
            continue
        for name, role in _possible_owners(table.names[column]):
            fitting = [owner for owner in by_key.get(header_key(name), ()) if owner != column]
            if role is Role.ACCEPTED and not holds_answers(table, column):
                continue
            if fitting and not _is_a_reading(table, column):
                exact = [owner for owner in fitting if table.names[owner].lower() == name.lower()]
                asks = role is Role.LIMIT and holds_answers(table, column) and not holds_numbers(table, column)
                asks = asks or (table.keys[column].endswith(("cen", "censoring")) and holds_answers(table, column))
                nearest = min(exact or fitting, key=lambda owner: (abs(owner - column), owner))
                companions[column] = nearest, Role.UNDETECTED if asks else role
                break
        if column not in companions and (graded := _graded(table, column, by_key)) is not None:
            companions[column] = graded, Role.FLAG
        beside = (at for at in (column - 1, column + 1) if at in possible and _qualifies(table, column, at))
        if column not in companions and (neighbour := next(beside, None)) is not None:
            companions[column] = neighbour, Role.FLAG
        elif column not in companions and (hinted := _hinted_role(table, column)):
            near = (at for step in range(1, _REACH + 1) for at in (column - step, column + step) if at in possible)
            found = chain(_spelled_within(table, column, by_key), (at for at in near if _shortens(table, column, at)))
            found = chain(found, _with_unit_added(table, column, owners) if hinted is Role.FLAG else ())
            if (owner := next(found, None)) is not None:
                companions[column] = owner, hinted
    return companions


def _disc_on_bottom(table: Table, column: int, owners: list[int]) -> int | None:
    """The Secchi depths of which a column says whether the disc was still seen on the bottom."""
    if not _ON_BOTTOM.search(table.keys[column]) or not holds_answers(table, column):
        return None
    discs = [at for at in owners if at != column and "secchi" in table.keys[at] and holds_numbers(table, at)]
    return min(discs, key=lambda at: abs(at - column), default=None)


def _graded(table: Table, column: int, by_key: dict[str, list[int]]) -> int | None:
    """The column of which one such as `qTemp`, `Q0_Temp` or `Temp_QV` holds a few whole codes."""
    name, key = table.names[column], table.keys[column]
    if (owners := by_key.get("".join(header_words(name).split()[:-1]))) and _is_a_mark(table, column, owners[0]):
        return owners[0]
    if not ("q" in key[:1] + key[-4:] and table.columns[column].count()) or is_known_parameter(name):
        return None
    if parse_unit(split_unit(name)[1]) or not _holds_codes(table, column) or len(labels(table, column)) > _MOST_GRADES:
        return None
    cuts = [(key[:at], key[at:]) for at in range(1, 5)] + [(key[-at:], key[:-at]) for at in range(1, 5)]
    stems = [stem for affix, stem in cuts if stem and _GRADE.fullmatch(affix)]
    owners = [at for stem in stems for at in by_key.get(stem, ())]
    # The values' header may go on with a unit, as in Temp_degC.
    near = (at for at in (column - 1, column + 1) if at in by_key.get("".join(table.keys[at : at + 1]), ()))
    owners += [at for at in near if header_words(table.names[at]).partition(" ")[0] in stems]
    return next((at for at in owners if at != column and holds_numbers(table, at)), None)


def _is_a_mark(table: Table, column: int, owner: int) -> bool:
    """Whether a column of 0 and 1 that is named after another, as `TP_cond` is, marks its decimal numbers."""
    if owner == column or table.first(column) not in ("0", "1", "") or split_unit(table.names[column])[1]:
        return False
    return set(labels(table, column)) == {"0", "1"} and holds_decimals(table, owner)


def _hinted_role(table: Table, column: int) -> Role | None:
    """The role that a word of the header suggests and the cells bear out."""
    name = table.names[column]
    if " " not in header_words(name) or parse_unit(split_unit(name)[1]) or not table.columns[column].count():
        return None
    if why_no_measurement(name) == "a check of the instrument":
        return None
    if hints_at(name, "below", "detected", "limit") and holds_answers(table, column):
        return Role.UNDETECTED if hints_at(name, "below", "limit") else Role.DETECTED
    if _FLAG_WORD.search(header_words(name)) and _holds_codes(table, column):
        return None if name.endswith("tests") else Role.FLAG  # a digit for each test that the flag sums up
    if hints_at(name, "unit") and holds_units(table, column):
        return Role.UNIT
    return Role.LIMIT if hints_at(name, "limit") and holds_numbers(table, column) else None


def _holds_codes(table: Table, column: int) -> bool:
    return not holds_numbers(table, column) or all(
        re.fullmatch(r"-?\d+(?:\.0*)?", cell) for cell in table.sample(column) if NUMBER.fullmatch(cell)
    )


def _spelled_within(table: Table, column: int, by_key: dict[str, list[int]]) -> list[int]:
    """The columns of numbers whose whole header is some of this one's words, as in `Flag.Spike.Temp`; longest first."""
    words = header_words(table.names[column]).split()[:12]
    runs = ("".join(words[start:end]) for start, end in combinations(range(len(words) + 1), 2))
    found = (at for run in sorted(runs, key=len, reverse=True) for at in by_key.get(run, ()))
    return [at for at in found if at != column and not role_of(table.names[at]) and holds_numbers(table, at)]


def _with_unit_added(table: Table, column: int, owners: list[int]) -> Iterator[int]:
    """The columns, however far away, whose header is that of a flag with a unit for its word: `Flag_TP`, `TP_mg_L`."""
    stem = _FLAG_WORD.sub("", header_words(table.names[column])).replace(" ", "")
    for owner in owners if stem else ():
        unit = unit_in_name(table.names[owner]) if table.keys[owner].startswith(stem) else None
        if unit and table.keys[owner] == stem + header_key(unit):
            yield owner


def _shortens(table: Table, column: int, owner: int) -> bool:
    """Whether a header such as `flag_tp` has the word with which another begins, such as `tp_unfiltered_mg_L`."""
    first = header_words(table.names[owner]).partition(" ")[0]
    return (
        first in header_words(table.names[column]).split()
        and not _hinted_role(table, owner)
        and not hints_at(table.names[owner], "spread")
        and not _FLAG_WORD.search(header_words(table.names[owner]))
        and holds_numbers(table, owner)
    )


def loose_role(source: Source, column: int, has_unit: bool) -> Role | None:
    """The role of a column that speaks of values, though its header does not say of which."""
    table, name = source.table, source.table.names[column]
    if why_no_measurement(name) == "a check of the instrument":
        return None
    # A repeated header may have been numbered when it was saved.
    role = role_of(name) or (role_of(name.rstrip("0123456789")) if len(name) > 4 else None)
    if role is Role.UNIT and not source.complete and _names_no_units(table, column):
        return None
    if role in (Role.FLAG, Role.LIMIT, Role.UNIT) and not holds_signs(table, column):
        return role if role_of(name) or role is not Role.FLAG or _holds_codes(table, column) else None
    if not source.complete and not names_a_measurement(name) and holds_units(table, column):
        return Role.UNIT
    if re.search(r"(?i)^q?\W?flag\b", name) and not hints_at(name, "time"):
        return Role.FLAG
    if has_unit:
        return None
    if holds_signs(table, column):
        return Role.UNDETECTED
    lettered = not is_known_parameter(name) and not NUMBER.fullmatch(table.first(column) or "")
    if lettered and "<" in (codes := labels(table, column)) and all(re.fullmatch(r"\D{1,3}", own) for own in codes):
        return Role.FLAG
    # A column of ND alone may be a parameter that was never found.
    return Role.FLAG if lettered and holds_qualifiers(table, column) and "U" in labels(table, column) else None


def _names_no_units(table: Table, column: int) -> bool:
    """Whether a column headed "Unit" lists the parts of a plant or a farm: several codes, hardly any of them a unit."""
    cells = labels(table, column)
    return len(cells) > 2 and sum(bool(parse_unit(cell)) or "/" in cell for cell in cells) < len(cells) / 4


def is_stray_flag(table: Table, column: int) -> bool:
    """Whether a column holds codes under a header that has a word for flags."""
    name = table.names[column]
    return bool(_FLAG_WORD.search(header_words(name))) and not split_unit(name)[1] and _holds_codes(table, column)


def _qualifies(table: Table, column: int, neighbour: int) -> bool:
    """Whether a column of qualifiers is named after its neighbour, with a beginning or ending that is not known."""
    stem, key = table.keys[neighbour], table.keys[column]
    named = len(stem) > 1 and (key.startswith(stem) or key.endswith(stem)) and 0 < len(key) - len(stem) <= 8
    if not named or split_unit(table.names[column])[1] or is_known_parameter(table.names[column]):
        return False
    coded = holds_qualifiers(table, column) or labels(table, column) == ["E"]
    # A fraction that was never found, as in "Dissolved lead", has nothing but ND.
    coded = coded and (key.startswith(stem) or not all(map(NUMBER.fullmatch, labels(table, column))))
    return coded and any(map(str.isdigit, "".join(table.sample(neighbour))))


def _is_a_reading(table: Table, column: int) -> bool:
    """Whether a column such as `Temp_F` holds measurements, though its name could be that of a flag."""
    if not re.search(r"(?i)[\W_][fq]$|^(?:q|cd)[\W_]", table.names[column]):
        return False
    return any(not re.fullmatch(r"-?\d(?:\.0*)?", cell) for cell in table.sample(column) if NUMBER.fullmatch(cell))


def attach_by_position(table: Table, layout: Layout, loose: dict[int, Role]) -> None:
    """Place columns headed only "Flag", "Unit" or the like: each beside its values, or one for the whole row."""
    if not loose:
        return
    measures = {m.column: m for m in layout.measures if m.sure or holds_numbers(table, m.column)}
    for role in set(loose.values()):
        columns = [column for column, own in loose.items() if own is role]
        repeated = len({table.keys[column] for column in columns}) < len(columns)
        for_all = role in (Role.FLAG, Role.UNIT) and not repeated and all(named_role(table.names[at]) for at in columns)
        if len(measures) < 2 or (for_all and not any(min(measures) < column < max(measures) for column in columns)):
            layout.roles.setdefault(role, []).extend(columns)
            continue
        before = [max((at for at in measures if at < column), default=None) for column in columns]
        after = [column + 1 if column + 1 in measures else None for column in columns]
        unclear = role is Role.UNDETECTED and None not in before and None not in after
        on_right = _belong_on_right(table, columns, before) if unclear else None in before
        for column, owner in zip(columns, after if on_right else before, strict=True):
            if owner is None:
                layout.roles.setdefault(role, []).append(column)
            else:
                measures[owner].companions[column] = role


def _belong_on_right(table: Table, signs: list[int], before: list[int | None]) -> bool:
    """Whether columns of signs between two value columns are named more like those on their right."""

    def likeness(column: int, other: int | None) -> int:
        return SequenceMatcher(None, table.keys[column], table.keys[other or 0]).find_longest_match().size

    lead = sum(likeness(at, at + 1) - likeness(at, left) for at, left in zip(signs, before, strict=True))
    if abs(lead) < 2 * len(signs):
        raise RefusalError(
            f"the signs in column {signs[0] + 1} may belong to the values on their left or on their right",
            f"head that column {toml_text(table.names[signs[0] + 1] + ' flag')} or the like",
            table.header_line,
        )
    return lead > 0
