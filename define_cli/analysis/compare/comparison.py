"""Compares any number of runs with one base."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from define_cli.analysis.compare.difference import Difference
from define_cli.diagnostics import Diagnostic, distinct
from define_cli.errors import listed
from define_cli.result.assessed import Assessed, caveats_of, merged_diagnostics
from define_cli.result.run import Run, key_years
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Assessed):
    """Several runs, each compared with the same base. `diff` makes one when it is given more than two runs.

    Attributes
    ----------
    differences : list of Difference
        One for each run but the base.
    frame : pandas.DataFrame
        Their frames side by side. The columns have two levels, the name and the run.
    equal : bool
        Whether every run equals the base.

    Examples
    --------
    >>> import define_cli
    >>> policies = define_cli.diff("baseline", ["carbon_tax", "green_qe"], variables="TEMP")
    >>> policies.frame["TEMP"].loc[2100].round(2).to_dict()
    {'carbon_tax': -0.64, 'green_qe': -0.04}
    """

    diagnostics: Sequence[Diagnostic]
    caveats: Sequence[str]

    def __init__(self, differences: Sequence[Difference]) -> None:
        self.differences = list(differences)
        cautions = (found for difference in differences for found in difference.cautions())
        self.diagnostics = distinct([*merged_diagnostics((run.label, run.diagnostics) for run in self.runs), *cautions])
        self.caveats = caveats_of(self.runs)

    @property
    def runs(self) -> list[Run]:
        """The base, then the others."""
        return [self.differences[0].base, *(difference.other for difference in self.differences)]

    @property
    def equal(self) -> bool:
        return all(difference.equal for difference in self.differences)

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {(name, d.other.label): d.frame[name] for d in self.differences for name in d.names}
        ordered = dict(sorted(columns.items(), key=lambda item: item[0][0]))
        return pd.DataFrame(ordered).rename_axis(columns=["name", "run"])

    @property
    def headline_names(self) -> list[str]:
        """The names that a table shows. A run may lack some of them."""
        return list(dict.fromkeys(name for difference in self.differences for name in difference.headline_names))

    @property
    def headline_years(self) -> list[int]:
        """The years that a table shows: those asked for, or else a few. A run may lack some of them."""
        first = self.differences[0]
        if first.years_chosen:
            return first.years
        years = key_years(sorted({year for difference in self.differences for year in difference.shown_years}))
        return years[1:] or years  # runs seldom differ in their first year

    def to_dict(self) -> dict[str, Any]:
        """The comparisons as `define diff` prints them in JSON."""
        return {"comparisons": [difference.to_dict() for difference in self.differences], **self.diagnostic_keys()}

    def _headline(self) -> str:
        base, *others = self.runs
        return f"{listed((run.caption for run in others), 4)} against {base.caption}"

    def _tables(self) -> list[Table]:
        return [replace(one._tables()[0], title=one.other.caption) for one in self.differences]
