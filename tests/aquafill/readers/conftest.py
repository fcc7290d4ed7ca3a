import io
import tomllib
from datetime import date, datetime, time
from pathlib import Path

import pytest
import xlsxwriter

from aquafill.errors import UnreadableFileError
from aquafill.readers import parse_file
from aquafill.settings.inputs import InputSettings


class Read:
    """A file of the test's own making, parsed. `settings` are TOML, and `options` one `[[files]]` table for it."""

    def __init__(self, content, name="file.csv", settings="", **options):
        given = tomllib.loads(settings) | ({"files": [{"pattern": "*", **options}]} if options else {})
        data = content.encode() if isinstance(content, str) else content
        self.parsed = parse_file(data, name, InputSettings.model_validate(given))
        self.readings = self.parsed.readings.sort("part", "line", maintain_order=True)
        self.notes = " ".join(self.parsed.notes)

    def __getitem__(self, columns):
        return self.readings[columns].to_list() if isinstance(columns, str) else self.readings.select(columns).rows()

    @property
    def times(self):
        """In UTC, to the minute."""
        return [moment and f"{moment:%Y-%m-%d %H:%M}" for moment in self["time"]]

    @property
    def values(self):
        """A number for a measurement, text such as "<0.5" for a bound, and the reason for a quarantined one."""
        return [
            reason or (f"{sign}{'' if value is None else format(value, 'g')}" if sign else value)
            for value, sign, reason in self["value", "censoring", "reason"]
        ]


@pytest.fixture(scope="session")
def read():
    return Read


@pytest.fixture(scope="session")
def case():
    """A made-up file of `cases/`, parsed."""
    return lambda name, **options: Read((Path(__file__).parent / "cases" / name).read_bytes(), name, **options)


@pytest.fixture(scope="session")
def refusal():
    """The message with which a file is refused."""

    def message(*arguments, **options):
        with pytest.raises(UnreadableFileError) as caught:
            Read(*arguments, **options)
        assert "unexpectedly" not in str(caught.value)
        return str(caught.value)

    return message


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook, from the rows of each sheet."""

    def build(**sheets):
        target = io.BytesIO()
        with xlsxwriter.Workbook(target, {"in_memory": True}) as book:
            shown = {datetime: "yyyy-mm-dd hh:mm", date: "dd/mm/yyyy", time: "hh:mm"}
            formats = {kind: book.add_format({"num_format": text}) for kind, text in shown.items()}
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for row, cells in enumerate(rows):
                    for column, cell in enumerate(cells):
                        sheet.write(row, column, cell, formats.get(type(cell)))
        return target.getvalue()

    return build
