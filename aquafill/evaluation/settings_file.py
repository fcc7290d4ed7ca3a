"""Writing tuned settings into `aquafill.toml`, leaving the rest of the file as the user wrote it."""

import codecs
import os
from collections.abc import Mapping
from pathlib import Path

import tomlkit
from tomlkit.exceptions import TOMLKitError

from aquafill.errors import SettingsError
from aquafill.workspace import durable


def write_options(path: Path, table: str, options: Mapping[str, float]) -> None:
    """Set keys in one table, which is added if need be, as is the file."""
    path = path.resolve()  # a link to the file stays a link
    remedy = f"set {describe(options)} under [{table}] by hand"
    try:
        mode = path.stat().st_mode if path.exists() else None
        if mode is not None and not os.access(path, os.W_OK):
            raise SettingsError(f"{path} is read-only; {remedy}.")
        original = b"" if mode is None else path.read_bytes()
        document = tomlkit.parse(original.decode("utf-8-sig").replace("\r\n", "\n"))
        section = document.setdefault(table, tomlkit.table())
        for name, value in options.items():
            section[name] = value
        text = tomlkit.dumps(document).replace("\n", "\r\n" if b"\r\n" in original else "\n")
        durable.write_bytes(path, text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else "utf-8"))
        if mode is not None:
            path.chmod(mode)
    except OSError as error:
        raise SettingsError(f"{path} cannot be written ({error.strerror}); {remedy}.") from None
    except (TOMLKitError, UnicodeDecodeError) as error:
        raise SettingsError(f"{path} is no longer valid TOML ({error}); mend it, then {remedy}.") from None


def describe(options: Mapping[str, float]) -> str:
    """Settings as they are written in the file, on one line."""
    return ", ".join(f"{name} = {value}" for name, value in options.items())
