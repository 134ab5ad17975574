"""What an optimisation returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from define_cli.analysis.optimization.sample import Estimate
from define_cli.diagnostics import Code
from define_cli.errors import InputError, aside, listed
from define_cli.numbers import factor, shown_unit, with_error
from define_cli.result.replacing import save_scenario
from define_cli.result.studies.ensemble import chance_doubt, chance_figure, chance_in_words
from define_cli.result.studies.front import Front
from define_cli.result.studies.study import SAMPLING_ERROR, Study
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd


INFEASIBLE = Code("infeasible", "error", "No setting that was tried meets the constraints with a meaningful run.")


class Lever(NamedTuple):
    title: str
    unit: str
    low: float
    high: float
    value: float

    @property
    def at_bound(self) -> Literal["low", "high"] | None:
        close = 1e-7 * min(self.high - self.low, max(abs(self.value), 1))
        return "low" if self.value - self.low <= close else "high" if self.high - self.value <= close else None


class Objective(NamedTuple):
    """An objective at the answer. With statistics, `value` is from the fresh draws; without, `search` and `fresh` are
    None.
    """

    formula: str
    sense: str
    title: str
    unit: str
    value: float
    search: Estimate | None
    fresh: Estimate | None
    statistic: str  # such as prob(X@2030 < 2), if `value` is that of one statistic; else empty


class Constraint(NamedTuple):
    """A constraint at the answer. `value` is its limited side, which `value_of` names if it has several comparisons."""

    test: str
    met: bool
    binding: bool
    value_of: str
    value: float
    search: Estimate | None
    fresh: Estimate | None
    statistic: str  # such as prob(X@2030 < 2), if `value` is that of one statistic; else empty
    unit: str = ""


class Sampling(NamedTuple):
    """The members in the search and in the check, and how many of each broke down or lost their meaning."""

    members: int
    fresh_members: int
    lost: int
    fresh_lost: int


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Study):
    """The best setting that `optimize` found, or the nearest miss. A better one may exist.

    Attributes
    ----------
    status : str
        "found", or "infeasible" if no setting that was tried meets every constraint with a meaningful run.
    settings : dict of str to float
        Each lever's value, in the model's own units. With two objectives, those of the front's compromise: the point
        nearest to having both at their best.
    levers : dict
        Each lever's `title`, `unit`, `low`, `high`, `value` and `at_bound`.
    objectives, constraints : list
        Each has a `value`; a constraint also has `met` and `binding`. Under uncertainty, `search` and `fresh` hold
        the value with its standard error on the search's draws and on fresh ones, and `value` is the fresh one.
    front : Front or None
        The trade-off, if there are two objectives. `plot` draws it.
    scenario : Scenario
        The scenario at `settings`, for `run` or `ensemble`.
    frame : pandas.DataFrame
        A row for each lever, or for each point of the front.
    at_edge_of_meaning : bool
        True if settings right beside the answer break down or lose their meaning.
    probabilities : list of dict
        For each prob(), its `range` on the fresh draws: with the lost members all failing its test, and all passing.
    footnote : str or None
        If members broke down or lost their meaning: how they count, which is not as in `ensemble`.
    warnings : list of str

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.optimize("flat_carbon_tax", {"tax": (50, 1000)}, "tax", subject_to="TEMP@2100 <= 2")
    >>> found.status, round(found.settings["tax"]), found.constraints[0].binding
    ('found', 387, True)
    """

    kind = "front"
    scenario: Scenario
    status: Literal["found", "infeasible"]
    levers: dict[str, Lever]
    objectives: list[Objective]
    constraints: list[Constraint]
    front: Front | None
    at_edge_of_meaning: bool
    sampling: Sampling | None
    seed: int
    candidates: int
    runs: int
    probabilities: list[dict[str, Any]]
    footnote: str | None = None

    @property
    def settings(self) -> dict[str, float]:
        return {name: lever.value for name, lever in self.levers.items()}

    @property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        if self.front:
            return self.front.frame
        rows = [{**lever._asdict(), "at_bound": lever.at_bound} for lever in self.levers.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self.levers), name="lever"))

    def save(self, path: Name) -> None:
        """Writes the answer as a scenario in TOML, or the front of two objectives as Parquet."""
        if self.status != "found":
            raise InputError("no setting met the constraints, so there is no answer to write.")
        if self.front:
            self.front.save(path)
        else:
            save_scenario(path, self.scenario)

    @property
    def ranges_in_words(self) -> list[str]:
        """A sentence for each probability that lost members could change."""
        found = filter(chance_doubt, self.probabilities)
        return [f"On the fresh draws, {one['test']} is {chance_in_words(one, 1)}." for one in found]

    def _figures(self) -> dict[str, Any]:
        found = {
            "status": self.status,
            "settings": self.settings,
            "levers": {name: {**lever._asdict(), "at_bound": lever.at_bound} for name, lever in self.levers.items()},
            "objectives": [_as_dict(objective) for objective in self.objectives],
            "constraints": [_as_dict(constraint) for constraint in self.constraints],
            "at_edge_of_meaning": self.at_edge_of_meaning,
            "sampling": self.sampling._asdict() if self.sampling else None,
            "footnote": self.footnote,
            "seed": self.seed,
            "candidates": self.candidates,
            "runs": self.runs,
            "probabilities": self.probabilities,
        }
        return found | ({"front": self.front.points() if self.front else []} if len(self.objectives) == 2 else {})

    def _headline(self) -> str:
        if self.front:
            return self.front._headline()
        settings = ", ".join(f"{name} = {value:.5g}" for name, value in self.settings.items())
        verdict = "the best found is" if self.status == "found" else "infeasible; the nearest miss is"
        return f"{self.scenario.caption}: {verdict} {settings}"

    def _title(self) -> str:
        what = "trade-off found" if self.front else "best setting found" if self.status == "found" else "nearest miss"
        return f"{self.scenario.caption}: the {what}"

    def _tables(self) -> list[Table]:
        tables = [Table(title=f"N{failure.message[1:]}") for failure in INFEASIBLE.among(self.diagnostics)]
        if self.front:
            star = (
                "* The compromise: nearest to having both objectives at their best. What follows is about this point."
            )
            tables += [*self.front._tables(self.settings), Table(notes=[star])]
        rows = []
        for name, (title, unit, low, high, value) in self.levers.items():
            span = f"{low * factor(unit):g} to {high * factor(unit):g}"
            rows.append([name, (title + aside(shown_unit(unit))).strip(), span, with_error(value, 0, unit)])
        levers = Table(["Lever", "", "Range", "Value"], rows, words=2)
        return [*tables, levers, self._criteria_table(), Table(notes=list(self._findings()))]

    def _criteria_table(self) -> Table:
        labelled: list[tuple[str, Objective | Constraint]] = [
            (f"{objective.sense.capitalize()} {objective.formula}", objective) for objective in self.objectives
        ]
        for constraint in self.constraints:
            shown = f" (value of {constraint.value_of})" if constraint.value_of else ""
            labelled.append((f"{'Met' if constraint.met else 'NOT met'}: {constraint.test}{shown}", constraint))
        if self.sampling is None:
            return Table(["", "Value"], [[label, with_error(one.value, 0, one.unit)] for label, one in labelled])
        rows = [
            [label, *(with_error(*(draws or Estimate(one.value, 0)), one.unit) for draws in (one.search, one.fresh))]
            for label, one in labelled
        ]
        ranges = {chance["test"]: chance for chance in filter(chance_doubt, self.probabilities)}
        for row, (_, one) in zip(rows, labelled):
            if one.statistic in ranges:
                row[1:] = row[1].partition(" ±")[0] + " at worst", chance_figure(ranges[one.statistic], 1)
        counts, notes = self.sampling, [*self.ranges_in_words, *filter(None, [self.footnote])]
        header = ["", f"Search,\n{counts.members:,} draws", f"Check, {counts.fresh_members:,}\nfresh draws"]
        return Table(header, rows, notes)

    def _findings(self) -> Iterator[str]:
        if self.status == "found" and self.constraints:
            binding = [constraint.test for constraint in self.constraints if constraint.binding]
            yield f"Binding: {'; '.join(binding)}." if binding else "No constraint binds."
        bounds = [f"{name} ({lever.at_bound})" for name, lever in self.levers.items() if lever.at_bound]
        yield f"At a bound: {listed(bounds, 20)}. A wider range may do better." if bounds else "No lever is at a bound."
        if self.sampling:
            yield SAMPLING_ERROR
        yield (
            f"The search tried {self.candidates:,} settings in {self.runs:,} runs, with seed {self.seed}. "
            "It cannot prove that there is no better one."
        )


def _as_dict(criterion: Objective | Constraint) -> dict[str, Any]:
    return {key: v._asdict() if isinstance(v, Estimate) else v for key, v in criterion._asdict().items()}
