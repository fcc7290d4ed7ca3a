"""Open gzip and zip archives in memory."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from aquafill.readers.containers import limits
from aquafill.readers.refusals import RefusalError, quote

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_ENTRIES = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_zip(data: bytes) -> bool:
    """Whether the bytes begin as a zip archive does; so does a modern workbook."""
    return data.startswith(_ZIP)


def _check_depth(depth: int) -> None:
    if depth >= limits.ARCHIVE_DEPTH:
        raise RefusalError(f"archives are nested more than the limit of {limits.ARCHIVE_DEPTH} deep", "unpack it first")


class Unpacker:
    """Opens the archives of one delivered file, within one allowance for all that they hold."""

    def __init__(self, packed_bytes: int) -> None:
        by_ratio = max(limits.ALWAYS_UNPACKED_BYTES, packed_bytes * limits.PACKING_RATIO)
        self._allowed = min(limits.UNPACKED_BYTES, by_ratio)
        self._bytes = self._entries = 0

    def entries(self, data: bytes, path: str = "", depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """Each file inside `data`, with its path there. A plain file or a workbook is its own only entry."""
        if not data.startswith((_GZIP, *_ZIP)):
            yield path, data
            return
        try:
            if is_zip(data):
                yield from self._zip_entries(data, path, depth)
            else:
                _check_depth(depth)
                yield from self.entries(self._gunzip(data), path, depth + 1)
        except _DAMAGE as error:
            raise RefusalError(
                f"the archive or workbook is damaged or cut short ({error})", "copy or download it again"
            ) from None

    def _zip_entries(self, data: bytes, path: str, depth: int) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            # zipfile never yields more than an entry's stated size.
            self._spend(sum(member.file_size for member in members), len(members))
            if _WORKBOOK_ENTRIES.intersection(archive.namelist()):
                yield path, data
                return
            _check_depth(depth)
            for member in members:
                parts = [part for part in member.filename.replace("\\", "/").split("/") if part.strip(".")]
                if member.is_dir() or not parts or any(part.startswith((".", "~$", "__MACOSX")) for part in parts):
                    continue
                if member.flag_bits & 1:
                    raise RefusalError(f"{quote(member.filename)} needs a password", "pack it again without one")
                yield from self.entries(archive.read(member), str(PurePosixPath(path, *parts)), depth + 1)

    def _gunzip(self, data: bytes) -> bytes:
        unpacked = io.BytesIO()
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while block := stream.read(8 * limits.MEBIBYTE):
                self._spend(len(block))
                unpacked.write(block)
        return unpacked.getvalue()

    def _spend(self, size: int, entries: int = 0) -> None:
        self._bytes += size
        self._entries += entries
        if self._bytes > self._allowed:
            raise RefusalError(
                f"it unpacks to more than {self._allowed // limits.MEBIBYTE:,} MiB, the limit for an archive this size",
                "unpack it yourself, and deliver the files inside",
            )
        if self._entries > limits.ARCHIVE_ENTRIES:
            raise RefusalError(f"it holds more than the limit of {limits.ARCHIVE_ENTRIES:,} entries", "split it")
