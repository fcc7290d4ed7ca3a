"""`aquafill.toml`: what it may hold, and how a mistake in it is put into words."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from aquafill.errors import SettingsError
from aquafill.settings.deliveries import DeliverySettings
from aquafill.settings.drivers import DriverSettings
from aquafill.settings.inputs import InputSettings
from aquafill.settings.model import ModelSettings
from aquafill.settings.operation import OperationSettings
from aquafill.settings.summaries import SummarySettings
from aquafill.settings.tensor import TensorSettings

SETTINGS_FILE = "aquafill.toml"


class Settings(
    InputSettings, ModelSettings, TensorSettings, DriverSettings, DeliverySettings, SummarySettings, OperationSettings
):
    """Everything that `aquafill.toml` can set. docs/settings.md describes each key."""

    title: str | None = None

    def shaping(self) -> dict[str, Any]:
        """The settings that a release depends on."""
        return self.model_dump(mode="json", exclude=set(OperationSettings.model_fields))

    def fitting(self) -> dict[str, Any]:
        """The settings that fitted factors depend on."""
        return self.model_dump(mode="json", include={"model", "seed", self.model})


def load_settings(path: Path) -> Settings:
    """Read a settings file. A missing `aquafill.toml` means the defaults."""
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        if path.name == SETTINGS_FILE:
            return Settings()
        raise SettingsError(f"There is no settings file at {path}; check the path.") from None
    except OSError as error:
        raise SettingsError(f"{path} cannot be read ({error.strerror}); check its permissions.") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text; save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}; mend that line (text needs quotes).") from None
    except ValidationError as error:
        problems = (_explain(problem["loc"], problem["type"], problem["msg"]) for problem in error.errors())
        raise SettingsError(f"{path}: {' Also, '.join(problems)}") from None


def _explain(place: tuple[int | str, ...], kind: str, message: str) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if kind != "extra_forbidden":
        return f"`{key}` is wrong: {message.removeprefix('Value error, ').rstrip('.')}."
    name, known = str(place[-1]), _keys_at(place[:-1])
    if len(place) > 1 and name in Settings.model_fields:
        return f"`{key}` is not a setting; move `{name}` above the first table of the file."
    if nearest := get_close_matches(name.lower(), known, n=1, cutoff=0.5):
        return f"`{key}` is not a setting; did you mean `{nearest[0]}`?"
    return f"`{key}` is not a setting; use one of {', '.join(sorted(known))}."


def _keys_at(place: tuple[int | str, ...]) -> list[str]:
    section: type[BaseModel] = Settings
    for part in place:
        if isinstance(part, str) and part in section.model_fields:
            section = _section_in(section.model_fields[part].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
