"""Releases that no model made, for testing what stores them in milliseconds."""

import errno
import os
from datetime import UTC, datetime

import polars as pl

from aquafill.workspace import durable, publishing
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import Provenance
from aquafill.workspace.releases import PROVENANCE_FILE, Release, current_release, release_number, releases_in
from aquafill.workspace.status import note_run


def stage(workspace):
    """The next release, staged. Its one `value` is its number."""
    number = max((release_number(release.path) for release in releases_in(workspace.releases)), default=0) + 1
    folder, parent = workspace.staging / f"{number:06}-20240101T000000Z", current_release(workspace)
    durable.write_bytes(folder / "model/all.npz", b"factors")
    pl.DataFrame({"value": [number]}).write_parquet(folder / "imputed.parquet")
    required = {name: field for name, field in Provenance.model_fields.items() if field.is_required()}
    Provenance(
        **{name: field.annotation() for name, field in required.items() if name not in {"id", "created", "parent"}}
        | {"hashes": {name: durable.file_hash(folder / name) for name in ("imputed.parquet", "model/all.npz")}},
        id=folder.name,
        created=datetime.now(UTC),
        parent=parent and parent.id,
    ).write(folder / PROVENANCE_FILE)
    return Release(folder)


def publish(workspace):
    release = publishing.publish(workspace, stage(workspace))
    publishing.drop_spent_rollback(workspace, workspace.settings())
    note_run(workspace, "published")
    return release


def with_releases(root, count):
    workspace = Workspace(root)
    workspace.inbox.mkdir(parents=True)
    for _ in range(count):
        publish(workspace)
    return workspace


def number_read(place, *arguments, **options):
    """Which of these releases `aquafill.read` gives."""
    import aquafill

    return aquafill.read(place, *arguments, **options).collect()["value"].item()


def refuse_links(patch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    patch.setattr(os, "symlink", refuse)
