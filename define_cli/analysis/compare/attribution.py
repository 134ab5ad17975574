"""Shares out a policy mix's effect among the policies that it extends.

A policy is a set of the mix's files. Every combination of policies is run, by merging all the mix's files with the
changes of the other policies taken out, so that the order of shocks and each `start` stay as in the mix. A combination
is numbered by its bits: policy n is in it if bit n is set.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from define_cli import limits
from define_cli.analysis.compare.scenario_changes import actions
from define_cli.analysis.query import READS_PAST_MEANING, Query, outcome_warnings, read_outcomes
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.errors import DefineError, InputError, aside, glossed, listed
from define_cli.numbers import PAST_MEANING, change_unit, figures, not_meaningful
from define_cli.result.loading import warn_of_idle_start
from define_cli.result.result import run_scenario
from define_cli.result.studies.study import Study, study_fields
from define_cli.scenario.overrides import Overrides, with_suffix
from define_cli.scenario.resolve import merge, resolve, shock_ids
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Part, identity, lineage, parents
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

SHARED_POLICY = Code("shared-policy", "warning", "A file is part of several policies of a mix.")
_CHANGES = ("calibration", "shock", "steer")


class Split(NamedTuple):
    """One outcome's effect, by policy. `alone` and `interaction` add up to `total`, and so does `shapley`.

    `past_meaning` is true if the outcome comes from after the last meaningful year of any combination's run.
    """

    title: str
    unit: str
    base: float
    mix: float
    total: float
    alone: dict[str, float]
    interaction: float
    shapley: dict[str, float]
    past_meaning: bool


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Study):
    """A mix's effect, shared out among its policies, in the model's own units.

    Attributes
    ----------
    frame : pandas.DataFrame
        The Shapley shares: a row for each outcome, and a column for each policy.
    outcomes : dict
        For each outcome its `base`, `mix` and `total` effect, the effect of each policy `alone`, their `interaction`,
        the `shapley` shares, and `past_meaning`: whether a run had lost its meaning by then.
    policies, warnings : list of str

    Examples
    --------
    >>> import define_cli
    >>> split = define_cli.attribute("baseline", "policy_mix", "TEMP@2100").outcomes["TEMP@2100"]
    >>> round(split.alone["carbon_tax"], 2)
    -0.64
    """

    base: str
    mix: str
    policies: list[str]
    outcomes: dict[str, Split]

    @property
    def caption(self) -> str:
        return with_suffix(f"{self.mix} against {self.base}", self.overrides)

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The Shapley shares: a row for each outcome, a column for each policy."""
        import pandas as pd

        return pd.DataFrame([split.shapley for split in self.outcomes.values()], index=list(self.outcomes))

    def _figures(self) -> dict[str, Any]:
        return {
            "base": self.base,
            "mix": self.mix,
            "policies": self.policies,
            "outcomes": {text: split._asdict() for text, split in self.outcomes.items()},
        }

    def _headline(self) -> str:
        return f"{self.caption}: Shapley shares of {listed(self.policies, 4)}"

    def _title(self) -> str:
        return f"{self.caption}, by policy"

    def _tables(self) -> list[Table]:
        keys = [f"({n})" for n in range(1, len(self.policies) + 1)]
        alone, shapley = [], []
        for text, split in self.outcomes.items():
            label = (
                glossed(text, split.title) + aside(change_unit(split.unit)) + f" {PAST_MEANING}" * split.past_meaning
            )
            values = [*split.alone.values(), split.interaction, split.total, *split.shapley.values()]
            texts = figures(values, split.unit, signed=True)
            alone.append([label, *texts[: len(keys) + 2]])
            shapley.append([label, *texts[len(keys) + 2 :], texts[len(keys) + 1]])
        notes = ["A Shapley share is what a policy adds, averaged over every order of adding them."]
        if any(split.past_meaning for split in self.outcomes.values()):
            notes.append(not_meaningful("the run of some combination has lost its meaning by then"))
        return [
            Table(notes=[f"  {key} {policy}" for key, policy in zip(keys, self.policies)]),
            Table(["Each policy alone", *keys, "Inter-\naction", "Total"], alone),
            Table(["Shapley shares", *keys, "Total"], shapley),
            Table(notes=notes),
        ]


