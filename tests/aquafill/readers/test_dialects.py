"""Random readings in random dialects come back as they were written, and random damage gives a clear answer."""

import csv
import gzip
import io
import os
import random
import time
import zipfile
from datetime import datetime, timedelta

import polars as pl
import pytest

from aquafill.errors import UnreadableFileError
from aquafill.readers.parsed import READINGS

ROUNDS = int(os.environ.get("AQUAFILL_TEST_ROUNDS", "150"))
STATIONS = ["00421", "36", "29.5", "Río Frío", "Mill Weir, upper", 'The "Narrows"', "B-2"]
PARAMETERS = [("Temperature", "°C"), ("Nitrate", "mg/L"), ("Lead", "µg/L"), ("pH", None), ("E. coli", "cfu/100mL")]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y", "%Y%m%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p"]
TITLES = [[], [["Monitoring results"]], [["Exported", "2024-05-01"], []], [["# River survey; draft, not checked"]]]


def random_readings(draw):
    """Rows of station, time, parameter, unit, value and censoring. The first settles dates and decimal mark."""
    parameters, readings = draw.sample(PARAMETERS, draw.randint(1, 4)), []
    for station in draw.sample(STATIONS, draw.randint(1, 3)):
        moment = datetime(draw.randint(1990, 2020), draw.randint(1, 12), 25, 9, 30)
        for _ in range(draw.randint(1, 8)):
            for parameter, unit in parameters:
                value = round(draw.lognormvariate(1, 3) + 1, draw.randint(0, 4)) if readings else 0.25
                sign = draw.choice([None] * 6 + ["<", ">"])
                if not readings or draw.random() > 0.15:
                    readings.append(
                        (station, moment, parameter, unit, value if sign else value * draw.choice([1, 1, -1]), sign)
                    )
            moment += timedelta(minutes=draw.randint(1, 60_000))
    return readings


def random_rows(readings, draw, decimal):
    """The readings as the rows of a long or a wide table, its columns in any order."""
    day, clock, apart = draw.choice(DATES), draw.choice(CLOCKS), draw.random() < 0.5
    case, missing = draw.choice([str, str.upper, str.lower]), draw.choice(["", "NA", "-9999", "--"])

    def keys(station, moment):
        return [station, *([f"{moment:{day}}", f"{moment:{clock}}"] if apart else [f"{moment:{day} {clock}}"])]

    header = [draw.choice(["Station", "Site ID", "location_code"]), *(["Date", "Time"] if apart else ["Date Time"])]
    header = list(map(case, header))
    cells = {row[:4]: (row[5] or "") + repr(row[4]).replace(".", decimal) for row in readings}
    if draw.random() < 0.5:
        header += map(case, [draw.choice(["Parameter", "Analyte"]), "Unit", draw.choice(["Value", "Result"])])
        rows = [[*keys(*key[:2]), key[2], key[3] or "", cell] for key, cell in cells.items()]
    else:
        columns, form = list(dict.fromkeys(key[2:] for key in cells)), draw.choice(["{} ({})", "{} [{}]", "{}, {}"])
        header += [form.format(name, unit) if unit else name for name, unit in columns]
        visits = dict.fromkeys(key[:2] for key in cells)
        rows = [[*keys(*visit), *(cells.get(visit + column, missing) for column in columns)] for visit in visits]
    order = draw.sample(range(len(header)), len(header))
    return [[row[at] for at in order] for row in (header, *rows)]


def random_file(readings, draw):
    separator = draw.choice(",;\t|")
    rows = random_rows(readings, draw, draw.choice(".,"))
    for _ in range(draw.randint(0, 2)):
        rows.insert(draw.randint(0, len(rows)), draw.choice([[], [""] * len(max(rows, key=len))]))
    text = io.StringIO()
    ending, quoting = draw.choice(["\n", "\r\n", "\r"]), draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(draw.choice(TITLES) + rows)
    return text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_random_readings_come_back(read):
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        readings = random_readings(draw)
        cells = read(random_file(readings, draw)).readings.with_columns(pl.col("time").dt.replace_time_zone(None))
        found = cells.select("station", "time", "parameter", "unit", "value", "censoring").rows()
        assert sorted(found, key=repr) == sorted(readings, key=repr), f"seed {seed}"
        assert not cells["reason"].count(), f"seed {seed}"


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        start = draw.randint(0, len(data))
        end = start + draw.choice([0, 1, 1, 5, 40, len(data)])
        marks = draw.choice([b'"', b",", b"\n", b"\0", b"<", b";", b"9" * 30, b"\t"])
        data[start:end] = draw.choice([b"", marks, draw.randbytes(draw.randint(1, 4)), data[start:end] * 2])
    return bytes(data)


def stored(kind, draw, workbook):
    readings = random_readings(draw)
    if kind == "workbook":
        return workbook(Data=random_rows(readings, draw, "."))
    target, text = io.BytesIO(), random_file(readings, draw)
    if kind == "parquet":
        names = ["station", "time", "parameter", "unit", "value", "censoring"]
        pl.DataFrame(readings, names, orient="row", infer_schema_length=None).write_parquet(target)
    elif kind == "zip":
        with zipfile.ZipFile(target, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), text, zipfile.ZIP_DEFLATED)
    return target.getvalue() or (gzip.compress(text, mtime=0) if kind == "gzip" else text)


@pytest.mark.parametrize("kind", ["text", "workbook", "parquet", "zip", "gzip"])
def test_a_damaged_file_is_read_or_refused_with_a_cause(read, workbook, kind):
    refusals = []
    for seed in range(ROUNDS * 2 if kind == "text" else ROUNDS // 4):
        draw = random.Random(seed)
        data, start = damaged(stored(kind, draw, workbook), draw), time.process_time()
        try:
            cells = read(data).readings
        except UnreadableFileError as error:
            refusals.append((seed, str(error)))
        else:
            usable = cells.filter(pl.col("reason").is_null())
            assert cells.schema == READINGS, f"seed {seed}"
            assert not any(usable[name].has_nulls() for name in ("station", "parameter", "time")), f"seed {seed}"
            assert (usable["value"].is_finite().fill_null(False) | (usable["censoring"] == "<")).all(), f"seed {seed}"
        assert time.process_time() - start < 20, f"seed {seed} all but hangs"
    assert refusals
    assert [(seed, text) for seed, text in refusals if "unexpectedly" in text or not text.startswith("file.csv")] == []
