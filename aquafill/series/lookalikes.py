"""Find names that may mean the same thing, so that the steward can decide.

One letter tells nitrite from nitrate, diethyl from dimethyl, and Mill Creek from Hill Creek. So names look alike only
if they differ in ways that cannot change their meaning.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable

from aquafill.catalogue.parameters import fold_name, is_known_parameter

_SHOWN = 10
_SHORTEST_WITH_SLIP = 7
_SPELLINGS = {"sulph": "sulf", "faec": "fec", "phaeo": "pheo", "aluminium": "aluminum", "ionised": "ionized"}
_SHORT_FORMS = {
    "temp": "temperature",
    "do": "dissolved oxygen",
    "turb": "turbidity",
    "sal": "salinity",
    "cond": "conductivity",
}
_PLURALS = re.compile(r"(?<=ate|ite|ide|orm|lid|ent)s$")


def _words(name: str, kind: str) -> list[str]:
    """A name's words, without punctuation, leading zeros or doubled letters; a parameter's in the usual spelling."""
    text = fold_name(name)
    if kind == "parameters":
        for own, usual in _SPELLINGS.items():
            text = text.replace(own, usual)
        text = re.sub(r"[a-z]+", lambda word: _SHORT_FORMS.get(word[0]) or _PLURALS.sub("", word[0]), text)
        text = re.sub(r"^water\W*(temperature)$|^(temperature)\W*water$", r"\1\2", text)
    # A sign before a number, a prime and a mark between numbers are part of the name: -5 m, 2,4'-DDT, 1/2.
    words = re.findall(r"(?:(?<![\w-])-)?\d+(?:[\W_]\d+)*'*|[^\W\d_]+|[+%<>]", text)
    return [re.sub(r"^0+(?=\d)", "", word) for word in words]


def _forms(name: str, kind: str) -> list[str]:
    """The name as it is compared; and for a known parameter, what a slip of the fingers would make of it."""
    words = [re.sub(r"([^\W\d])\1", r"\1", word) if len(word) > 4 else word for word in _words(name, kind)]
    forms = ["".join(words)]
    if kind != "parameters" or len(forms[0]) > 80 or not is_known_parameter(name):
        return forms
    for at, word in enumerate(words):
        # The ends of a word carry its chemistry.
        for place in range(2, len(word) - 4) if len(word) >= _SHORTEST_WITH_SLIP and "meth" not in word else ():
            swapped = word[:place] + word[place + 1] + word[place] + word[place + 2 :]
            slips = (word[:place] + word[place + 1 :], swapped)
            forms += ["".join([*words[:at], slip, *words[at + 1 :]]) for slip in slips]
    return list(dict.fromkeys(forms))


def lookalike_notes(names: Iterable[str], kind: str) -> list[str]:
    """A sentence for each set of `kind` ("stations" or "parameters") whose names nearly agree."""
    forms = {name: _forms(name, kind) for name in names}
    meant = {slip: own[0] for own in forms.values() for slip in own[1:]}
    by_form: dict[str, list[str]] = defaultdict(list)
    for name, own in forms.items():
        by_form[own[0] if len(own) > 1 else meant.get(own[0], own[0])].append(name)
    sets = [sorted(alike, key=lambda name: len(forms[name]) == 1) for form, alike in by_form.items() if form]
    sets = [alike for alike in sets if len(alike) > 1]
    notes = [
        f"The {kind} {' and '.join(map(_quoted, alike[:_SHOWN]))} look alike and are kept apart; if they are one, "
        f"add {_quoted(alike[1])} = {_quoted(alike[0])} under [aliases.{kind}]."
        for alike in sets[:_SHOWN]
    ]
    if len(sets) > _SHOWN:
        notes.append(f"{len(sets) - _SHOWN} more sets of {kind} look alike.")
    return notes


def _quoted(name: str) -> str:
    """As a TOML string, so that the line can be pasted."""
    return json.dumps(name, ensure_ascii=False)
