"""Measure the model on readings that were hidden from it."""
