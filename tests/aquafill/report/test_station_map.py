import math

import polars as pl
import pytest

from aquafill.readers.parsed import STATION_DETAILS
from aquafill.report.station_map import HEIGHT, WIDTH, lay_out


def drawn(*positions):
    rows = [(f"S{number}", None, *position) for number, position in enumerate(positions)]
    return lay_out(pl.DataFrame(rows, STATION_DETAILS, orient="row"))


def test_there_is_no_map_without_coordinates():
    assert drawn((None, None)) is None


def test_distances_agree_with_the_scale_in_both_directions():
    found = drawn((59.95, 10), (60.05, 10), (59.95, 10.2), (None, None))
    south, north, east = ((marker.x, marker.y) for marker in found.markers)
    pixels, text = found.scale
    for other in (north, east):
        assert math.dist(south, other) / pixels * float(text.removesuffix(" km")) == pytest.approx(11.12, rel=0.01)
    assert (north[1] < south[1], east[0] > south[0], found.unplaced) == (True, True, 1)


@pytest.mark.parametrize("positions", [[(0.5, 0.5)], [(90, 0), (89, 120)], [(-80, -170), (80, 0), (0, 170)]])
def test_every_station_is_in_the_frame(positions):
    found = drawn(*positions)
    assert all(0 < marker.x < WIDTH and 0 < marker.y < HEIGHT for marker in found.markers)
    assert min(len(found.meridians), len(found.parallels)) > 0


def test_a_network_across_the_date_line_stays_together():
    found = drawn((-17, 179.5), (-17, -179.5))
    assert found.markers[0].x < found.markers[1].x
    assert {"179.8°E", "180°", "179.8°W"} <= {text for _, text in found.meridians}


def test_labels_never_cover_each_other():
    found = drawn((50, 8), (50, 8), (50, 8), (51, 9))
    assert [(marker.label, marker.label_on_left) for marker in found.markers[:3]] == [
        ("S0", False),
        ("S1", True),
        ("", False),
    ]
