"""The text that SeaStar writes for Star-Oddi's loggers: numbered settings, then numbered rows."""

import re

from aquafill.readers.formats._lines import head, numbered_lines, table_of_fields
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.vocabulary import Role
from aquafill.settings.inputs import FileSettings


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The rows of a file that starts with the time at which SeaStar created it."""
    if not re.match(rb"#[0B]\t(?:Created|Date-time):", head(data)):
        return None
    lines = numbered_lines(data, options)
    is_setting = lines["text"].str.starts_with("#")
    settings = "\n".join(lines["text"].filter(is_setting))
    channels = re.findall(r"(?m)^#\S+\t(?:Series\t\d+|Channel \d+:)\t([^\t\n]+)", settings)
    form = re.search(r"Date def\.:\t(?:(dd)|mm)", settings)
    table = table_of_fields(lines.filter(~is_setting), ["Number", "Date", "Time", *channels], [])
    order = ("dmy" if form[1] else "mdy") if form else None
    return [Source("Star-Oddi", table, {Role.DATE: "date", Role.CLOCK: "time"}, True, date_order=order, logger=True)]
