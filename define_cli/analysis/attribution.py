"""Shares out a policy mix's effect among the policies that it extends."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from define_cli import limits
from define_cli.analysis.query import read_outcomes
from define_cli.analysis.scenario_changes import actions
from define_cli.engine.model.fields import Fields
from define_cli.errors import DefineError, InputError, listed
from define_cli.result.result import run_scenario
from define_cli.scenario.resolve import merge, resolve
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Part, identity, lineage, parents

if TYPE_CHECKING:
    import pandas as pd

_CHANGES = ("calibration", "shock")


class Split(NamedTuple):
    """One outcome. `alone` and `interaction` add up to `total`, and so does `shapley`."""

    title: str
    unit: str
    base: float
    mix: float
    total: float
    alone: dict[str, float]
    interaction: float
    shapley: dict[str, float]


@dataclass(frozen=True, eq=False)
class Attribution:
    base: str
    mix: str
    policies: list[str]
    outcomes: dict[str, Split]
    warnings: list[str]
    consistent: bool

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The Shapley shares: a row for each outcome, a column for each policy."""
        import pandas as pd

        return pd.DataFrame([split.shapley for split in self.outcomes.values()], index=list(self.outcomes))

    def to_dict(self) -> dict[str, Any]:
        return {
            "base": self.base,
            "mix": self.mix,
            "policies": self.policies,
            "outcomes": {text: split._asdict() for text, split in self.outcomes.items()},
            "consistent": self.consistent,
            "warnings": self.warnings,
        }


def attribute_mix(base_part: Part, mix_part: Part, of: Sequence[str]) -> Attribution:
    base, mix, parts = resolve(base_part), resolve(mix_part), lineage(mix_part)
    if (base.model.name, base.industries) != (mix.model.name, mix.industries):
        raise InputError(f"{base.label} and {mix.label} must have the same model and industries.")
    shared = _shared(base, base_part, parts)
    policies = _policies(mix_part, shared)
    end = min(base.end, mix.end)
    queries = read_outcomes(of, replace(mix, end=end))

    values = np.empty((1 << len(policies), len(queries)))
    warnings = {text: text for text in _overlaps(policies, shared, parts)}
    consistent = True
    for coalition, row in enumerate(values):
        names = [name for n, name in enumerate(policies) if coalition >> n & 1]
        active = shared.union(*(policies[name] for name in names))
        chosen = [part if identity(part) in active else _without_changes(part) for part in parts]
        label = " + ".join(names) or base.label
        try:
            result = run_scenario(replace(merge(chosen, mix_part), end=end))
        except DefineError as error:
            error.args = (f"with {label}{' alone' if names else ''}, {error}",)
            raise
        row[:] = [query.of(result) for query in queries]
        for warning in result.warnings + ([] if result.consistent else ["the accounts do not balance."]):
            warnings.setdefault(warning, f"{label}: {warning}")
        consistent = consistent and result.consistent

    count = len(policies)
    shapley = np.zeros((count, len(queries)))
    for coalition, row in enumerate(values):
        for n in range(count):
            if not coalition >> n & 1:
                shapley[n] += (values[coalition | 1 << n] - row) / (count * comb(count - 1, coalition.bit_count()))
    alone = values[[1 << n for n in range(count)]] - values[0]
    outcomes = {}
    for query, levels, own, shares in zip(queries, values.T.tolist(), alone.T.tolist(), shapley.T.tolist()):
        total = levels[-1] - levels[0]
        title, unit = query.title, query.unit
        each, fair = dict(zip(policies, own)), dict(zip(policies, shares))
        outcomes[query.text] = Split(title, unit, levels[0], levels[-1], total, each, total - sum(own), fair)
    return Attribution(base.label, mix.label, list(policies), outcomes, list(warnings.values()), consistent)


def _changes(parts: Sequence[Part]) -> set[object]:
    """The files that change something."""
    return {identity(part) for part in parts if any(part.fields.data.get(key) for key in _CHANGES)}


def _overlaps(policies: dict[str, set[object]], shared: set[object], parts: Sequence[Part]) -> Iterator[str]:
    for part in parts:
        holders = [name for name, files in policies.items() if identity(part) in files - shared]
        if len(holders) > 1:
            yield (
                f"{part.label} is part of {' and of '.join(holders)}. Its effect counts in each alone, and the "
                "interaction takes the excess out again. To set it apart, make it the base."
            )


def _without_changes(part: Part) -> Part:
    kept = {key: value for key, value in part.fields.data.items() if key not in _CHANGES}
    return part._replace(fields=Fields(kept, part.fields.where))


def _settings(scenario: Scenario) -> object:
    return scenario.program.inputs(scenario.calibration), actions(scenario.shocks)


def _shared(base: Scenario, base_part: Part, parts: Sequence[Part]) -> set[object]:
    """The mix's files that make up the base. A result has no files, so it is known by its settings."""
    own = _changes(lineage(base_part))
    for candidate in own & _changes(parts), *(_changes(lineage(part)) for part in parts[:-1]):
        chosen = [part if identity(part) in candidate else _without_changes(part) for part in parts]
        if _settings(merge(chosen, parts[-1])) == _settings(base):
            return candidate
    raise InputError(
        f"{base.label} changes things that {parts[-1].label} does not build on: {listed(base.changes(), 3)}. "
        'Add it to the mix\'s "extends", first in the list.'
    )


def _policies(mix: Part, shared: set[object]) -> dict[str, set[object]]:
    """Each policy by name, with its files. What the mix itself changes is one more."""
    extended = {identity(part): part for part in parents(mix) if _changes(lineage(part)) - shared}
    own = _changes([mix]) - shared
    if len(extended) == 1 and not own and len(parents(only := next(iter(extended.values())))) > 1:
        return _policies(only, shared)
    labels = [part.label for part in extended.values()]
    policies = {
        part.label if labels.count(part.label) == 1 else part.fields.where: _changes(lineage(part))
        for part in extended.values()
    }
    if not policies:
        raise InputError(
            f"{mix.label} extends no policy beyond the base. Put each policy in a file of its own, "
            'and list them in the mix: extends = ["a.toml", "b.toml"]. '
            "A result does not record what its scenario extended, so give the scenario itself."
        )
    if own:
        policies[f"{mix.label} (own settings)"] = own
    if len(policies) > limits.ATTRIBUTED_POLICIES:
        raise InputError(
            f"{mix.label} is past the limit of {limits.ATTRIBUTED_POLICIES} policies. Group some in one file."
        )
    return policies
