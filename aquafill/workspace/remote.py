"""A folder or fsspec URL that is laid out as `published/` is: `releases/ID/`, and a pointer file `current`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from aquafill.errors import AquafillError, WorkspaceError
from aquafill.workspace import durable, pointers


def is_url(place: str) -> bool:
    """Whether a place is a URL, and not a path with or without a drive letter."""
    return bool(re.match(r"[A-Za-z][\w+.-]+(://|::)", place))


def without_credentials(url: str) -> str:
    """A URL fit to be shown: with no user, password or query."""
    if not is_url(url):
        return url
    # A password may hold any character, so all before the last "@" goes, unless that "@" may belong to a query.
    scheme, separator, rest = re.split("(://|::)", url, maxsplit=1)
    before, _, place = rest.rpartition("@")
    return scheme + separator + ("..." if "?" in before else re.split("[?#]", place)[0])


class Remote:
    """The files at one place. Nothing there is ever deleted."""

    def __init__(self, place: str, options: dict[str, Any] | None = None) -> None:
        self._place, self._options = place, options or {}

    def __str__(self) -> str:
        return without_credentials(self._place)

    @cached_property
    def _opened(self) -> tuple[Any, str]:
        from fsspec.core import url_to_fs

        from aquafill.loopback import bypass_proxy

        if is_url(self._place):
            bypass_proxy()
        # A cached file system would go on listing a place as it was when this process first looked.
        system, root = url_to_fs(self._place, skip_instance_cache=True, **self._options)
        return system, root.rstrip("/")

    @property
    def folder(self) -> Path | None:
        """The place as a path, if the system has mounted it."""
        system, root = self._opened
        return Path(root or "/") if "file" in system.protocol else None

    def _locate(self, name: str) -> tuple[Any, str]:
        system, root = self._opened
        return system, f"{root}/{name}"

    def read(self, name: str) -> bytes:
        """The bytes of a file."""
        system, path = self._locate(name)
        return bytes(system.cat_file(path))

    def names(self, folder: str) -> list[str]:
        """What a folder holds."""
        system, path = self._locate(folder)
        try:
            return [entry.rstrip("/").rpartition("/")[2] for entry in system.ls(path, detail=False)]
        except FileNotFoundError:
            return []

    def current(self) -> str | None:
        """The id that the pointer names, if there is one."""
        if self.folder:
            return pointers.follow(self.folder / pointers.CURRENT)
        try:
            return pointers.from_text(self.read(pointers.CURRENT))
        except FileNotFoundError:
            return None

    def holds(self, release_id: str) -> bool:
        """Whether a release is there whole. Its provenance is the last of its files to be copied."""
        try:
            self.read(f"{pointers.RELEASES}/{release_id}/{pointers.PROVENANCE_FILE}")
        except FileNotFoundError:
            return False
        return True

    def write(self, name: str, data: bytes) -> None:
        """Store a file so that no reader sees a part of it."""
        system, path = self._locate(name)
        if self.folder:
            for partial in Path(path).parent.glob(f".*{durable.PARTIAL_SUFFIX}"):  # left by a copy that was killed
                durable.remove(partial)
            durable.write_bytes(Path(path), data)
        elif system.async_impl:  # an object store: it has no folders, and shows an object only when that is whole
            system.pipe_file(path, data)
        else:
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path + durable.PARTIAL_SUFFIX, data)
            try:
                system.mv(path + durable.PARTIAL_SUFFIX, path)
            except OSError:  # not every server renames over a file
                if not system.exists(path):
                    raise
                system.rm_file(path)
                system.mv(path + durable.PARTIAL_SUFFIX, path)

    @contextmanager
    def plain_errors(self, verb: str) -> Iterator[None]:
        """Raise whatever goes wrong as one sentence. A library's own words are dropped: they may quote secrets."""
        try:
            yield
        except AquafillError:
            raise
        except Exception as error:
            raise WorkspaceError(f"Cannot {verb} {self}: {self._explain(error)}.") from None

    def _explain(self, error: Exception) -> str:
        kind = type(error).__name__
        if isinstance(error, ImportError):
            return (
                'the library for such a URL is missing; for S3, run `pip install ".[cloud]"` in the checkout, and for '
                "others install the one that fsspec names"
            )
        if isinstance(error, ValueError) and "_opened" not in vars(self):
            return "fsspec does not know such a URL; write a folder, or a URL such as s3://bucket/folder"
        if "Credential" in kind:
            return "no usable credentials were found; give them in the environment, or in the service's own file"
        if isinstance(error, PermissionError):
            return "access is denied; check the credentials and their rights"
        if isinstance(error, FileNotFoundError):
            return "there is no such bucket, folder or file; check the address"
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else kind
        return f'it failed with "{cause}"; check the address, the connection and the space that is left there'
