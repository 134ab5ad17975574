"""An ensemble's yearly quantiles, and their Parquet file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.model.fields import Fields
from define_cli.errors import aside
from define_cli.numbers import PAST_MEANING, change_unit, figures, percent, shown_unit
from define_cli.result.studies.study import (
    SAMPLING_ERROR,
    Measure,
    StoredStudy,
    stored_fields,
    stored_measure,
    troubles_in_words,
)
from define_cli.scenario.overrides import with_suffix
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

    from define_cli.result.formats.parquet import Stored


EFFECT = " effect"  # no name in a model has a space


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(StoredStudy):
    """The yearly quantiles of a scenario's runs on random draws, from `ensemble` or `read`.

    Attributes
    ----------
    frame : pandas.DataFrame
        A column for each variable, and with a base one named "NAME effect", in the model's own units. It is indexed by
        the quantile's level and the year.
    probabilities : list of dict
        For each test: its `probability`, its `standard_error`, and the counts behind them. `range` has the
        probability if the test failed, and if it held, in every member that had collapsed by then.
    outcomes : list of dict
        For each `formula` in `of`: its `mean`, and by level its `quantiles` and the means of its tails, `mean_above`
        (the expected shortfall) and `mean_below`. With a base, `effect` has the same for the scenario minus the base.
    past_meaning : dict of int to int
        For each year, how many of the members in its quantiles have left a range without which they mean nothing.
    members : int
        The number of runs.
    years : range
    quantiles : tuple of float
        The levels, from 0 to 1.
    levels, effects : dict of str to Measure
        Each variable's title, unit and values, with a row for each quantile and a column for each year. `effects` are
        those of the scenario minus its base, member by member, and are empty without a base.
    label, base : str
        The short names of the scenario and of its base. `caption` and `base_caption` add any overrides.
    diagnostics : list
        The errors, warnings and notes, each with a stable `code`, a `level` and a `message`.
    warnings, brief_warnings, notes : list of str
        The same as sentences. `warnings` counts all ranges together; `brief_warnings` leaves the soft ones to `notes`.
    consistent : bool
        False if an identity fails in every member, or a matrix both in the scenario's single run and in member 0.

    Examples
    --------
    >>> import define_cli
    >>> spread = define_cli.ensemble("parameter_uncertainty", 200, variables=["TEMP"], quantiles=[0.1, 0.9])
    >>> spread.frame.xs(2100, level="year")["TEMP"].round(1).tolist()
    [2.9, 3.4]
    >>> spread.save("spread.parquet")
    """

    kind = "ensemble"
    base: str
    members: int
    years: range
    quantiles: tuple[float, ...]
    levels: Mapping[str, Measure]
    effects: Mapping[str, Measure]

    @property
    def keys(self) -> list[str]:
        return ["quantile level", "year"]

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        measures = {**self.levels, **{name + EFFECT: effect for name, effect in self.effects.items()}}
        columns: dict[str, NDArray[Any]] = {
            "year": np.tile(self.years, len(self.quantiles)),
            "quantile level": np.repeat(self.quantiles, len(self.years)),
        }
        meanings = {"year": ("year", "Calendar year"), "quantile level": ("share", "Share of members below the value")}
        columns.update({name: measure.values.ravel() for name, measure in measures.items()})
        return columns, meanings | {name: (measure.unit, measure.title) for name, measure in measures.items()}

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """Indexed by quantile and year."""
        import pandas as pd

        return pd.DataFrame(self._columns()[0]).set_index(self.keys)

    @property
    def probabilities(self) -> list[dict[str, Any]]:
        return list(self.about["probabilities"])

    @property
    def outcomes(self) -> list[dict[str, Any]]:
        return list(self.about.get("outcomes", ()))

    def outcome_table(self, effect: bool = False) -> Table:
        """Tabulate each outcome's quantiles and expected shortfalls; with `effect`, for the scenario minus its base."""
        rows, late = [], False
        for outcome in self.outcomes:
            if (found := outcome["effect"] if effect else outcome) and found["mean"] is not None:
                values = [found["mean"], *found["quantiles"].values(), *found["mean_above"].values()]
                mean, *cells = figures(values, outcome["unit"], signed=effect)
                unit = (change_unit if effect else shown_unit)(outcome["unit"])
                mark = PAST_MEANING * bool(found["past_meaning"])
                rows.append([outcome["label"] + aside(unit) + mark, mean, *cells[: len(self.quantiles)]])
                rows.append(["  mean above that", "", *cells[len(self.quantiles) :]])
                late |= bool(mark)
        notes = ["The mean above a quantile is the expected shortfall: at 95%, the mean of the highest 5% of the runs."]
        notes += [f"{PAST_MEANING} This includes runs that had lost their meaning by then."] * late
        header = ["Effect on" if effect else "Outcome", "Mean", *(f"{100 * level:g}%" for level in self.quantiles)]
        return Table(header, rows, notes * bool(rows))

    @property
    def base_caption(self) -> str:
        return with_suffix(self.base, tuple(self.about.get("base_overrides", ())))

    @property
    def policy_start(self) -> int | None:
        """The first year in which a shock acts; None if there is no shock, or an older file did not record it."""
        return self.about.get("policy_start")

    @property
    def past_meaning(self) -> dict[int, int]:
        """The number of members that have lost their meaning, by year. Empty if an older file did not record it."""
        return dict(zip(self.years, self.about["troubles"].get("past_meaning", ())))

    def _headline(self) -> str:
        against = f" against {self.base_caption}" if self.base else ""
        return f"{self.caption}{against}: {self.members:,} members, {self.years[0]}-{self.years[-1]}"

    def _title(self) -> str:
        return f"{self.caption}: {self.members:,} members, seed {self.about['seed']}"

    def _tables(self, years: Sequence[int] = ()) -> list[Table]:
        """The quantiles in `years`, by default the last; then the outcomes, the probabilities and the failures."""
        counts = [(self.caption, self.about["troubles"])]
        counts += [(self.base_caption, self.about["base_troubles"])] if self.base else []
        tables = [self._quantile_table(self.levels, year, counts[:1]) for year in years or self.years[-1:]]
        if self.effects:
            tables.append(Table(title=f"Effect: {self.caption} minus {self.base_caption}, on the same draws"))
            tables += [self._quantile_table(self.effects, year, counts) for year in years or self.years[-1:]]
        tables += [table for table in (self.outcome_table(), self.outcome_table(effect=True)) if table.cells]
        for answer in self.probabilities:
            in_base = [f"  in {self.base_caption} = {chance_in_words(answer['base'], 1)}"] if answer["base"] else []
            tables.append(Table(title=f"P({answer['test']}) = {chance_in_words(answer, 1)}", notes=in_base))
        notes = [SAMPLING_ERROR] * any(one["standard_error"] and not chance_doubt(one) for one in self.probabilities)
        notes += [f"Members{f' of {name}' * bool(self.base)}: {troubles_in_words(own)}" for name, own in counts]
        if any(own["broke_down"] for _, own in counts):
            notes.append("A year's quantiles are those of the members still running then.")
        error = self.about["rank_error"]
        notes.append(
            f"Quantiles are within {100 * error:.2g} percentiles of exact." if error else "Quantiles are exact."
        )
        return [*tables, Table(notes=notes)]

    def _quantile_table(self, measures: Mapping[str, Measure], year: int, counts: Sequence[tuple[str, Any]]) -> Table:
        """One year's quantiles. `counts` has the caption and the `troubles` of each scenario behind them."""
        effect, column, rows = measures is self.effects, self.years.index(year), []
        for name, (title, unit, values) in measures.items():
            label = ", ".join(filter(None, [title, (change_unit if effect else shown_unit)(unit)]))
            rows.append([label, name * (name != title), *figures(values[:, column], unit, signed=effect)])
        lost = ((name, own["past_meaning"][column]) for name, own in counts if "past_meaning" in own)
        past = " and ".join(f"{count:,} of the members" + f" of {name}" * effect for name, count in lost if count)
        title = f"{'Effect' if effect else 'Quantiles'} in {year}{PAST_MEANING * bool(past)}"
        notes = [f"{PAST_MEANING} These include {past} that had lost their meaning by {year}."] * bool(past)
        return Table([title, "Name", *(f"{100 * level:g}%" for level in self.quantiles)], rows, notes, words=2)

    def _csv_rows(self) -> Iterator[list[object]]:
        yield ["variable", "measure", "unit", "year", *(f"q{level:g}" for level in self.quantiles)]
        for kind, measures in ("level", self.levels), ("effect", self.effects):
            for name, measure in measures.items():
                for year, values in zip(self.years, measure.values.T.tolist()):
                    yield [name, kind, measure.unit, year, *values]
        for outcome in self.outcomes:
            for kind, found in ("level", outcome), ("effect", outcome["effect"]):
                for key, suffix in {"quantiles": "", "mean_above": ", mean above"}.items() if found else ():
                    yield [outcome["formula"], kind + suffix, outcome["unit"], "", *found[key].values()]

    def _figures(self) -> dict[str, Any]:
        def listing(measures: Mapping[str, Measure], means: Mapping[str, Any]) -> dict[str, Any]:
            return {
                name: {
                    "label": measure.title,
                    "unit": measure.unit,
                    "quantiles": {f"{q:g}": row for q, row in zip(self.quantiles, measure.values.tolist())},
                    "mean": means[name],
                }
                for name, measure in measures.items()
            }

        means = self.about["means"]
        return {
            **self._recorded(),
            "years": list(self.years),
            "variables": listing(self.levels, means),
            "effects": listing(self.effects, {name: means[name + EFFECT] for name in self.effects}),
        }


