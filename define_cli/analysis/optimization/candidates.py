"""An optimisation problem, and what the runs of its candidate settings give."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.executors import Workers
from define_cli.analysis.batch.lost import is_lost
from define_cli.analysis.batch.settings import Driver, Outcomes, VariedInput
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.optimization.criteria import Criterion, Statistic, Values, shortfall
from define_cli.analysis.optimization.equalities import Equality
from define_cli.analysis.optimization.window import Window
from define_cli.analysis.query import Point, Query
from define_cli.engine.language.operations import Array
from define_cli.scenario.scenario import Scenario


class Members(NamedTuple):
    """One candidate's members. Both mappings are by the statistic's name."""

    values: dict[str, Array]  # NaN for a member that is lost: it broke down, lost its meaning, or has no value
    shortfalls: dict[str, Array]  # by how much each member misses a probability's test
    lost: int


@dataclass(frozen=True, eq=False)
class Problem:
    """An optimisation problem. `bounds` has each lever's low and high. `draws` is None if no formula has
    a statistic.
    """

    scenario: Scenario
    levers: tuple[VariedInput, ...]
    bounds: Array
    objectives: tuple[Criterion, ...]
    constraints: tuple[Criterion, ...]
    equalities: tuple[Equality, ...]
    draws: Draws | None
    members: int
    seed: int

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return self.objectives + self.constraints

    @property
    def statistics(self) -> dict[str, Statistic]:
        return {name: statistic for criterion in self.criteria for name, statistic in criterion.statistics.items()}

    @cached_property
    def points(self) -> list[Point]:
        """The values of the single run that the criteria read."""
        return list(dict.fromkeys(point for criterion in self.criteria for point in criterion.query.points.values()))

    @cached_property
    def single(self) -> Driver:
        return Driver.of(self.scenario, [*map(Query.at, self.points)])

    @cached_property
    def drawn(self) -> Driver:
        """The driver for members. Its queries are the statistics', followed by the shortfall of each probability's
        test.
        """
        tests = [query for function, query, _ in self.statistics.values() if function == "prob"]
        queries = [one.query for one in self.statistics.values()] + [q._replace(expr=shortfall(q.expr)) for q in tests]
        return Driver.of(self.scenario, queries, draws=self.draws)

    @property
    def ranges(self) -> Window:
        return Window(*self.bounds.T)

    def run_single(self, pool: Workers, settings: Array) -> tuple[Values, Array]:
        """The levers and the single run's values for each row of `settings`, and the years that it has lost."""
        outcomes = Outcomes.joined(list(self.single.run(pool, dict(zip(self.levers, settings.T)))))
        names: list[str | Point] = [*(lever.name for lever in self.levers), *self.points]
        years_lost = self.scenario.end - outcomes.meaningful_until.astype(np.float64)
        return dict(zip(names, [*settings.T, *outcomes.values])), years_lost

    def run_members(self, pool: Workers, settings: Array, members: range) -> Iterator[Members]:
        """Run the members for each row of `settings` in turn, all on the same draws."""
        names = list(self.statistics)
        tests = [name for name, statistic in self.statistics.items() if statistic.function == "prob"]
        for outcomes in self.drawn.run(pool, dict(zip(self.levers, settings.T)), members):
            is_out = is_lost(outcomes.values, outcomes.meaningful_until, by=self.scenario.end)
            values = np.where(is_out, np.nan, outcomes.values)
            for rows in values.reshape(len(values), -1, len(members)).swapaxes(0, 1):
                lost = int(np.isnan(rows[: len(names)]).any(axis=0).sum())
                yield Members(dict(zip(names, rows)), dict(zip(tests, rows[len(names) :])), lost)
