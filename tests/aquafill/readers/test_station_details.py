"""The names and coordinates that files give for their stations."""

import pytest


@pytest.mark.parametrize(
    ("latitude", "longitude", "expected"),
    [
        ("-33.5", "151.25", (-33.5, 151.25)),
        ('"33,5"', '"-70,25"', (33.5, -70.25)),
        ("33°30'S", "W 70 15 00", (-33.5, -70.25)),
        ("0", "0", (None, None)),
        ("5307106", "4513204", (None, None)),
    ],
)
def test_a_position_in_degrees(read, latitude, longitude, expected):
    found = read(f"Station,Station name,Latitude,Longitude,Date,pH\nA,Weir,{latitude},{longitude},2024-01-15,7\n")
    assert found.parsed.stations.rows() == [("A", "Weir", *expected)]


def test_a_boat_lies_at_its_median_and_a_long_name_is_no_longitude(read):
    rows = "".join(f"A,Outer bay,{north},4,2024-01-{day},7\n" for day, north in enumerate((50, 59, 51), 15))
    assert read(f"Station,Long name,Lat,Lon,Date,pH\n{rows}").parsed.stations.rows() == [("A", None, 51, 4)]


def test_a_position_above_the_header(read):
    found = read("% Station: P4\n% Initial_Latitude [deg]: 54.5\n% Longitude = 056 15.00 W\nDate,pH\n2024-01-15,7\n")
    assert found.parsed.stations.rows() == [("P4", None, 54.5, -56.25)]


def test_the_x_and_y_of_the_usgs(case):
    assert case("usgs-water-data.csv").parsed.stations.rows() == [("USGS-05427718", None, 43.2, -89.35)]


def test_a_second_list_of_stations_beside_the_table_names_none(read):
    found = read("WellName,Date,pH,,WellName\nA,2024-01-15,7,,A\nA,2024-02-15,8,,B\n")
    assert found.parsed.stations.is_empty()


def test_a_hemisphere_in_the_header_and_a_note_where_nothing_gives_one(read):
    row = "\nA,33.5,70.25,2024-01-15,7\n"
    lettered, bare = read("Station,Lat (°S),WestLong,Date,pH" + row), read("Station,Lat,Long,Date,pH" + row)
    assert (lettered.parsed.stations.row(0)[2:], bare.parsed.stations.row(0)[2:]) == ((-33.5, -70.25), (33.5, 70.25))
    assert ("north and east" in lettered.notes, "north and east" in bare.notes) == (False, True)


def test_signed_coordinates_beside_unsigned_ones(read):
    found = read("Station,Lat,Long,Lat decimal,Long decimal,Date,pH\nA,33 30,70 15,-33.5,-70.25,2024-01-15,7\n")
    assert found.parsed.stations.row(0)[2:] == (-33.5, -70.25)
