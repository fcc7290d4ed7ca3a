"""The text that Van Essen's Divers (MON) and Solinst's older Leveloggers (LEV) share: sections, then readings."""

import re
from dataclasses import replace

from aquafill.readers.formats._lines import head, numbered_lines, table_of_fields
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import RefusalError
from aquafill.readers.times.offsets import zone_in
from aquafill.settings.inputs import FileSettings

_ROLES = {Role.DATE: "date", Role.CLOCK: "time"}


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The log of a file that calls itself a data file for a logger."""
    if not head(data).startswith(b"Data file for DataLogger"):
        return None
    lines = numbered_lines(data, options)
    starts = (lines["text"] == "[Data]").arg_true()
    if not len(starts):
        raise RefusalError("the logger's file ends before its [Data]", "download or copy it again")
    sections = _sections(lines["text"].head(starts[0]).to_list())
    channels = [fields for title, fields in sections.items() if title.startswith("channel")]
    about = {name: text for fields in sections.values() for name, text in fields.items()}
    names = [re.sub(r"^\d: *", "", fields.get("identification", "")) for fields in channels]
    rows = lines.slice(starts[0] + 2)  # the first line counts the others
    rows = rows.filter(~rows["text"].str.starts_with("END OF DATA"))
    # A Diver's CSV has the same sections, over rows with semicolons.
    rows = rows.with_columns(rows["text"].str.replace_all(";", " "))
    table = replace(table_of_fields(rows, ["Date", "Time", *names], []), units=dict(enumerate(map(_unit, channels), 2)))
    return [
        Source(
            "Diver or Levelogger text",
            table,
            _ROLES,
            True,
            lambda header: (header, None),
            station=about.get("location") or None,
            zone=zone_in(about.get("instrument number")),
            logger=True,
        )
    ]


def _sections(lines: list[str]) -> dict[str, dict[str, str]]:
    """The fields of each section. Those that were logged with the data replace the logger's present settings."""
    sections: dict[str, dict[str, str]] = {}
    fields: dict[str, str] = {}
    for line in lines:
        if title := re.fullmatch(r"\[(.+?)(?: from data header)?\]", line.lower()):
            fields = sections.setdefault(title[1], {})
        name, _, text = line.partition("=")
        fields[name.strip().lower()] = text.strip()
    return sections


def _unit(channel: dict[str, str]) -> str:
    """The stated unit, or that of the channel's reference level."""
    level = channel.get("reference level") or channel.get("reference", "")
    return channel.get("unit") or level.lstrip("-+0123456789., ")
