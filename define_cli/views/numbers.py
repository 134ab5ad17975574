"""The former place of `define_cli.numbers`."""

from define_cli.numbers import change_unit, change_with_unit, factor, figure, figures, shown_unit, with_unit

__all__ = ["change_unit", "change_with_unit", "factor", "figure", "figures", "shown_unit", "with_unit"]
