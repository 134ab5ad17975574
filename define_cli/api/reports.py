"""The Python call for the report."""

from define_cli.views.web.report import report as report
