"""The Python call for figures."""

from define_cli.views.plots.plot import plot as plot
