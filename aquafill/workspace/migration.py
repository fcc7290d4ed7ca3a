"""Open a ledger of an earlier format.

It is converted in memory, and stored by the next ordinary commit, so there is no moment at which a kill could leave
half of a migration. Originals and tables of format 1 are valid as they are.
"""

from contextlib import suppress
from typing import Any

from aquafill.errors import WorkspaceError
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import releases_in
from aquafill.workspace.states import State

Content = dict[str, Any]


def upgraded(content: Content, workspace: Workspace) -> Content:
    """A ledger's JSON in the present format."""
    return _from_format_1(content, workspace) if content["format"] == 1 else content


def _from_format_1(content: Content, workspace: Workspace) -> Content:
    """Format 1 held a file's `loaded` and `waiting` versions, and the bare hashes of those that were withdrawn."""
    first_names: dict[str, str] = {}
    files: dict[str, Content] = {}
    for name, record in content["files"].items():
        versions = []
        if loaded := record["loaded"]:
            first_name = first_names.setdefault(loaded["sha256"], name)
            versions.append(_version(loaded, first_name) | {"is_copy": first_name != name})
        if waiting := record["waiting"]:
            versions.append(_version(waiting, name))
            if waiting["state"] == State.FORGOTTEN:
                versions[-1] |= {"state": State.DECLINED} if loaded else {"forgotten_on": 0}
        if versions:
            files[name] = {"signature": record["signature"], "versions": versions}

    listed = {version["sha256"] for record in files.values() for version in record["versions"]}
    for sha256, name in reversed(_last_names(set(content["withdrawn"]) - listed, workspace).items()):
        versions = files.setdefault(name, {"versions": []})["versions"]
        replaced = any(version["state"] == State.LOADED for version in versions)
        state = {"state": State.REPLACED} if replaced else {"state": State.FORGOTTEN, "forgotten_on": 0}
        purged = not (workspace.originals / sha256).exists()
        versions.insert(0, {"sha256": sha256, "read_as": name, "purged": purged} | state)
    return {"files": files}


def _version(delivery: Content, read_as: str) -> Content:
    tables = delivery["tables"]
    renamed = tables and tables | {"content_key": tables["meaning"], "quarantined": tables["set_aside"]}
    return delivery | {"read_as": read_as, "tables": renamed}


def _last_names(hashes: set[str], workspace: Workspace) -> dict[str, str]:
    """The name that the kept releases give each of these versions, oldest first."""
    names: dict[str, str] = {}
    for release in releases_in(workspace.releases) if hashes else []:
        with suppress(WorkspaceError):
            names |= {file.sha256: file.name for file in release.provenance.inputs if file.sha256 in hashes}
    return names
