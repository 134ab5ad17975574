"""The result of fitting a scenario to its data."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

from define_cli.analysis.fitting.scores import Score
from define_cli.diagnostics import Code
from define_cli.errors import InputError, argument, listed, spans, warn
from define_cli.numbers import change_unit, figures, significant
from define_cli.result.replacing import save_scenario
from define_cli.result.result import Result
from define_cli.result.studies.study import Study
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name
from define_cli.table import Table

UNDRAWN = Code("undrawn-estimate", "warning", "A fitted scenario holds an estimate fixed, for want of draws.")
STRONG = 0.9  # the correlation from which two estimates are worth showing together


class SeriesScore(NamedTuple):
    """One series' score in the fitted years, with its scores `before` the fit and in the years `held_out`.

    `persistence` is the estimated correlation of a miss with the year before's.
    """

    target: str
    label: str
    unit: str
    observations: int
    bias: float | None
    rmse: float | None
    no_change_rmse: float | None
    before: Score | None
    held_out: Score | None
    persistence: float | None

    def to_dict(self) -> dict[str, Any]:
        fields = self._asdict().items()
        optional = ("before", "held_out", "persistence")
        kept = {key: value for key, value in fields if value is not None or key not in optional}
        return {key: value._asdict() if isinstance(value, Score) else value for key, value in kept.items()}


class Estimate(NamedTuple):
    """An input's estimate in the model's own unit. Its errors are None if the data do not determine it."""

    value: float
    standard_error: float | None
    classical_error: float | None
    start: float
    unit: str
    title: str


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Study):
    """What `fit` found.

    Attributes
    ----------
    series : list of tuple
        For each series of data: its `target`, its `observations`, the `bias` (the mean of run minus data), the `rmse`,
        and the `no_change_rmse`, in the model's own unit. `before` and `held_out` have the same four figures.
    estimates : dict of str to tuple
        Each varied input's `value`; its `standard_error`, which allows for misses that persist; and the
        `classical_error` of weighted least squares. The errors are None if the data do not determine the input.
    correlation : dict of str to dict
        The correlation of each estimate with each other.
    scenario : Scenario
        The scenario at the estimates, with draws from their joint distribution, for `ensemble` and the other calls.
    run : Result
        The single run at the estimates.
    diagnostics : list
        The errors, warnings and notes, each with a stable `code`, a `level` and a `message`.

    Examples
    --------
    >>> import define_cli
    >>> growth = define_cli.fit("hindcast").series[0]
    >>> growth.target, growth.observations, growth.rmse < growth.no_change_rmse
    ('g_Y', 4, True)
    """

    scenario: Scenario
    run: Result
    years: list[int]  # those that were fitted
    until: int | None
    seed: int
    series: list[SeriesScore]
    estimates: dict[str, Estimate]
    correlation: dict[str, dict[str, float | None]]

    def save(self, path: Name) -> None:
        """Writes the fitted scenario as TOML, with its draws."""
        if not self.estimates:
            raise InputError(
                f"nothing was estimated, so there is no fitted scenario to write. Give {argument('vary')}."
            )
        save_scenario(path, self.scenario)
        if fixed := [name for name in self.estimates if name not in self.scenario.uncertainty]:
            why = "a shock's size is never drawn, nor is an input that has no error"
            warn(UNDRAWN(f"{path} has no draws of {listed(fixed)}, so a band from it is too narrow: {why}.", fixed[0]))

    @property
    def strong_correlations(self) -> list[tuple[str, str, float]]:
        """The pairs of estimates that move together closely, the closest first."""
        pairs = [(a, b, self.correlation[a][b] or 0.0) for a, b in combinations(self.correlation, 2)]
        return sorted((pair for pair in pairs if abs(pair[2]) >= STRONG), key=lambda pair: -abs(pair[2]))

    def estimate_table(self) -> Table:
        """The estimates in the model's own units, as a scenario takes them."""
        rows = [
            [name, one.unit.strip("-"), significant(one.start), *_to_error(one)] for name, one in self.estimates.items()
        ]
        notes = ["Quote the standard error: unlike the classical one, it allows for misses that persist."]
        if pairs := [f"{a} and {b} ({value:+.3f})" for a, b, value in self.strong_correlations]:
            notes.append(f"Strongly correlated: {listed(pairs)}.")
        return Table(
            ["Input", "Unit", "Start", "Estimate", "Standard\nerror", "Classical\nerror"], rows, notes, words=2
        )

    def score_table(self, held_out: bool = False) -> Table:
        """The scores of the fitted years, or of those `held_out`. Rates and shares are in percentage points."""
        targets, rows = [one.target for one in self.series], []
        with_before = bool(self.estimates) and not held_out
        for one in self.series:
            own = one.held_out if held_out and one.held_out else one
            before = [one.before.rmse if one.before else None] * with_before
            misses = [own.rmse, *before, own.no_change_rmse]
            name = one.target if targets.count(one.target) == 1 else f"{one.target}, {one.label}"
            bias = _figure(own.bias, own.rmse, one.unit, signed=True)
            shown = [_figure(miss, miss, one.unit) for miss in misses]
            rows.append([name, change_unit(one.unit), str(own.observations), bias, *shown])
        header = ["Series", "Unit", "Years", "Bias", "Typical\nmiss", *["Before\nthe fit"] * with_before, "No\nchange"]
        return Table(header, rows, words=2)

    def _figures(self) -> dict[str, Any]:
        return {
            "until": self.until,
            "seed": self.seed,
            "series": [one.to_dict() for one in self.series],
            "estimates": {name: one._asdict() for name, one in self.estimates.items()},
            "correlation": self.correlation,
        }

    def _headline(self) -> str:
        years = spans(range(self.years[0], self.years[-1] + 1))
        return f"{self.caption}, {'fitted to' if self.estimates else 'against'} the data of {years}"

    def _tables(self) -> list[Table]:
        tables = [*([self.estimate_table()] if self.estimates else []), self.score_table()]
        if any(one.held_out and one.held_out.observations for one in self.series):
            tables.append(replace(self.score_table(held_out=True), title=f"Held out: the years after {self.until}"))
        notes = [
            "Bias is the mean of run minus data, and the typical miss its root mean square. No change is the typical "
            "miss of a forecast that the series stays at its last value before those years."
        ]
        if spliced := [one.target for one in self.scenario.data if one.splice]:
            notes.append(f"Spliced to the base year, so that only their change since counts: {listed(spliced)}.")
        return [*tables, Table(notes=notes)]


def _to_error(one: Estimate) -> list[str]:
    """The value to the second digit of its error, and both errors."""
    if not (one.standard_error and one.classical_error):
        return [significant(one.value), "n/a", "n/a"]
    errors = one.standard_error, one.classical_error
    digits = 2 + int(f"{one.value:e}".partition("e")[2]) - int(f"{one.standard_error:.1e}".partition("e")[2])
    value = f"{one.value:z#.{min(max(digits, 2), 8)}g}".rstrip(".")
    return [value, *(f"{error:#.2g}".rstrip(".") if error < 100 else f"{error:.0f}" for error in errors)]


def _figure(value: float | None, beside: float | None, unit: str, signed: bool = False) -> str:
    """A miss to three digits, or to the decimals of the miss `beside` it."""
    return "n/a" if value is None or beside is None else figures([value, beside], unit, 2, signed)[0]
