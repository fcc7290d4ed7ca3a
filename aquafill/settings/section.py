"""The base of every table in `aquafill.toml`."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Settings that cannot change once read, and that refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)
