"""What a source's flags and qualifiers say about a value."""

import re
from collections.abc import Callable, Iterable
from enum import IntFlag, auto
from functools import cache, reduce
from operator import or_

from aquafill.catalogue.codes import code_list
from aquafill.readers.values.numbers import LIMIT_WORD, NOT_DETECTED, is_missing_code


class Qualifier(IntFlag):
    """The things that a flag can say. One flag may say several."""

    NONE = 0
    PASS = auto()
    SUSPECT = auto()
    REJECTED = auto()
    OUT_OF_RANGE = auto()
    ESTIMATE = auto()
    ABSENT = auto()
    BELOW = auto()
    ABOVE = auto()
    AT_LIMIT = auto()  # with BELOW or ABOVE: the value is the limit, whatever a limit column says
    NO_SAMPLE = auto()
    IF_GIVEN = auto()  # with BELOW or ABOVE: an empty cell stays empty
    IF_NO_LIMIT = auto()  # with ESTIMATE: beside a detection limit, it is a laboratory's approximate result
    UNKNOWN = auto()  # a part of the flag is not known


# Takes a flag's text; None says that the flag is not known.
Scheme = Callable[[str], Qualifier | None]

_CODES = {
    Qualifier.BELOW | Qualifier.AT_LIMIT: "< <= ≤ ＜ lt",
    Qualifier.ABOVE | Qualifier.AT_LIMIT: "> >= ≥ ＞ gt",
    Qualifier.BELOW: "u nd n.d. n.n. bd bdl bmdl bql brl bld lod left below_limit",
    Qualifier.ABOVE: "tntc right above_limit",
    Qualifier.BELOW | Qualifier.SUSPECT: "uj",
    Qualifier.SUSPECT: "j j+ j- jb bj b h dnq suspect suspicious questionable doubtful poor",
    Qualifier.REJECTED: "r rej reject rejected invalid bad fail failed erroneous error void",
    Qualifier.ESTIMATE | Qualifier.IF_NO_LIMIT: "e est estimate estimated",
    Qualifier.ESTIMATE: "~ interpolated imputed modelled modeled filled",
    Qualifier.ABSENT: "missing",
    Qualifier.PASS: "ok good pass passed valid validated accepted approved final verified",
    Qualifier.NONE: "= a p d nc detect detected measured actual calculated provisional preliminary historical "
    "unchecked raw",
}
_BY_CODE = {code: qualifier for qualifier, codes in _CODES.items() for code in codes.split()}
_PHRASES = {
    r"^(?:[bhjq*]{1,2}u[bhjq*]?|u[bhjq*]{1,2})$": Qualifier.BELOW | Qualifier.SUSPECT,  # U, run together with a doubt
    r"detected,? not quantified|^trace$|^between .* limit": Qualifier.BELOW | Qualifier.SUSPECT,
    r"^\*?no[nt][- ]?detect|^undetected|^not present$|^below$|^less ?than$|^<=?we?$": Qualifier.BELOW,
    r"^(present |result |value )?(below|less than) .*(detect|report|quanti|limit|[mr]?[dr]l$|lo[dq]$)": Qualifier.BELOW,
    rf"^(\*?present ?)?< ?{LIMIT_WORD}$|^(?:{NOT_DETECTED})$": Qualifier.BELOW,
    r"^\*?present ?> ?ql$": Qualifier.ABOVE,
    r"^(present )?(above|greater than) .*(limit|range)$|^above$|^greater ?than$|^too numerous": Qualifier.ABOVE,
    r"contaminat": Qualifier.SUSPECT,
    r"^not (reported|rejected|evaluated|checked)|^unable to measure": Qualifier.NONE,
}
_CONTROL = re.compile(
    r"blank|blanco|spike|calibration|(reference|control) (material|standard)|lab(oratory)? control|(negative|positive) "
    r"control|reference sample|^(blk|fb|tb|eb|fceb|mb|lb|rb|ms|msd|lcs|lcsd|crm|standard|sur|surr|surrogate)$"
    # Of the samples taken for quality control, only those that repeat a real one are of the station's water.
    r"|^quality control(?!.*(replicate|duplicate|split|re-?analysis|measurement sensitivity))",
    re.IGNORECASE,
)
_ROUTINE = re.compile(r"sample ?- ?routine", re.IGNORECASE)  # even "with an associated blank"
_UPPER_LIMIT = re.compile("upper|maximum", re.IGNORECASE)
_LOWER_LIMIT = re.compile("lower|detect|report|rpt|^[mr]?[dr]l$|^lo[dqr]$", re.IGNORECASE)
YES = {"y", "yes", "true", "t", "1", "1.0", "x", "ja", "oui", "si", "sí", "sim", "ano", "tak", "kyllä", "да"}
NO = {"n", "no", "false", "f", "0", "0.0", "nee", "nein", "non", "não", "nao", "nej", "nei", "ne", "nie", "ei", "нет"}
QARTOD = {
    "1": Qualifier.PASS,
    "2": Qualifier.NONE,
    "3": Qualifier.SUSPECT,
    "4": Qualifier.REJECTED,
    "9": Qualifier.ABSENT,
}
BY_SETTING = {
    "pass": Qualifier.PASS,
    "suspect": Qualifier.SUSPECT,
    "rejected": Qualifier.REJECTED,
    "estimate": Qualifier.ESTIMATE,
    "below": Qualifier.BELOW,
    "above": Qualifier.ABOVE,
}


