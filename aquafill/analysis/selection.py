"""Which release, and which of its series, a question is about."""

import os
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import polars as pl
from pydantic import ValidationError

from aquafill.analysis.diff import require_intact
from aquafill.errors import AquafillError
from aquafill.settings.summaries import Selection
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import PROVENANCE_FILE, Release, find_release
from aquafill.workspace.remote import is_url

Options = TypeVar("Options", bound=Selection)


class QuestionError(AquafillError):
    """What was asked of a release cannot be answered."""


class UnanswerableError(QuestionError):
    """One series has no answer. The message is a clause that gives the cause, and the others are still answered."""


def checked(kind: type[Options], options: Mapping[str, Any]) -> Options:
    """The options that are not None, with any mistake in them put into words."""
    try:
        return kind.model_validate({name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        problems = (
            (f"`{problem['loc'][0]}` is wrong: " if problem["loc"] else "")
            + problem["msg"].removeprefix("Value error, ").rstrip(".")
            for problem in error.errors()
        )
        raise QuestionError(". ".join(problems) + ".") from None


def open_release(directory: str | os.PathLike[str], release_id: str | int | None) -> Release:
    """A release of a workspace, or the one that the folder itself is, if its rows are intact."""
    if is_url(os.fspath(directory)):
        raise QuestionError("Draws and summaries need the release on disk; copy its folder here, and name that.")
    folder = Path(directory).expanduser()
    if (folder / PROVENANCE_FILE).is_file() and release_id is None:
        release = Release(folder.resolve())
    else:
        release = find_release(Workspace.at(directory), None if release_id is None else str(release_id))
    require_intact(release)
    return release


def chosen_series(series: pl.DataFrame, stations: Iterable[str], parameters: Iterable[str]) -> pl.DataFrame:
    """The rows of a `series` table with these names; all of them where none is given."""
    chosen = series
    for column, asked in (("station", list(stations)), ("parameter", list(parameters))):
        if asked:
            known = series[column].unique().sort().to_list()
            chosen = chosen.filter(pl.col(column).is_in([spelling(column, name, known) for name in asked]))
    if chosen.is_empty():
        raise QuestionError("None of these stations has any of these parameters; loosen one of the two filters.")
    return chosen


def spelling(column: str, asked: str, known: list[str]) -> str:
    """The one of the `known` names that is meant, whatever its letter case."""
    if asked in known:
        return asked
    alike = [name for name in known if name.casefold() == asked.strip().casefold()]
    if len(alike) == 1:
        return alike[0]
    containing = [name for name in known if asked.casefold() in name.casefold()]
    near = (alike or containing)[:3] or get_close_matches(asked, known)
    names = [f'"{name}"' for name in near or known[:8]]
    remedy = (
        f"did you mean {' or '.join(names)}?" if near else f"use one of its {len(known):,}, such as {', '.join(names)}."
    )
    raise QuestionError(f'The release has no {column} "{asked}"; {remedy}')
