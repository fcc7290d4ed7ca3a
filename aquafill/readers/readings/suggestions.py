"""Try the settings that a refusal or a note suggests, so that only those which work are printed."""

import tomllib
from collections.abc import Callable
from contextlib import suppress

from pydantic import ValidationError

from aquafill.errors import UnreadableFileError
from aquafill.readers.parsed import ParsedFile
from aquafill.readers.refusals import RefusalError
from aquafill.settings.inputs import FileSettings, InputSettings

_MOST_STEPS = 4
_MOST_ALTERNATIVES = 5


def tried(
    refusal: RefusalError, path: str, settings: InputSettings, read: Callable[[InputSettings], ParsedFile]
) -> RefusalError:
    """The refusal with settings under which `read` succeeds, or else with none.

    Where its settings only lead to another refusal, that one's are added, so that one paste settles the file.
    """
    lines, causes, last = list(refusal.settings), [refusal.cause], refusal
    for _ in range(_MOST_STEPS if lines else 0):
        try:
            parsed = read(_with_lines(settings, path, lines))
        except (tomllib.TOMLDecodeError, ValidationError):
            break
        except RefusalError as further:
            if further.sheet != refusal.sheet:  # the settings do not suit another sheet
                break
            last = further
            if not further.settings or further.cause in causes:
                break
            causes.append(further.cause)
            keys = set(map(_key, further.settings))
            lines = [line for line in lines if line.startswith("#") or _key(line) not in keys or _is_list(line)]
            lines = _merged(lines, list(further.settings))
        else:
            if len(parsed.readings) and not parsed.readings["reason"].has_nulls():
                break
            remedy = refusal.remedy if len(causes) == 1 else "check these settings and put them"
            return type(refusal)("; also, ".join(causes), remedy, refusal.line, lines)
    if not refusal.settings:
        return refusal
    if last.cause != refusal.cause and not last.settings:
        return type(refusal)(f"{refusal.cause}; also, {last.cause}", last.remedy, refusal.line)
    keys_named = ", ".join(f"`{_key(line)}`" for line in refusal.settings if not line.startswith("#"))
    remedy = f"correct the file, or see {keys_named} under [[files]], though the likeliest choice did not read it"
    return type(refusal)(refusal.cause, remedy, refusal.line)


def working(
    parsed: ParsedFile, path: str, settings: InputSettings, read: Callable[[InputSettings], ParsedFile]
) -> list[str]:
    """Those of a file's first alternatives under which `read` succeeds, with other readings."""
    lines = []
    for line in parsed.alternatives[:_MOST_ALTERNATIVES]:
        with suppress(tomllib.TOMLDecodeError, ValidationError, UnreadableFileError):
            other = read(_with_lines(settings, path, [line])).readings
            if other["reason"].has_nulls() and not other.equals(parsed.readings):
                lines.append(line)
    return lines


def _with_lines(settings: InputSettings, path: str, lines: list[str]) -> InputSettings:
    table = FileSettings.model_validate({"pattern": path} | tomllib.loads("\n".join(lines)))
    return settings.model_copy(update={"files": (*settings.files, table)})


def _key(line: str) -> str:
    return line.partition("=")[0].strip()


def _is_list(line: str) -> bool:
    return line.endswith("]")


def _merged(lines: list[str], further: list[str]) -> list[str]:
    """Both sets of lines. Two lists under one key become one."""
    lines = list(lines)
    for line in further:
        earlier = next((at for at, own in enumerate(lines) if _key(own) == _key(line)), None)
        if earlier is None:
            lines.append(line)
        elif not line.startswith("#"):
            lines[earlier] = f"{lines[earlier][:-1]}, {line.partition('[')[2]}"
    return sorted(lines, key=lambda line: line.startswith("#"))
