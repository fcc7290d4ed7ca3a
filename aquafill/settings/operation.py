"""Settings that say when and where a run happens."""

from pydantic import Field

from aquafill.settings.section import Section


class OperationSettings(Section):
    """Changing one of these cannot change the table, so it publishes nothing."""

    schedule: str = "0 2 * * *"
    keep_releases: int = Field(default=30, ge=1)
    stale_hours: float = Field(default=36, gt=0)
    max_file_gb: float = Field(default=2, gt=0)
    dask: str | None = None
    publish_to: str | None = Field(default=None, min_length=1, repr=False)  # a URL may hold a password
