"""Lay out the report's map of stations. It has a graticule and a scale but no background, so it needs no network."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.workspace.releases import Release

WIDTH, HEIGHT = 1000, 460
MOST_STATIONS = 5_000
_MARGIN = 48
_LEAST_SPAN = 0.004  # degrees of latitude, so that one station still gets some surroundings
_METRES_PER_DEGREE = 111_195
_LETTER, _LINE, _LONGEST_LABEL = 7, 15, 24

_Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Marker:
    """A station on the map. Its `label` is empty where there is no room for one."""

    x: float
    y: float
    title: str
    label: str
    label_on_left: bool


@dataclass(frozen=True)
class StationMap:
    """What the template draws, in pixels from the top left."""

    markers: list[Marker]
    meridians: list[tuple[float, str]]
    parallels: list[tuple[float, str]]
    scale: tuple[float, str]
    unplaced: int
    not_drawn: int
    width: int = WIDTH
    height: int = HEIGHT


def station_map(release: Release) -> StationMap | None:
    """The map of a release's stations; None if none has coordinates."""
    return lay_out(release.scan("stations").collect())


def lay_out(stations: pl.DataFrame) -> StationMap | None:
    """Project the stations so that distances are true at their middle latitude, and fit them into the frame."""
    placed = stations.drop_nulls(["latitude", "longitude"])
    drawn = placed.head(MOST_STATIONS)
    if drawn.is_empty():
        return None
    north, east = drawn["latitude"].to_numpy(), _unwrapped(drawn["longitude"].to_numpy())
    middle_north, middle_east = float(north.min() + north.max()) / 2, float(east.min() + east.max()) / 2
    squeeze = max(math.cos(math.radians(middle_north)), 0.05)
    per_north = min(
        (HEIGHT - 2 * _MARGIN) / max(float(np.ptp(north)), _LEAST_SPAN),
        (WIDTH - 4 * _MARGIN) / max(float(np.ptp(east)) * squeeze, _LEAST_SPAN),
    )
    per_east = per_north * squeeze

    def x(longitude: float) -> float:
        return round(WIDTH / 2 + (longitude - middle_east) * per_east, 1)

    def y(latitude: float) -> float:
        return round(HEIGHT / 2 - (latitude - middle_north) * per_north, 1)

    metres = _round_step(0.2 * WIDTH / per_north * _METRES_PER_DEGREE)
    return StationMap(
        _markers(drawn, list(map(x, east.tolist())), list(map(y, north.tolist()))),
        _graticule(middle_east, WIDTH, per_east, x, "WE"),
        _graticule(middle_north, HEIGHT, per_north, y, "SN"),
        (
            round(metres / _METRES_PER_DEGREE * per_north, 1),
            f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m",
        ),
        len(stations) - len(placed),
        len(placed) - len(drawn),
    )


def _unwrapped(longitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Longitudes from 0 to 360 where that keeps a network across the date line in one piece."""
    turned = longitudes % 360
    return turned if np.ptp(turned) < np.ptp(longitudes) - 1 else longitudes


def _round_step(most: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return next((factor * power for factor in (5, 2) if factor * power <= most), power)


def _graticule(
    middle: float, pixels: int, per_degree: float, place: Callable[[float], float], hemispheres: str
) -> list[tuple[float, str]]:
    step, reach = _round_step(190 / per_degree), (pixels / 2 - (64 if hemispheres == "WE" else 24)) / per_degree
    lines = []
    for number in range(math.ceil((middle - reach) / step), math.floor((middle + reach) / step) + 1):
        degrees = number * step
        if hemispheres == "WE" or abs(degrees) <= 90:
            shown = round((degrees + 180) % 360 - 180, 6)
            side = "" if abs(shown) in (0, 180) else hemispheres[shown > 0]
            lines.append((place(degrees), f"{abs(shown):.9g}°{side}"))
    return lines


def _markers(stations: pl.DataFrame, xs: list[float], ys: list[float]) -> list[Marker]:
    """Label each station on its right, else on its left, else not at all: no label covers a dot or another label."""
    taken = np.empty((2 * len(xs), 4))
    taken[: len(xs)] = [(x - 5, y - 5, x + 5, y + 5) for x, y in zip(xs, ys, strict=True)]
    count, markers = len(xs), []
    for row, x, y in zip(stations.iter_rows(named=True), xs, ys, strict=True):
        station = row["station"]
        label = station if len(station) <= _LONGEST_LABEL else f"{station[: _LONGEST_LABEL - 1]}…"
        width = _LETTER * sum(1 if letter < "\u2e80" else 2 for letter in label)  # East Asian letters are twice as wide
        boxes = [(left, y - _LINE / 2, left + width, y + _LINE / 2) for left in (x + 8, x - 8 - width)]
        free = next((box for box in boxes if _is_free(box, taken[:count])), None)
        if free:
            taken[count], count = free, count + 1
        named = f"{station}: {row['name']}" if row["name"] not in (None, station) else station
        title = f"{named} ({row['latitude']:.5f}, {row['longitude']:.5f})"
        markers.append(Marker(x, y, title, label if free else "", free == boxes[1]))
    return markers


def _is_free(box: _Box, taken: NDArray[np.float64]) -> bool:
    left, top, right, bottom = box
    overlaps = (taken[:, 0] < right) & (taken[:, 2] > left) & (taken[:, 1] < bottom) & (taken[:, 3] > top)
    return left >= 0 and right <= WIDTH and not overlaps.any()