def attribute_mix(base_part: Part, mix_part: Part, of: Sequence[str], overrides: Overrides) -> Attribution:
    """Run every combination of the mix's policies, each under `overrides`, and share out the effect."""
    parts = lineage(mix_part)
    overrides = replace(overrides, shock_ids=shock_ids([*lineage(base_part, *overrides.added), *parts]))
    base, mix = resolve(base_part, overrides), resolve(mix_part, overrides)
    warn_of_idle_start([base, mix], overrides)
    if (base.model.name, base.industries) != (mix.model.name, mix.industries):
        raise InputError(f"{base.label} and {mix.label} must have the same model and industries.")
    shared = _shared(base, base_part, parts, overrides)
    shared |= _changes(lineage(*overrides.added))
    policies = _policies(mix_part, shared)
    end = min(base.end, mix.end)
    queries = read_outcomes(of, replace(mix, end=end))

    values = np.empty((1 << len(policies), len(queries)))
    # Each warning is given once, under the label of the first combination that has it.
    found = {one.message: one for one in (*outcome_warnings(queries, mix.model), *_overlaps(policies, shared, parts))}
    meaningful_until = end
    for combination, row in enumerate(values):
        names = [name for n, name in enumerate(policies) if combination >> n & 1]
        label = " + ".join(names) or base.label
        active = shared.union(*(policies[name] for name in names))
        try:
            result = run_scenario(replace(_with_only(active, parts, overrides), end=end))
        except DefineError as error:
            error.args = (f"with {label}{' alone' if names else ''}, {error}",)
            raise
        row[:] = [query.of(result) for query in queries]
        # A note on the last year's trend bears the mix's name, so only the whole mix's is kept.
        for one in (one for one in result.diagnostics if not one.routine or combination == len(values) - 1):
            own = one._replace(details=("the accounts do not balance.",)) if one.level == "error" else one
            found.setdefault(one.message, own if one.level == "note" and not one.details else own.prefixed(label))
        meaningful_until = min(meaningful_until, result.meaningful_until)

    outcomes = {
        query.text: _split(query, levels, list(policies), meaningful_until)
        for query, levels in zip(queries, values.T.tolist())
    }
    late = [text for text, split in outcomes.items() if split.past_meaning]
    doubt = f"the shares of {listed(late, 3)} rest on runs that are meaningful only until {meaningful_until}."
    return Attribution(
        **study_fields(mix, [*found.values(), *[READS_PAST_MEANING(doubt, details=())] * bool(late)], base),
        base=base.label,
        mix=mix.label,
        policies=list(policies),
        outcomes=outcomes,
    )


def _split(query: Query, levels: Sequence[float], policies: Sequence[str], meaningful_until: int) -> Split:
    """Work out one outcome's Shapley shares. `levels` has the outcome of each combination."""
    count = len(policies)
    alone = {name: levels[1 << n] - levels[0] for n, name in enumerate(policies)}
    shapley = dict.fromkeys(policies, 0.0)
    for combination, level in enumerate(levels):
        for n, name in enumerate(policies):
            if not combination >> n & 1:
                # The policy is added right after this combination in 1 / odds of all orders of the policies.
                odds = count * comb(count - 1, combination.bit_count())
                shapley[name] += (levels[combination | 1 << n] - level) / odds
    total = levels[-1] - levels[0]
    return Split(
        title=query.title,
        unit=query.unit,
        base=levels[0],
        mix=levels[-1],
        total=total,
        alone=alone,
        interaction=total - sum(alone.values()),
        shapley=shapley,
        past_meaning=query.last_year > meaningful_until,
    )


def _with_only(active: set[object], parts: Sequence[Part], overrides: Overrides) -> Scenario:
    """The mix with the changes of the `active` files alone."""
    added = {identity(part): part for part in lineage(*overrides.added)}
    own = [part if identity(part) in active | added.keys() else _without_changes(part) for part in parts]
    mine = set(map(identity, parts))
    return merge([*own, *(part for key, part in added.items() if key not in mine)], parts[-1], overrides)


def _changes(parts: Sequence[Part]) -> set[object]:
    """The identities of the files that have a calibration, a shock or a steer."""
    return {identity(part) for part in parts if any(part.fields.data.get(key) for key in _CHANGES)}


def _overlaps(policies: dict[str, set[object]], shared: set[object], parts: Sequence[Part]) -> Iterator[Diagnostic]:
    for part in parts:
        holders = [name for name, files in policies.items() if identity(part) in files - shared]
        if len(holders) > 1:
            yield SHARED_POLICY(
                f"{part.label} is part of {' and of '.join(holders)}. Its effect counts in each alone, and the "
                "interaction takes the excess out again. To set it apart, make it the base."
            )


def _without_changes(part: Part) -> Part:
    kept = {key: value for key, value in part.fields.data.items() if key not in _CHANGES}
    return part._replace(fields=Fields(kept, part.fields.where))


def _settings(scenario: Scenario) -> object:
    return (
        scenario.program.inputs(scenario.calibration),
        actions(scenario.shocks),
        actions(scenario.steers),
    )


def _shared(base: Scenario, base_part: Part, parts: Sequence[Part], overrides: Overrides) -> set[object]:
    """Find the mix's files that make up the base. A stored result has no files, so settings are compared."""
    own = _changes(lineage(base_part))
    for candidate in own & _changes(parts), *(_changes(lineage(part)) for part in parts[:-1]):
        if _settings(_with_only(candidate, parts, overrides)) == _settings(base):
            return candidate
    raise InputError(
        f"{base.label} changes things that {parts[-1].label} does not build on: {listed(base.changes(), 3)}. "
        'Add it to the mix\'s "extends", first in the list, and give both the same "start".'
    )


def _policies(mix: Part, shared: set[object]) -> dict[str, set[object]]:
    """Map each policy's name to its files. The changes in the mix's own file count as a further policy."""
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
