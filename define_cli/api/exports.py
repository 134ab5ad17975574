"""The Python call for tables in other programs' formats."""

from define_cli.result.formats.export import export as export
