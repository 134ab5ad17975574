"""Sobol' indices: the share of an outcome's variance that each uncertain input accounts for.

The runs follow Saltelli's design: two quasi-random samples A and B, and for each input, A with that input taken from B.
A table of joint draws counts as one input, whose value is a row.
SciPy turns their outcomes into indices. The intervals come from resampling the rows as if they were independent.
Quasi-random rows are spread more evenly than that, so the intervals are conservative: wider than the true error.
"""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import stats

from define_cli import limits
from define_cli.analysis.batch import lost
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.failures import FailureCounts
from define_cli.analysis.batch.settings import VariedInput, at_setting, run_settings
from define_cli.analysis.design.box import Box, Tested, describe_box
from define_cli.analysis.ensemble.sampling import at_levels, draws_for
from define_cli.analysis.query import Query, read_outcomes
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.operations import Array, Mask
from define_cli.errors import BreakdownError, InputError, argument, glossed, listed
from define_cli.numbers import PAST_MEANING
from define_cli.result.studies.study import Study, study_fields, troubles_in_words
from define_cli.scenario.entries.draws import DrawColumn, tables_of
from define_cli.scenario.entries.uncertainty import Uncertain
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

SAMPLES_CHANGED = Code(
    "samples-changed", "warning", "Sobol' indices rest on another number of samples than was asked for."
)
INVALID_INDICES = Code("invalid-indices", "warning", "Sobol' indices cannot be read as shares of the variance.")
CONFIDENCE = 0.95
_RESAMPLES = 500
FAR_OUTSIDE = 0.25  # an index this far below 0 or above 1 is no estimate of a share
# Indices rest on the runs that have lost their meaning if these are such a share of the runs, or of the variance.
_MOST_LATE_RUNS, _MOST_LATE_VARIANCE = 0.25, 0.5
_FEWEST_FRESH = 4096  # draws on which a box is measured


class Index(NamedTuple):
    """One input's indices, each with the ends of its confidence interval."""

    first_order: float
    first_order_low: float
    first_order_high: float
    total: float
    total_low: float
    total_high: float


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Study):
    """Which uncertain inputs drive an outcome and, for a test, under which it holds.

    Attributes
    ----------
    frame : pandas.DataFrame
        A row for each input, the most important first. `first_order` is its own share of the outcome's variance, and
        `total` adds its interactions. `_low` and `_high` are the ends of 95% intervals, which are conservative.
    box : tuple or None
        For a test: `limits` on the inputs within which it mostly holds, the same in `words`, and their `coverage` and
        `density` on fresh draws.
    past_meaning : int
        The number of runs in which the outcome comes from after the last meaningful year.
    not_valid : str or None
        Why the indices must not be used: some lie far outside 0 to 1, or they rest on such runs. None if they may be.
    warnings : list of str

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.sensitivity("parameter_uncertainty", "TEMP@2100 > 3.3", 256)
    >>> found.frame.index[0], list(found.box.limits)[0]
    ('TCRE', 'TCRE')
    """

    kind = "sensitivity"
    scenario: Scenario
    of: str
    samples: int
    seed: int
    indices: dict[str, Index]
    failures: FailureCounts
    past_meaning: int
    not_valid: str | None = None
    box: Box | None = None

    def label_of(self, name: str) -> str:
        """The label of an input, or of a table of draws, which counts as one input."""
        tables = {table.name: columns for table, columns in tables_of(self.scenario.uncertainty).items()}
        if name in tables:
            return f"{listed(tables[name]) if len(tables[name]) <= 4 else f'{len(tables[name])} inputs'} drawn together"
        return self.scenario.model.label(name)

    @property
    def mark(self) -> str:
        """The dagger that follows each index if there is a `footnote`; otherwise empty."""
        return PAST_MEANING * bool(self.footnote)

    @property
    def footnote(self) -> str | None:
        """The footnote for indices that are not valid, or that include runs that had lost their meaning."""
        if self.not_valid:
            return f"{PAST_MEANING} These indices are not valid: {self.not_valid}"
        late = f"{self.past_meaning:,} of the {self.failures.members:,} runs"
        return f"{PAST_MEANING} These include {late} that had lost their meaning." if self.past_meaning else None

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.indices.values()), index=pd.Index(list(self.indices), name="input"))

    def _figures(self) -> dict[str, Any]:
        return {
            "of": self.of,
            "samples": self.samples,
            "runs": self.failures.members,
            "seed": self.seed,
            "confidence": CONFIDENCE,
            "indices": {name: index._asdict() for name, index in self.indices.items()},
            **({"box": self.box.to_dict()} if self.box else {}),
            "past_meaning": self.past_meaning,
            "not_valid": self.not_valid,
            "troubles": self.failures.to_dict(),
        }

    def _headline(self) -> str:
        leaders = listed((f"{name} {index.total:z.2f}{self.mark}" for name, index in self.indices.items()), 3)
        return f"{self.scenario.caption}: total indices of {self.of} are {'not valid' if self.not_valid else leaders}"

    def _title(self) -> str:
        return f"What drives {self.of} in {self.scenario.caption}"

    def _tables(self, with_legend: bool = True) -> list[Table]:
        rows = []
        for name, index in self.indices.items():
            texts, quantity = [f"{value:z.3f}" for value in index], self.scenario.model.quantities.get(name)
            cells = (cell for n in (0, 3) for cell in (texts[n] + self.mark, f"{texts[n + 1]} to {texts[n + 2]}"))
            rows.append([glossed(name, quantity.description if quantity else self.label_of(name)), *cells])
        notes = [self.footnote] if self.footnote and not self.not_valid else []
        tables = [Table(["Input", "First\norder", "Interval", "Total", "Interval"], rows, notes)]
        if self.footnote and self.not_valid:
            tables.append(Table(title=self.footnote, notes=[""]))
        if self.box:
            verdict, measured = self.box.sentences(self.of)
            tables.append(Table(title=verdict, notes=[measured, ""]))
        legend = [
            "First order: the share of the variance owed to the input alone. Total: with its interactions too. "
            "The 95% intervals are conservative: another seed usually moves an index much less.",
            f"{self.failures.members:,} runs, seed {self.seed}: {troubles_in_words(self.failures.to_dict())}",
        ]
        return tables + [Table(notes=legend)] * with_legend


