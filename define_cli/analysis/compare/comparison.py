"""Compares any number of runs with one base."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from define_cli import limits
from define_cli.analysis.compare.difference import Difference, caveats, legend, run_warnings, with_steered_series
from define_cli.errors import InputError, listed, warn
from define_cli.result.doubts import pass_on
from define_cli.result.loading import Source, load_run, opened, overridden, told_apart
from define_cli.result.notebook import Displayed, Preview
from define_cli.result.run import Run, key_years
from define_cli.result.selection import select_variables
from define_cli.scenario.overrides import Overrides

if TYPE_CHECKING:
    import pandas as pd


class Comparison(Displayed):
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

    def __init__(self, differences: Sequence[Difference]) -> None:
        self.differences = list(differences)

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
        years = key_years(sorted({year for difference in self.differences for year in difference.years}))
        return years[1:] or years  # runs seldom differ in their first year

    def to_dict(self) -> dict[str, Any]:
        """The comparisons as `define diff` prints them in JSON."""
        return {"comparisons": [difference.to_dict() for difference in self.differences]}

    def _headline(self) -> str:
        base, *others = self.runs
        return f"{listed((run.caption for run in others), 4)} against {base.caption}"

    def _preview(self) -> Preview:
        (base, *others), year = self.runs, self.headline_years[-1]
        relative = self.differences[0].relative
        rows: list[list[object]] = []
        for name in self.headline_names:
            cells = [
                d.marked(float(d.change(name, relative)[d.years.index(year)]), year)
                if name in d.names and year in d.years
                else None
                for d in self.differences
            ]
            rows.append([name, base.title(name), "fraction of base" if relative else base.unit(name), *cells])
        for outcomes in zip(*(difference.outcomes for difference in self.differences)):
            unit = "fraction of base" if relative else outcomes[0].unit
            pairs = zip(self.differences, outcomes)
            cells = [d.marked(o.relative if relative else o.difference, o.last_year) for d, o in pairs]
            rows.append([outcomes[0].formula, "", unit, *cells])
        lines = [
            f"Each figure is a run minus {base.label}; series are in {year}.",
            *legend(self.runs, max([year, *(outcome.last_year for outcome in self.differences[0].outcomes)])),
            *caveats(self.runs, self.headline_names),
        ]
        header = ["Name", "Indicator", "Unit", *(run.caption for run in others)]
        return Preview(header, rows, lines, run_warnings(self.runs))


def compare(
    sources: Sequence[Source],
    overrides: Overrides,
    *,
    variables: Sequence[str] | None,
    years: Sequence[int] | None,
    of: Sequence[str],
    relative: bool,
    rtol: float,
) -> Comparison:
    """Loads the runs, compares each with the first, and warns of what is known against them."""
    if len(sources) > limits.COMPARED_RUNS:
        raise InputError(f"{len(sources)} runs are past the limit of {limits.COMPARED_RUNS}. Compare fewer at a time.")
    found = [opened(source) for source in overridden(sources, overrides)]
    loaded = told_apart([load_run(source) for source in found], found)
    runs, names = select_variables(with_steered_series(loaded), variables)
    base, *others = runs
    differences = [Difference(base, other, names, years, rtol, relative=relative, of=of) for other in others]
    pass_on(loaded)
    for text in dict.fromkeys(text for difference in differences for text in difference.cautions()):
        warn(text)
    return Comparison(differences)
