import polars as pl

from aquafill.readers.parsed import STATION_DETAILS
from aquafill.settings.inputs import InputSettings
from aquafill.tasks.publish.stations import station_table

SERIES = pl.DataFrame({"station": ["Weir 3", "Bay", "Weir 3"]})


def test_the_newest_file_that_tells_wins_under_any_spelling():
    rows = [
        ("Weir 3", "Old weir", 50, 1),
        ("WEIR III", None, 51, 2),
        ("weir 3", "New weir", None, None),
        ("Gone", "", 9, 9),
    ]
    settings = InputSettings.model_validate({"aliases": {"stations": {"Weir III": "Weir 3"}}})
    table = station_table(SERIES, pl.DataFrame(rows, STATION_DETAILS, orient="row"), settings)
    assert table.rows() == [("Bay", None, None, None), ("Weir 3", "New weir", 51, 2)]


def test_stations_are_listed_though_no_file_describes_them():
    table = station_table(SERIES, STATION_DETAILS.to_frame(), InputSettings())
    assert (table.schema, table["station"].to_list()) == (STATION_DETAILS, ["Bay", "Weir 3"])