def analyse_sensitivity(
    scenario: Scenario, of: Sequence[str], samples: int, seed: int, execution: Execution
) -> list[Sensitivity]:
    """A result for each outcome, all from the same runs."""
    queries, names = read_outcomes(of, scenario), _factors(scenario)
    size = _sample_size(scenario, samples, seed, len(queries))
    shared = mistakes.before_run(scenario) + mistakes.ignored_tables(replace(scenario, uncertainty={}), "sensitivity")
    if size != samples:
        shared.append(
            SAMPLES_CHANGED(f"Sobol' points come in powers of two, so {size:,} samples were taken, not {samples:,}.")
        )
    rng = np.random.default_rng(seed)
    settings = _saltelli_design(scenario, size, rng)
    outcomes = run_settings(scenario, settings, queries, execution)
    shared += outcomes.failures.diagnostics(scenario, "runs", partial(at_setting, scenario, settings))

    found = []
    for query, row in zip(queries, outcomes.values):
        doubts = query.warnings(scenario.model, argument("of"))
        values, incomplete = _complete(row.reshape(len(names) + 2, size), query.text, shared)
        _check_variance(query, values, doubts)
        is_late = lost.is_late(row, outcomes.meaningful_until, query.last_year)
        doubts += lost.past_meaning_warning(query.text, is_late)
        # Each outcome gets the intervals that it would get if it were asked for alone.
        indices = _ranked_indices(names, values, deepcopy(rng))
        if not_valid := _why_not_valid(indices, row, is_late):
            doubts.append(INVALID_INDICES(f"the indices of {query.text} are not valid: {not_valid}"))
        found.append(
            Sensitivity(
                **study_fields(scenario, shared + incomplete + doubts),
                scenario=scenario,
                of=query.text,
                samples=values.shape[1],
                seed=seed,
                indices=indices,
                failures=outcomes.failures,
                past_meaning=int(is_late.sum()),
                not_valid=not_valid,
            )
        )
    if tests := [n for n, query in enumerate(queries) if query.is_test]:
        inputs = np.array([values[: 2 * size] for values in settings.values()])  # the samples A and B
        fresh = _fresh_tests(scenario, [queries[n] for n in tests], max(size, _FEWEST_FRESH), seed, execution)
        for n, tested in zip(tests, fresh):
            sample = Tested(inputs, outcomes.values[n, : 2 * size] == 1)
            found[n] = replace(found[n], box=describe_box(scenario.uncertainty, sample, tested))
    return found


def _sample_size(scenario: Scenario, samples: int, seed: int, outcomes: int) -> int:
    """Round the number of samples up to a power of two. Refuse a study that has no inputs or is too large."""
    inputs = len(_factors(scenario))
    if not inputs:
        raise InputError(
            f"{scenario.label} has no [uncertainty] or [[draws]]. Give the inputs to compare a distribution."
        )
    if samples < 8 or seed < 0:
        raise InputError("sensitivity needs at least 8 samples, and a seed that is not negative.")
    size = 1 << (samples - 1).bit_length()
    runs = size * (inputs + 2)
    if runs > limits.SENSITIVITY_RUNS or runs * max(len(scenario.uncertainty), outcomes) > 5 * limits.RESULT_VALUES:
        raise InputError(
            f"{runs:,} runs of {inputs} inputs are past the limit of {limits.SENSITIVITY_RUNS:,} runs, "
            f"or of {5 * limits.RESULT_VALUES:,} draws or outcomes. Lower {argument('n')}."
        )
    return size


