"""Put numeric sampling depths into layers."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from aquafill.catalogue.units import conversion

_DEPTH = re.compile(r"(-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", re.IGNORECASE)


def depth_layer(depth: str, edges: Sequence[float]) -> str:
    """The layer that holds a depth, from its upper edge to just above its lower. Other text is its own layer.

    A number with no unit is in metres, and a negative one counts down from the surface.
    """
    match = _DEPTH.fullmatch(depth)
    factor = conversion(match[2] or "m", "m") if match and edges else None
    if match is None or factor is None:
        return depth
    below = bisect_right(edges, round(abs(float(match[1])) * factor[0], 6))
    if below == len(edges):
        return f"{edges[-1]:g}+ m"
    return f"{edges[below - 1] if below else 0:g}-{edges[below]:g} m"
