"""Join the names and units of many files into series."""

from aquafill.series.resolve import SeriesMap, apply_series, resolve_series

__all__ = ["SeriesMap", "apply_series", "resolve_series"]
