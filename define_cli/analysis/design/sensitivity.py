"""Sobol' indices: the share of an outcome's variance that each uncertain input accounts for."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import stats

from define_cli import limits
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.failures import FailureCounts
from define_cli.analysis.batch.settings import VariedInput, at_setting, run_settings
from define_cli.analysis.query import read_query
from define_cli.engine.language.operations import Array
from define_cli.errors import BreakdownError, InputError, argument
from define_cli.scenario import mistakes
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.uncertainty import Distribution

if TYPE_CHECKING:
    import pandas as pd

CONFIDENCE = 0.95
_RESAMPLES = 500


class Index(NamedTuple):
    """One input's indices, each with the ends of its confidence interval."""

    first_order: float
    first_order_low: float
    first_order_high: float
    total: float
    total_low: float
    total_high: float


@dataclass(frozen=True, eq=False)
class Sensitivity:
    scenario: Scenario
    of: str
    samples: int
    seed: int
    indices: dict[str, Index]
    failures: FailureCounts
    warnings: list[str]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.indices.values()), index=pd.Index(list(self.indices), name="input"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.label,
            "of": self.of,
            "samples": self.samples,
            "runs": self.failures.members,
            "seed": self.seed,
            "confidence": CONFIDENCE,
            "indices": {name: index._asdict() for name, index in self.indices.items()},
            "troubles": self.failures.to_dict(),
            "warnings": self.warnings,
        }


def sobol_indices(scenario: Scenario, of: str, samples: int, seed: int, execution: Execution) -> Sensitivity:
    """Saltelli's design: two samples A and B, and for each input A with that input taken from B."""
    query, names = read_query(of, scenario, argument("of")), list(scenario.uncertainty)
    if not names:
        raise InputError(f"{scenario.label} has no [uncertainty] table. Give the inputs to compare a distribution.")
    if samples < 8 or seed < 0:
        raise InputError("sensitivity needs at least 8 samples, and a seed that is not negative.")
    warnings = mistakes.before_run(scenario) + mistakes.ignored_tables(replace(scenario, uncertainty={}), "sensitivity")
    size = 1 << (samples - 1).bit_length()
    if size != samples:
        warnings.append(f"Sobol' points come in powers of two, so {size:,} samples were taken, not {samples:,}.")
    runs = size * (len(names) + 2)
    if runs > limits.SENSITIVITY_RUNS or runs * len(names) > 5 * limits.RESULT_VALUES:
        raise InputError(
            f"{runs:,} runs of {len(names)} inputs are past the limit of {limits.SENSITIVITY_RUNS:,} runs, "
            f"or of {5 * limits.RESULT_VALUES:,} draws. Lower {argument('n')}."
        )
    rng = np.random.default_rng(seed)
    shares = stats.qmc.Sobol(2 * len(names), bits=64, seed=rng).random(size).T
    settings = {}
    for n, (name, spread) in enumerate(scenario.uncertainty.items()):
        a, b = _frozen(spread).ppf(shares[[n, len(names) + n]])
        settings[VariedInput(name, "", "")] = np.concatenate([a, b, *(b if m == n else a for m in range(len(names)))])
    outcomes = run_settings(scenario, settings, [query], execution)
    warnings += outcomes.failures.warnings("runs", partial(at_setting, scenario, settings))
    values = _complete(outcomes.values.reshape(len(names) + 2, size), query.text, warnings)
    if np.ptp(values[:2]) <= 1e-12 * np.abs(values[:2]).max():
        raise InputError(f"{query.text} does not vary with the uncertain inputs, so there is no variance to share out.")

    count = values.shape[1]
    # SciPy's own intervals use a jackknife, whose cost grows with the square of the samples.
    resampled = [_indices(values[:, rng.integers(count, size=count)]) for _ in range(_RESAMPLES)]
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    table = np.stack([_indices(values), low, high], axis=1).reshape(6, len(names))
    indices = {name: Index(*column) for name, column in zip(names, table.T.tolist())}
    ranked = dict(sorted(indices.items(), key=lambda item: -item[1].total))
    return Sensitivity(scenario, query.text, count, seed, ranked, outcomes.failures, warnings)


def _complete(values: Array, of: str, warnings: list[str]) -> Array:
    """The samples whose runs all have a value, cut to a power of two."""
    whole = np.flatnonzero(np.isfinite(values).all(axis=0))
    size = values.shape[1]
    if len(whole) == size:
        return values
    if 2 * len(whole) < size:
        error = BreakdownError(f"{of} has no value in a run of most samples. Narrow the ranges, or end earlier.")
        error.warn(warnings)
        raise error
    warnings.append(
        f"{of} has no value in a run of {size - len(whole):,} of the {size:,} samples. The indices rest on "
        f"{size // 2:,} of the others, and say nothing of the inputs for which the model breaks down."
    )
    return values[:, whole[: size // 2]]


def _indices(values: Array) -> Array:
    """First-order indices, then total ones."""
    scaled = values / max(np.abs(values).max(), 1e-300)
    # Given twice, because SciPy drops axes of length one and then fails on a single input.
    f_a, f_b = (np.tile(row, (2, 1)) for row in scaled[:2])
    f_ab = np.repeat(scaled[2:, None], 2, axis=1)
    with np.errstate(all="ignore"):
        found = stats.sobol_indices(func={"f_A": f_a, "f_B": f_b, "f_AB": f_ab}, n=values.shape[1])
    return np.array([np.reshape(part, (2, -1))[0] for part in (found.first_order, found.total_order)])


def _frozen(spread: Distribution) -> Any:
    match spread:
        case Distribution("uniform", (low, high)):
            return stats.uniform(low, high - low)
        case Distribution("triangular", (low, mode, high)):
            return stats.triang((mode - low) / (high - low), low, high - low)
        case Distribution("lognormal", (median, sigma)):
            return stats.lognorm(sigma, scale=median)
    return stats.norm(*spread.numbers)
