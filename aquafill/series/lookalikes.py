"""Find names that may mean the same thing, so that the steward can decide."""

import re
from collections import defaultdict
from collections.abc import Iterable

from aquafill.catalogue.parameters import fold_name

_SHOWN = 10
_SYNONYMS = {
    "sulph": "sulf",
    "faec": "fec",
    "phaeo": "pheo",
    "aluminium": "aluminum",
    "ionised": "ionized",
    r"\btemp\b": "temperature",
    r"\bdo\b": "dissolved oxygen",
    r"\bturb\b": "turbidity",
    r"\bsal\b": "salinity",
    r"\bcond\b": "conductivity",
    r"\bwater\b": "",
}


def _outline(name: str) -> str:
    """What is left of a name without punctuation, leading zeros, plurals and regional spelling."""
    text = fold_name(name)
    for pattern, usual in _SYNONYMS.items():
        text = re.sub(pattern, usual, text)
    words = re.findall(r"\d+(?:[.,-]\d+)*|[^\W\d_]+|[+%<>]", text)
    return "".join(re.sub(r"^0+(?=\d)|(?<=\w{3})s$", "", word) for word in words)


def _slips(outline: str) -> set[str]:
    """The outline, and for a long one each form that lacks a letter: two names one slip apart share a form."""
    if not 9 <= len(outline) <= 80:
        return {outline}
    return {outline} | {outline[:at] + outline[at + 1 :] for at in range(1, len(outline) - 2) if outline[at].isalpha()}


def lookalike_notes(names: Iterable[str], kind: str) -> list[str]:
    """A sentence for each set of `kind` ("stations" or "parameters") whose names nearly agree."""
    by_form: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        outline = _outline(name)
        # Nitrate and nitrite, or sulfate and sulfite, are one letter apart and no slip.
        chemical = re.search("(?:nitr|sulf|chlor|phosph)[ai]te", outline)
        for form in [outline] if chemical else sorted(_slips(outline)):
            by_form[form].append(name)
    sets = list(dict.fromkeys(tuple(alike) for alike in by_form.values() if len(alike) > 1))
    notes = [
        f"The {kind} {' and '.join(map(_quoted, alike[:_SHOWN]))} look alike and are kept apart; if they are one, "
        f"add {_quoted(alike[1])} = {_quoted(alike[0])} under [aliases.{kind}]."
        for alike in sets[:_SHOWN]
    ]
    if len(sets) > _SHOWN:
        notes.append(f"{len(sets) - _SHOWN} more sets of {kind} look alike.")
    return notes


def _quoted(name: str) -> str:
    return f'"{name}"'
