"""Plots in one style. Importing this package does not import matplotlib."""

from analysis.plots.style import COLOURS, FORMATS, MARKERS, plot

__all__ = ["COLOURS", "FORMATS", "MARKERS", "plot"]