def chance_figure(found: Mapping[str, Any], decimals: int = 0) -> str:
    """Format one of an ensemble's probabilities in percent, or as a range if lost members could change it."""
    low, high = (percent(end, decimals) for end in found["range"])
    return low if low == high or low.startswith("over") else high if high.startswith("under") else f"{low} to {high}"


def chance_doubt(found: Mapping[str, Any]) -> str:
    """Say why a probability is shown as a range; empty if it is a single figure."""
    low, high = found["range"]
    return f"{percent(high - low)} of the runs collapse" if high > low else ""


def chance_in_words(found: Mapping[str, Any], decimals: int = 0) -> str:
    """A probability with its standard error, or its range with the reason."""
    figure, error = chance_figure(found, decimals), found.get("standard_error")
    if doubt := chance_doubt(found):
        return f"{figure}: {doubt}"
    return f"{figure} ± {100 * error:.2g}" if error else figure


def _with_range(found: Mapping[str, Any], members: int) -> dict[str, Any]:
    """Add the key `range` to a probability from an older file, working it out from the stored counts."""
    late = found.get("holds_past_meaning", 0)
    sure, lost = found["holds"] - late, found.get("past_meaning", late) + found["unknown"]
    base = {"base": _with_range(found["base"], members)} if found.get("base") else {}
    return {"range": [sure / members, (sure + lost) / members], **found, **base}


def read(stored: "Stored", about: Fields, label: str) -> Ensemble:
    columns = dict(stored.columns)
    years, levels_by_row = columns.pop("year"), columns.pop("quantile level")
    quantiles, span = np.unique(levels_by_row), range(int(years.min()), int(years.max()) + 1)
    if len(span) * len(quantiles) != len(years) or (years != np.tile(span, len(quantiles))).any():
        raise ValueError
    measures = {name: stored_measure(stored, name, v.reshape(len(quantiles), len(span))) for name, v in columns.items()}
    levels = {name: measure for name, measure in measures.items() if not name.endswith(EFFECT)}
    effects = {name.removesuffix(EFFECT): measure for name, measure in measures.items() if name not in levels}
    members = int(about.number("members"))
    return Ensemble(
        **stored_fields(about, label),
        base=about.text("base"),
        members=members,
        years=span,
        quantiles=tuple(quantiles.tolist()),
        levels=levels,
        effects=effects,
        about={**about.data, "probabilities": [_with_range(one, members) for one in about.data["probabilities"]]},
    )
