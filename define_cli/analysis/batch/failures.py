"""Counts the runs of a batch that broke down, left a range or failed a check."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.run.batch import MemberStatus
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError, listed
from define_cli.result.studies import FLAGS
from define_cli.scenario import mistakes
from define_cli.scenario.scenario import Scenario


def flags_of(status: MemberStatus) -> dict[str, NDArray[np.int64]]:
    outside = np.logical_or.reduce([np.zeros_like(status.inconsistent), *status.outside.values()])
    return dict(
        zip(FLAGS, (np.maximum(status.broke, 0), outside.astype(np.int64), status.inconsistent.astype(np.int64)))
    )


@dataclass
class FailureCounts:
    """Counts of members by what befell them, and the first member of each kind."""

    members: int = 0
    broke_down: Counter[int] = field(default_factory=Counter)
    out_of_range: int = 0
    by_name: Counter[str] = field(default_factory=Counter)
    inconsistent: int = 0
    first: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, status: MemberStatus) -> "FailureCounts":
        _, outside, _ = flags_of(status).values()
        kinds = {"broke_down": status.broke >= 0, "out_of_range": outside > 0, "inconsistent": status.inconsistent}
        return cls(
            len(status.broke),
            Counter(status.broke[status.broke >= 0].tolist()),
            int(outside.sum()),
            Counter({name: int(mask.sum()) for name, mask in status.outside.items()}),
            int(status.inconsistent.sum()),
            {kind: int(mask.argmax()) for kind, mask in kinds.items() if mask.any()},
        )

    def extend(self, later: "FailureCounts") -> None:
        self.first = {kind: self.members + n for kind, n in later.first.items()} | self.first
        self.members += later.members
        self.broke_down += later.broke_down
        self.out_of_range += later.out_of_range
        self.by_name += later.by_name
        self.inconsistent += later.inconsistent

    @property
    def consistent(self) -> bool:
        """False if every member that got through failed a check, which then is the scenario's fault, not a draw's."""
        return self.inconsistent < self.members - self.broke_down.total()

    def to_dict(self) -> dict[str, Any]:
        return {
            "broke_down": self.broke_down.total(),
            "broke_down_by_year": {str(year): count for year, count in sorted(self.broke_down.items())},
            "out_of_range": self.out_of_range,
            "out_of_range_by_name": dict(self.by_name.most_common()),
            "inconsistent": self.inconsistent,
            "first": dict(sorted(self.first.items())),
        }

    def warnings(self, noun: str, single: Callable[[int], tuple[Scenario, str]]) -> list[str]:
        """A sentence for each kind of trouble. `single` gives a member as a scenario, and a name for it.

        Raises the first member's error if none got through.
        """

        def some(count: int) -> str:
            return f"{count:,} of {self.members:,} {noun} ({100 * count / self.members:.3g}%)"

        names = listed((f"{name} in {count:,}" for name, count in self.by_name.most_common()), 5)
        texts = {
            "broke_down": f"{some(self.broke_down.total())} broke down, from {min(self.broke_down, default=0)} on",
            "out_of_range": f"{some(self.out_of_range)} left a meaningful range: {names}",
            "inconsistent": f"{some(self.inconsistent)} failed a redundant equation or an identity",
        }
        found = []
        for kind in filter(self.first.__contains__, texts):
            scenario, name = single(self.first[kind])
            try:
                if kind == "broke_down":
                    simulate(scenario.program, scenario.calibration, scenario.end)
                found.append(f"{texts[kind]}. The first is {name}.")
            except DefineError as error:
                if self.broke_down.total() == self.members:
                    error.args = (f"all {self.members:,} {noun} broke down. In the first, {name}, {error}",)
                    error.warn(mistakes.before_run(scenario))
                    raise
                found.append(f"{texts[kind]}. In the first, {name}, {error}")
        return found
