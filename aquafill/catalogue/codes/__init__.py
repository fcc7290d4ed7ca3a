"""The code lists of agencies. Each file here names the source of its codes."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def _load(owner: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{owner}.toml").read_text("utf-8"))


def code_list(owner: str, name: str) -> dict[str, str]:
    """What each code of one of an owner's lists says of a value, in words such as "below" or "below suspect"."""
    return {code: words for words, codes in _load(owner)[name].items() for code in codes}


def usgs_parameter(code: str) -> tuple[str, str] | None:
    """The name and unit for one of the USGS's common parameter codes."""
    found = _load("usgs")["parameters"].get(code)
    return (found[0], found[1]) if found else None


def usgs_statistic(code: str) -> str:
    """The name for a USGS statistic code: empty for a single reading, and the code itself if it is not known."""
    return str(_load("usgs")["statistics"].get(code, f"statistic {code}"))