def _saltelli_design(scenario: Scenario, size: int, rng: np.random.Generator) -> dict[VariedInput, Array]:
    """Each input's values in A, in B, and in each mixture of the two."""
    factors = _factors(scenario)
    count = len(factors)
    levels = stats.qmc.Sobol(2 * count, bits=64, seed=rng).random(size).T
    settings = {}
    for name, spread in scenario.uncertainty.items():
        n = factors.index(_factor(name, spread))
        a, b = at_levels(spread, levels[[n, count + n]])
        settings[VariedInput(name, "", "")] = np.concatenate([a, b, *(b if m == n else a for m in range(count))])
    return settings


def _factors(scenario: Scenario) -> list[str]:
    """What varies independently: each input with a distribution, and each table of draws."""
    return list(dict.fromkeys(_factor(name, spread) for name, spread in scenario.uncertainty.items()))


def _factor(name: str, spread: Uncertain) -> str:
    return spread.table.name if isinstance(spread, DrawColumn) else name


def _fresh_tests(
    scenario: Scenario, tests: Sequence[Query], size: int, seed: int, execution: Execution
) -> Iterable[Tested]:
    """Evaluate the tests on the random draws of an ensemble with this seed. A run that breaks down fails them."""
    drawn = draws_for(scenario, None, seed).inputs(range(size))
    settings = {VariedInput(name, "", ""): values for name, values in drawn.items()}
    inputs = np.array(list(drawn.values()))
    return (Tested(inputs, row == 1) for row in run_settings(scenario, settings, tests, execution).values)


def _check_variance(query: Query, values: Array, doubts: list[Diagnostic]) -> None:
    if np.ptp(values[:2]) > 1e-12 * np.abs(values[:2]).max():
        return
    verdict = f" It holds in {'every' if values[0, 0] else 'no'} run." if query.is_test else ""
    error = InputError(
        f"{query.text} does not vary with the uncertain inputs, so there is no variance to share out.{verdict}"
    )
    error.warn(doubts)
    raise error


def _ranked_indices(names: Sequence[str], values: Array, rng: np.random.Generator) -> dict[str, Index]:
    count = values.shape[1]
    # SciPy's own intervals use a jackknife, whose cost grows with the square of the samples.
    resampled = [_indices(values[:, rng.integers(count, size=count)]) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    table = np.stack([_indices(values), low, high], axis=1).reshape(len(Index._fields), len(names))
    indices = {name: Index(*column) for name, column in zip(names, table.T.tolist())}
    return dict(sorted(indices.items(), key=lambda item: -item[1].total))


def _why_not_valid(indices: dict[str, Index], outcomes: Array, is_late: Mask) -> str | None:
    """Why the indices must not be used, or None. `is_late` marks the runs that had lost their meaning."""
    scaled = outcomes / np.nanmax(np.abs(outcomes))
    squares = np.nan_to_num(scaled - np.nanmean(scaled)) ** 2
    of_runs, of_variance = is_late.sum() / np.isfinite(outcomes).sum(), squares[is_late].sum() / squares.sum()
    reasons, advice = [], "Take more samples, and look for a few extreme runs."
    worst = max((v for index in indices.values() for v in (index.first_order, index.total)), key=lambda v: abs(v - 0.5))
    if abs(worst - 0.5) > 0.5 + FAR_OUTSIDE:
        reasons.append(f"a share lies between 0 and 1, and one of them is {worst:.3g}")
    if of_runs > _MOST_LATE_RUNS or of_variance > _MOST_LATE_VARIANCE:
        reasons.append(
            f"they rest on runs that have lost their meaning ({of_runs:.0%} of the runs, with {of_variance:.0%} of "
            "the variance)"
        )
        advice = "Read an earlier year, or narrow the ranges."
    return f"{'; '.join(reasons)}. {advice}" if reasons else None


def _complete(values: Array, of: str, so_far: list[Diagnostic]) -> tuple[Array, list[Diagnostic]]:
    """The samples whose runs all have a value, cut to a power of two, and a warning if that is not all of them."""
    whole = np.flatnonzero(np.isfinite(values).all(axis=0))
    size = values.shape[1]
    if len(whole) == size:
        return values, []
    if 2 * len(whole) < size:
        error = BreakdownError(f"{of} has no value in a run of most samples. Narrow the ranges, or end earlier.")
        error.warn(so_far)
        raise error
    warning = (
        f"{of} has no value in a run of {size - len(whole):,} of the {size:,} samples. The indices rest on "
        f"{size // 2:,} of the others, and say nothing of the inputs for which the model breaks down."
    )
    return values[:, whole[: size // 2]], [SAMPLES_CHANGED(warning)]


def _indices(values: Array) -> Array:
    """First-order indices, then total ones."""
    scaled = values / max(np.abs(values).max(), 1e-300)
    # Given twice, because SciPy drops axes of length one and then fails on a single input.
    f_a, f_b = (np.tile(row, (2, 1)) for row in scaled[:2])
    f_ab = np.repeat(scaled[2:, None], 2, axis=1)
    with np.errstate(all="ignore"):
        found = stats.sobol_indices(func={"f_A": f_a, "f_B": f_b, "f_AB": f_ab}, n=values.shape[1])
    return np.array([np.reshape(part, (2, -1))[0] for part in (found.first_order, found.total_order)])
