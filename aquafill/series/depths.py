"""Read numeric sampling depths, and put them into layers."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from aquafill.catalogue.units import conversion

FIXED_LAYERS = (0.0, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0, 100.0, 200.0, 500.0, 1000.0)

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_DEPTH = re.compile(rf"(-?{_NUMBER})\s*([a-z]*)", re.IGNORECASE)
_LAYER = re.compile(rf"({_NUMBER})(?:-({_NUMBER})|\+) m")


def metres(depth: str) -> float | None:
    """A depth below the surface; None for other text. No unit means metres, and the sign is ignored."""
    match = _DEPTH.fullmatch(depth)
    factor = conversion(match[2] or "m", "m") if match else None
    return round(abs(float(match[1])) * factor[0], 6) if match and factor else None


def middle_metres(label: str | None) -> float | None:
    """Where a published depth lies: the depth itself, or the middle of its layer."""
    if layer := _LAYER.fullmatch(label or ""):
        return (float(layer[1]) + float(layer[2] or layer[1])) / 2
    return metres(label or "")


def depth_layer(depth: str, edges: Sequence[float] | str | None) -> str:
    """The layer that holds a depth, from its upper edge to just above its lower. Other text is its own layer.

    `edges` is the setting `depth_layers`. Where that gives no edges of its own, the layers are the fixed ones.
    """
    edges = FIXED_LAYERS if edges is None or isinstance(edges, str) else edges
    below_surface = metres(depth) if edges else None
    if below_surface is None:
        return depth
    below = bisect_right(edges, below_surface)
    if below == len(edges):
        return f"{edges[-1]:g}+ m"
    return f"{edges[below - 1] if below else 0:g}-{edges[below]:g} m"
