"""Sampled series as Gaussian processes on the features of a driver, such as flow. docs/method.md gives the method."""

from clr_core.regression.network import Regressions, regress

__all__ = ["Regressions", "regress"]
