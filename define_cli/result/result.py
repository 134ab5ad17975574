"""A run that knows its scenario, and so can be checked and explained."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks import clock, ranges
from define_cli.engine.checks.accounts import Check, check_accounts
from define_cli.engine.checks.breakdown import YearBreakdownError
from define_cli.engine.checks.rounding import YEARS_TO_COMPOUND
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError, InputError, by_caller, listed
from define_cli.result.assessed import UNBALANCED
from define_cli.result.replacing import save_result
from define_cli.result.run import Run
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.mistakes import units as unit_mistakes
from define_cli.scenario.resolve import stored_scenario
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name
from define_cli.version import VERSION

NOT_WHOLE = Code("not-whole", "warning", "A stored result lacks years or columns.")
_EARLY_SIGNS = 3  # near a breakdown many values leave their ranges, and the first ones point to its cause


class Result(Run):
    """A run with its scenario, as `run` gives it and as `read` finds it in a result file.

    Attributes
    ----------
    frame : pandas.DataFrame
        Every variable, and every parameter that changes, in the model's own units, indexed by year.
    parameters : dict of str to float
        Every parameter's value in the base year, free and derived, and that of a `compact` variable that never changes.
    consistent : bool
        Whether every accounting matrix and identity closes in every year.
    meaningful_until : int
        The last year before a value leaves a range without which the model means nothing, or else the last year.
    events : dict of str to list of int
        The years of each of the model's regimes, such as bank bailouts.
    diagnostics : list
        The errors, warnings and notes, each with a stable `code`, a `level` and a `message`.
    caveats : list of str
        What its model and its scenarios say must be read with the numbers.
    warnings, notes : list of str
        Likely mistakes and values out of range; and what was assumed or converted.
    toml : str
        The resolved scenario, which needs no other file.

    Examples
    --------
    >>> import define_cli
    >>> result = define_cli.run("policy_mix_2027")
    >>> result.consistent, result.meaningful_until
    (True, 2100)
    """

    def __init__(
        self,
        label: str,
        years: Sequence[int],
        columns: Mapping[str, Array],
        meanings: Mapping[str, tuple[str, str]],
        parameters: Mapping[str, float],
        source: Scenario | str,
        version: str = VERSION,
    ) -> None:
        """`source` is the scenario, or its TOML text, which is read only when it is needed."""
        super().__init__(label, years, columns, meanings, parameters)
        self.version = version
        self.stored = isinstance(source, str)
        self._source = source

    def _headline(self) -> str:
        try:
            scenario = self.scenario
        except InputError:
            return super()._headline()
        meaning = f", meaningful until {self.meaningful_until}" if self.loss_of_meaning else ""
        return f"{self.caption}: {scenario.model.title}, {self.years[0]}-{self.years[-1]}{meaning}"

    @cached_property
    def scenario(self) -> Scenario:
        if isinstance(self._source, Scenario):
            return self._source
        return stored_scenario(self.label, self._source)

    @cached_property
    def toml(self) -> str:
        """The resolved scenario, which needs no other file."""
        return self._source if isinstance(self._source, str) else self._source.to_toml()

    @property
    def model(self) -> Model:
        return self.scenario.model

    @cached_property
    def history(self) -> History:
        """The values as the engine reads them. Raises InputError if a stored result lacks years or columns."""
        scenario = self.scenario
        if list(self.years) != list(scenario.years):
            span = f"{scenario.years[0]} to {scenario.end}"
            raise InputError(f"{self.label} is not whole: it should have every year from {span}. Run it again.")
        compact = _compact(self.model)
        held = [name for name in self.model.variables if not (name in compact and name in self.parameters)]
        missing = [name for name in held if name not in self.columns]
        missing += [name for name in self.model.parameters if name not in self.parameters]
        if missing:
            raise InputError(f"{self.label} is not whole: it lacks {listed(missing)}. Run it again.")
        columns = {name: self.columns[name] for name in scenario.program.names if name in self.columns}
        return scenario.program.history(scenario.years, columns, self.parameters)

    @property
    def is_whole(self) -> bool:
        """Whether the result has all its years and columns. If it does not, a warning says so."""
        try:
            self.history  # noqa: B018 (reading it checks it)
        except InputError:
            return False
        return True

    @cached_property
    def checks(self) -> list[Check]:
        """The residuals of each accounting matrix and identity."""
        return check_accounts(self.scenario.program, self.history)

    @property
    def consistent(self) -> bool:
        """Whether the accounts hold. Raises InputError if a stored result lacks years or columns."""
        return not any(check.gaps(self.model.tolerance) for check in self.checks)

    @cached_property
    def events(self) -> dict[str, list[int]]:
        """The years of each of the model's regimes, such as a bailout."""
        return ranges.events(self.model, self.history)

    @cached_property
    def _mistakes(self) -> list[Diagnostic]:
        scenario = self.scenario
        found = mistakes.before_run(scenario) + mistakes.ignored_tables(scenario, "a single run")
        try:
            history = self.history
        except InputError as error:
            return [*found, NOT_WHOLE(str(error))]
        found += unit_mistakes.after_run(scenario, history, went_wrong=bool(self.excursions))
        return [*found, *mistakes.idle_shocks(scenario, history)]

    @cached_property
    def findings(self) -> list[Diagnostic]:
        """All diagnostics except failures of the accounts, which a command may check at another tolerance."""
        own = ranges.notes(self.model, self.history) if self.model.notes and self.is_whole else []
        checks = self.checks if self.is_whole and len(self.years) > YEARS_TO_COMPOUND else []
        rounding = [note for check in checks for note in check.notes(self.model.tolerance)]
        return [*self._mistakes, *own, *self._range_diagnostics, *self._unsettled, *rounding]

    @property
    def _unsettled(self) -> list[Diagnostic]:
        """Warnings about series that are still trending in the last year, unless the run has lost its meaning."""
        if not (self.model.trends and self.is_whole) or self.collapses_by(self.years[-1]):
            return []
        return [found.prefixed(self.caption) for found in clock.unsettled(self.model, self.columns, self.years[-1])]

    @cached_property
    def diagnostics(self) -> Sequence[Diagnostic]:
        checks = self.checks if self.is_whole else []
        failures = [failure for check in checks for failure in check.failures(self.model.tolerance)]
        if not failures:
            return self.findings
        checker = by_caller("`define check-consistency`", "`define_cli.check()`")
        others = f" {checker} lists all {len(failures)} failures." * (len(failures) > 1)
        return [UNBALANCED(f"the accounts do not balance. {failures[0]}{others}", details=()), *self.findings]

    @cached_property
    def caveats(self) -> Sequence[str]:
        return self.scenario.caveats

    def to_parquet(self) -> bytes:
        """The content of the result's file."""
        from define_cli.result.formats.parquet import as_table, table_bytes

        about = {
            "version": self.version,
            "model": self.model.name,
            "scenario": self.toml,
            "parameters": self.parameters,
        }
        meanings = {"year": ("year", "Calendar year"), **{name: self.meaning(name) for name in self.columns}}
        return table_bytes(as_table({"year": np.array(self.years), **self.columns}, meanings, about))

    def save(self, path: Name) -> None:
        """Writes the result as Parquet. The file is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path
            The file to write. If it held another scenario's result, or its ending is another format's, a
            `DefineWarning` says so.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        save_result(path, self.toml, self.to_parquet())


def run_scenario(scenario: Scenario) -> Result:
    try:
        history = simulate(scenario.program, scenario.calibration, scenario.end)
    except DefineError as error:
        error.warn(mistakes.before_run(scenario))
        if isinstance(error, YearBreakdownError):
            error.warn(unit_mistakes.after_run(scenario, error.history, went_wrong=True))
            signs = ranges.excursions(scenario.model, error.history)[:_EARLY_SIGNS]
            error.warn(ranges.LOST_MEANING(str(left), left.quantity.name, left.year) for left in signs)
        raise
    return _result_of(scenario, history)


def run_until_breakdown(scenario: Scenario) -> tuple[Result, YearBreakdownError | None]:
    """The run as far as it gets, and the breakdown that ended it early, if one did."""
    try:
        return run_scenario(scenario), None
    except YearBreakdownError as error:
        return _result_of(replace(scenario, end=error.history.years[-1]), error.history), error


def _compact(model: Model) -> set[str]:
    return set(model.quantities.where(lambda q: q.compact))


def _result_of(scenario: Scenario, history: History) -> Result:
    """Make a run's `Result`. A shocked parameter or compact variable that never changes is stored as one number."""
    model, names = scenario.model, scenario.program.names
    parameters = {name: history.constants[name] for name in model.parameters}
    optional = _compact(model).union(parameters)
    if candidates := [name for name in names if name in optional]:
        rows = np.array([history.columns[name] for name in candidates])
        constant = dict(compress(zip(candidates, rows[:, 0].tolist()), (rows == rows[:, :1]).all(axis=1).tolist()))
        parameters |= constant
        names = [name for name in names if name not in constant]
    # Copies, so that the series that are left out do not stay in memory.
    columns = dict(zip(names, np.array([history.columns[name] for name in names])))
    return Result(scenario.label, scenario.years, columns, {}, parameters, scenario)
