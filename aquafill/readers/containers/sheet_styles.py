"""What an Excel sheet shows beyond its cells' values: number formats that carry meaning, and merged cells."""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, replace
from html import unescape

import polars as pl

from aquafill.readers.containers.grid import Grid

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_ATTRIBUTE = re.compile(r"""([\w:]+)=(?:"([^"]*)"|'([^']*)')""")
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|General|[Ee][-+]|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)(-?[\d.]+)\]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_STYLED_NUMBER = (
    rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"(?: t="n")? s="(%b)"(?: t="n")?>'
    rb"(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?)?<(?:\w+:)?v>([^<]+)"
)
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)\d+"[^<>/]*><(?:\w+:)?[vif]')


@dataclass(frozen=True)
class _Section:
    """One of the parts of a number format, which serve positive numbers, negative ones and zero, or a condition."""

    condition: tuple[str, float] | None
    before: str
    digits: str
    after: str

    @property
    def has_meaning(self) -> bool:
        shows_more = re.search(r"[<>≤≥%]|[^\W\d_]", self.before + self.after)
        return bool(shows_more or re.fullmatch("00+", self.digits)) and not re.search(
            "[$€£¥]", self.before + self.after
        )

    def show(self, number: float) -> str | None:
        """The number as this section writes it, but not rounded; None if that is no more than the number."""
        if not self.has_meaning:
            return None
        if not self.digits:
            return self.before
        text = f"{number * (100 if self.after.startswith('%') else 1):.15g}"
        if re.fullmatch("00+", self.digits) and text.isdigit():
            text = text.zfill(len(self.digits))
        return self.before.replace("-", "") + text + self.after.replace('"%"', "%")


def _sections(code: str) -> list[_Section] | None:
    """The parts of a number format; None if it is that of a date or a time, or says nothing."""
    sections, condition, parts = [], None, ["", "", ""]
    for token in [*_TOKEN.findall(code), ";"]:
        if token == ";":
            sections.append(_Section(condition, parts[0].strip(" ("), parts[1], parts[2].rstrip(" )")))
            condition, parts = None, ["", "", ""]
        elif found := _CONDITION.fullmatch(token):
            condition = (found[1], float(found[2]))
        elif token.lower() in ("general", "e+", "e-", *"0#?.,@"):
            parts[1] += token
        elif token[0] in '"\\':
            # A percent sign in quotes is shown without multiplying by 100.
            parts[2 if parts[1] else 0] += token.strip('"\\').replace("%", '"%"')
        elif token.isalpha() and token.lower() in "ymdhs":
            return None
        elif token[0] not in "[_*":
            parts[2 if parts[1] else 0] += token
    return sections[:3] if any(section.has_meaning for section in sections[:3]) else None


def _shown(number: float, sections: list[_Section]) -> str | None:
    if not any(section.condition for section in sections):
        place = 1 if number < 0 else 2 if number == 0 else 0
        return sections[place if place < len(sections) else 0].show(number)
    for section in sections:
        sign, edge = section.condition or ("", 0.0)
        if (
            not sign
            or ("<" in sign and number < edge)
            or (">" in sign and number > edge)
            or ("=" in sign and number == edge)
        ):
            return section.show(number)
    return None


def _tags(xml: str, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf"""<(?:\w+:)?{name}\s((?:[^>"']|"[^"]*"|'[^']*')*)>""", xml)
    return [{key.rpartition(":")[2]: unescape(a or b) for key, a, b in _ATTRIBUTE.findall(tag)} for tag in tags]


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


class SheetStyles:
    """The styles of an .xlsx workbook. Its XML is only searched, so no entity is expanded."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        styles, book, links = map(self._text, ("styles.xml", "workbook.xml", "_rels/workbook.xml.rels"))
        codes = _BUILT_IN | {
            tag.get("numFmtId", ""): tag.get("formatCode", "") for tag in _tags(styles.partition("dxfs")[0], "numFmt")
        }
        used = _tags([*styles.split("cellXfs"), ""][1], "xf")
        formats = {at: _sections(codes.get(tag.get("numFmtId", ""), "")) for at, tag in enumerate(used)}
        self._formats = {at: sections for at, sections in formats.items() if sections}
        targets = {tag.get("Id"): tag.get("Target", "") for tag in _tags(links, "Relationship")}
        self._paths = {tag.get("name"): targets.get(tag.get("id"), "") for tag in _tags(book, "sheet")}

    def _read(self, path: str) -> bytes:
        path = path.lstrip("/") if path.startswith("/") else f"xl/{path}"
        return self._archive.read(path) if path in self._archive.namelist() and path.endswith(("xml", "rels")) else b""

    def _text(self, path: str) -> str:
        return self._read(path).decode(errors="replace")

    def apply(self, sheet: str, grid: Grid) -> Grid:
        """The grid with its numbers as the sheet shows them, and with its merged cells."""
        xml = self._read(self._paths.get(sheet, ""))
        spans = [
            (_column(letters), int(top), int(bottom))
            for letters, top, bottom in _MERGED.findall(xml, max(0, xml.rfind(b"sheetData>")))
            if top != bottom
        ]
        styles = b"|".join(b"%d" % style for style in self._formats)
        cells = re.findall(_STYLED_NUMBER % styles, xml) if styles else []
        if not spans and not cells:
            return grid
        # The grid begins at the first column that holds anything.
        start = min(map(_column, set(_FILLED.findall(xml))), default=0)
        changes: dict[int, dict[int, str]] = defaultdict(dict)
        for letters, line, style, number in cells:
            if (text := _shown(float(number), self._formats[int(style)])) is not None and int(line) <= len(grid.frame):
                changes[_column(letters) - start][int(line) - 1] = text
        columns = [
            own.scatter(list(changes[at]), list(changes[at].values())) if at in changes else own
            for at, own in enumerate(grid.frame.get_columns())
        ]
        merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for column, top, bottom in spans:
            if 0 <= column - start < len(columns):
                merged[column - start].append((top, bottom))
        return replace(grid, frame=pl.DataFrame(columns), merged=dict(merged))
