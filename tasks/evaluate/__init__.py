"""Measure each new fit on readings that were hidden from it."""
