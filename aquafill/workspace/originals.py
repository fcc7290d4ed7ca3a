"""The store's copy of every delivered file, by its SHA-256.

A file's newest version lies whole in `originals/SHA`. An earlier one is packed into `originals/SHA.zst`, as its
difference from a later one, so that an export which grows every night costs little more than its last version.
A packed file holds the hash of that base (or zeros, for none), then one Zstandard frame with the base as its prefix.
"""

import hashlib
import sys
from collections.abc import Collection
from pathlib import Path

from aquafill.errors import WorkspaceError
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace, names_in

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_NO_BASE = "0" * 64
_LARGEST_WINDOW = 31  # as a power of two


def _packed(workspace: Workspace, sha256: str) -> Path:
    return workspace.originals / f"{sha256}.zst"


def keep(workspace: Workspace, data: bytes) -> str:
    """Store a whole copy of a file, and return its hash."""
    sha256 = hashlib.sha256(data).hexdigest()
    if not (workspace.originals / sha256).exists():
        durable.write_bytes(workspace.originals / sha256, data)
    return sha256


def load(workspace: Workspace, sha256: str, name: str) -> bytes:
    """The bytes that were delivered as `name`, checked against their hash."""
    chain: dict[str, bytes] = {}
    link, data = sha256, b""
    try:
        while link != _NO_BASE and link not in chain:
            if (path := workspace.originals / link).exists():
                data = path.read_bytes()
                break
            packed = _packed(workspace, link).read_bytes()
            chain[link], link = packed[32:], packed[:32].hex()
        for frame in reversed(chain.values()):
            options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _LARGEST_WINDOW}
            data = zstd.decompress(frame, _prefix(data), options)
    except (FileNotFoundError, zstd.ZstdError):
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        path = _packed(workspace, sha256) if chain else workspace.originals / sha256
        rests = " (or a later version that it is packed against)" if chain else ""
        raise WorkspaceError(
            f"{path}, the store's copy of {name}{rests}, is damaged or missing; restore it from a backup, or delete "
            "it and put that file back in the inbox, or withdraw the file with `aquafill forget`."
        )
    return data


def _prefix(base: bytes) -> tuple[zstd.ZstdDict, int] | None:
    return zstd.ZstdDict(base, is_raw=True).as_prefix if len(base) >= 8 else None


def pack(workspace: Workspace, sha256: str, base: str | None) -> None:
    """Keep a copy as its difference from `base`, if that lies whole, and else compressed on its own.

    Since a base is whole when it is chosen, no chain of bases can lead in a circle.
    """
    data = load(workspace, sha256, "an earlier version")
    base = base if base and base != sha256 and (workspace.originals / base).exists() else None
    against = load(workspace, base, "a later version") if base else b""
    options: dict[int, int] = {
        zstd.CompressionParameter.window_log: min(max((len(data) + len(against)).bit_length(), 10), _LARGEST_WINDOW),
        zstd.CompressionParameter.enable_long_distance_matching: True,
    }
    frame = zstd.compress(data, options=options, zstd_dict=_prefix(against))
    durable.write_bytes(_packed(workspace, sha256), bytes.fromhex(base or _NO_BASE) + frame)
    durable.remove(workspace.originals / sha256)


def stored_hashes(workspace: Workspace) -> tuple[set[str], set[str]]:
    """The hashes of the copies that lie whole, and of those that are packed."""
    names = names_in(workspace.originals)
    packed = {name.removesuffix(".zst") for name in names if name.endswith(".zst")}
    return {name for name in names if "." not in name}, packed


def unpack(workspace: Workspace, sha256: str) -> None:
    """Let a copy lie whole again."""
    keep(workspace, load(workspace, sha256, "an earlier version"))
    durable.remove(_packed(workspace, sha256))


def delete(workspace: Workspace, hashes: Collection[str]) -> None:
    """Delete copies for good. Those that were packed against one of them are first packed on their own."""
    for sha256 in stored_hashes(workspace)[1].difference(hashes):
        with _packed(workspace, sha256).open("rb") as file:
            base = file.read(32).hex()
        if base in hashes:
            pack(workspace, sha256, None)
    for sha256 in hashes:
        durable.remove(workspace.originals / sha256)
        durable.remove(_packed(workspace, sha256))
