"""Encodings, workbooks, Parquet and archives, and the limits on each."""

import gzip
import io
import zipfile
from datetime import date, datetime

import polars as pl
import pytest

from aquafill.readers.containers import limits

TABLE = "Station,Date,Temp (°C)\n{},2024-01-15,5.5\n"
PLAIN = TABLE.format("A").encode()


def zipped(entries):
    target = io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return target.getvalue()


@pytest.mark.parametrize(
    ("encoding", "station"),
    [
        ("gbk", "深圳湾"),
        ("big5", "維多利亞港"),
        ("cp932", "さくら橋"),
        ("cp1251", "Волга"),
        *((encoding, "Río Frío") for encoding in ("cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-8-sig", "utf-32")),
    ],
)
def test_encodings(read, encoding, station):
    found = read(TABLE.format(station).encode(encoding))
    assert found["station", "parameter", "unit", "value"] == [(station, "Temp", "°C", 5.5)]


def test_a_guessed_code_page_is_reported_and_can_be_set(read):
    data = TABLE.format("Łeba").encode("cp1250")
    assert "`encoding`" in read(data).notes
    assert read(data, encoding="cp1250")["station"] == ["Łeba"]


def test_each_sheet_with_readings_is_read(read, workbook):
    header = ["Date", "Lead (mg/L)"]
    book = workbook(
        About=[["Made by the laboratory"]],
        North=[["Lead survey"], [], header, [date(2024, 1, 2), 1.23456789012e-7], [date(2024, 2, 2), "<0.5"]],
        South=[header, [date(2024, 1, 2), 2]],
    )
    found = read(book, "book.xlsx")
    assert found["station", "line"] == [("North", 4), ("North", 5), ("South", 2)]
    assert found.values == [1.23456789012e-7, "<0.5", 2]
    assert "About was passed over" in found.notes
    assert read(book, "book.xlsx", sheets=["South"]).values == [2]


def test_one_sheet_settles_the_order_of_dates_for_another(read, workbook):
    header = ["Station", "Date", "pH"]
    book = workbook(One=[header, ["A", "01/02/2024", 7]], Two=[header, ["A", "25/02/2024", 8]])
    assert read(book, "book.xlsx").times[0] == "2024-02-01 00:00"


def test_parquet_keeps_its_zone_and_its_digits(read):
    frame = pl.DataFrame({"station": [36], "time": [datetime(2024, 1, 1, 8)], "pH": pl.Series([7.1], dtype=pl.Float32)})
    target = io.BytesIO()
    frame.with_columns(pl.col("time").dt.replace_time_zone("Asia/Hong_Kong")).write_parquet(target)
    found = read(target.getvalue(), "table.parquet", timezone="-05:00")
    assert (found["station"], found.times, found.values) == (["36"], ["2024-01-01 00:00"], [7.1])


def test_archives(read, workbook):
    book = workbook(Data=[["Station", "Date", "pH"], ["B", date(2024, 1, 2), 7]])
    assert read(gzip.compress(PLAIN), "a.csv.gz").values == [5.5]
    entries = {
        "a.csv.gz": gzip.compress(PLAIN),
        "b.xlsx": book,
        "c.csv": PLAIN,
        "read me.txt": "Hello",
        ".DS_Store": "x",
    }
    found = read(zipped(entries), "all.zip")
    assert found["part", "copy"] == [("a.csv.gz", False), ("b.xlsx/Data", False), ("c.csv", True)]


def test_a_refusal_names_the_entry_and_a_pattern_that_reaches_it(read, refusal):
    archive = zipped({"good.csv": PLAIN, "open.csv": "Station,Date,pH\nB,01/02/2024,7\n"})
    message = refusal(archive, "all.zip")
    assert message.startswith("all.zip/open.csv, line 2")
    assert read(archive, "all.zip", message.partition("\n\n")[2]).times[1] == "2024-02-01 00:00"


@pytest.mark.parametrize("entry", ["../x.csv", "..\\x.csv", "/x.csv"])
def test_an_entry_cannot_leave_its_archive(read, tmp_path, monkeypatch, entry):
    (tmp_path / "inbox").mkdir()
    monkeypatch.chdir(tmp_path / "inbox")
    assert read(zipped({entry: PLAIN}), "a.zip")["part", "value"] == [("x.csv", 5.5)]
    assert [path.name for path in tmp_path.rglob("*")] == ["inbox"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})], ids=["gzip", "zip"])
def test_the_limit_on_unpacked_size(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 4 * limits.MEBIBYTE)
    assert "unpacks to more than 4 MiB" in refusal(pack(bytes(12 * limits.MEBIBYTE)), "a.zip")


def test_the_limits_on_nesting_and_entries(refusal):
    data = PLAIN
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        data = gzip.compress(data)
    assert "nested more than the limit" in refusal(data)
    assert "10,000 entries" in refusal(zipped(dict.fromkeys(map(str, range(limits.ARCHIVE_ENTRIES + 1)), "")))


def test_the_limits_on_text(refusal):
    assert "line 3: the line is longer than the limit" in refusal(PLAIN + b"x" * (limits.LINE_BYTES + 1))
    assert "line 3: the table has 5,001 columns" in refusal(PLAIN + b"," * limits.COLUMNS)
    assert "the header comes more than the limit" in refusal(PLAIN * (limits.TABLES + 1))
    assert "no header" in refusal(b"title\n" * (limits.LINES_ABOVE_HEADER + 1) + PLAIN)


def test_one_far_cell_does_not_fill_the_memory(refusal, workbook):
    book = workbook(Data=[["Station", "Date", "pH"], *[[]] * 100_000, [*[None] * 4_000, "stray"]])
    assert "the limit is 50,000,000 cells" in refusal(book, "book.xlsx")


@pytest.mark.parametrize("width", [pl.UInt8, pl.Int8, pl.UInt16, pl.Int16, pl.UInt32, pl.Int32, pl.UInt64, pl.Int64])
def test_parquet_integers_of_any_width(read, width):
    target = io.BytesIO()
    numbers = pl.Series([7, 127], dtype=width)
    pl.DataFrame({"Station": numbers, "Date": ["2024-01-15"] * 2, "Lead": numbers}).write_parquet(target)
    assert read(target.getvalue())["station", "value"] == [("7", 7), ("127", 127)]


def test_odd_bytes_above_the_header_refuse_nothing(case, read):
    assert case("one-odd-sign.csv").values == [7.1, 7.2]
    assert read(b"Logger \x81\xfe\x8d,4\nDate,Temperature\n2020-03-25,7.1\n").values == [7.1]


def test_one_odd_letter_in_a_remark_refuses_nothing(read):
    found = read(b"Date,pH,Notes\n2021-01-14,7,Stoermer H\x86k & others\n")
    assert found.values == [7]
    assert "`encoding`" in found.notes
