"""The base of the JSON records that aquafill stores."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.workspace import durable


class Record(BaseModel):
    """Plain data that is written as JSON."""

    model_config = ConfigDict(defer_build=True, populate_by_name=True)

    def write(self, path: Path) -> None:
        """Store the record atomically."""
        durable.write_bytes(path, self.model_dump_json(indent=1, by_alias=True).encode())

    @classmethod
    def read(cls, path: Path, remedy: str, upgrade: Callable[[Any], Any] | None = None) -> Self:
        """Load a record. One whose `format` is newer than this class's is refused before anything else is judged."""
        try:
            content = json.loads(path.read_bytes())
            if "format" in cls.model_fields and content["format"] > (known := cls.model_fields["format"].default):
                raise NewerFormatError(
                    f"{path} has format {content['format']}, but this aquafill reads formats up to {known}; "
                    "it was left untouched, so upgrade aquafill and try again."
                )
            return cls.model_validate(upgrade(content) if upgrade else content)
        except (ValueError, KeyError, TypeError, FileNotFoundError):
            raise WorkspaceError(f"{path} is damaged or missing; {remedy}.") from None