@cache
def listed(owner: str, *names: str) -> dict[str, Qualifier]:
    """The codes of some of an owner's lists in the catalogue."""
    return {
        code: reduce(or_, (Qualifier[word.upper()] for word in words.split()))
        for name in names
        for code, words in code_list(owner, name).items()
    }


def combined(parts: Iterable[Qualifier | None]) -> Qualifier | None:
    """All that the codes of one flag say; None if none of them is known."""
    found = list(parts)
    if all(part is None for part in found):
        return None
    return reduce(or_, (Qualifier.UNKNOWN if part is None else part for part in found))


def bare_code(text: str) -> str:
    """A flag without letter case or wrapping, so that `<0>`, `0.0` and `0` are the same."""
    found = re.match(r"<\s*(-?\d+)\s*>|(-?\d+)(?:\.0*)?(?=$|\s*[\[(])", text)
    return (found[1] or found[2]) if found else text.lower()


def common_qualifier(text: str) -> Qualifier | None:
    """The meaning of the qualifiers that laboratories share."""
    code = bare_code(text)
    if code in _BY_CODE or code.rstrip(".") in _BY_CODE:
        return _BY_CODE.get(code, _BY_CODE.get(code.rstrip(".")))
    if is_missing_code(code.lstrip("'")) or code == "0":
        return Qualifier.PASS if code == "0" else Qualifier.NONE
    for phrase, qualifier in _PHRASES.items():
        if re.search(phrase, code.replace("_", " ")):
            return qualifier
    # A list of codes, as in "U, H"; a sentence is no such list.
    parts = list(filter(None, re.split(r"[\s,;:|/]+", code)))
    if any(len(part) > 4 and part not in _BY_CODE for part in parts):
        return None
    return combined(map(_BY_CODE.get, parts))


def is_control(text: str) -> bool:
    """Whether a sample type is that of a blank, a spike or a standard."""
    return bool(_CONTROL.search(text)) and not _ROUTINE.match(text)


def limit_sides(kind: str) -> Qualifier:
    """Which results a limit of this type or header can bound: BELOW, ABOVE, both, or neither."""
    if (sides := _limit_types().get(kind.casefold())) is not None:
        return sides
    if _UPPER_LIMIT.search(kind):
        return Qualifier.ABOVE
    return Qualifier.BELOW if _LOWER_LIMIT.search(kind) else Qualifier.BELOW | Qualifier.ABOVE


@cache
def _limit_types() -> dict[str, Qualifier]:
    return {kind.casefold(): sides for kind, sides in listed("wqx", "limit_types").items()}
