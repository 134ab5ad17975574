"""A scenario in the form that travels to workers, and the account of what befell its members."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.query import Point
from define_cli.engine.batch import Batch, Fates
from define_cli.engine.operations import Array, Value
from define_cli.engine.program import size_name
from define_cli.engine.shock import Shock
from define_cli.engine.simulate import simulate
from define_cli.errors import DefineError, listed
from define_cli.result.result import stored_part
from define_cli.result.studies import FLAGS
from define_cli.scenario import lint
from define_cli.scenario.resolve import merge
from define_cli.scenario.scenario import Scenario

_CHUNK = 16_384  # members in one array: enough to hide NumPy's overhead, few enough to stay in the cache
_CHUNK_VALUES = 28_000_000


class Job(NamedTuple):
    """The cells to compute for a scenario. Each name in `noisy` gets one more shock, whose size changes yearly."""

    toml: str
    cells: tuple[Point, ...]
    noisy: tuple[str, ...] = ()

    def run(self, inputs: Mapping[str, Value], out: Array, noise: Sequence[Array] = ()) -> Fates:
        scenario, batch = _compiled(self)
        first = len(scenario.shocks) - len(self.noisy)
        moving = {size_name(first + n): path for n, path in enumerate(noise)}
        return batch.run({**scenario.calibration, **inputs}, out, moving)


@lru_cache(maxsize=4)
def _compiled(job: Job) -> tuple[Scenario, Batch]:
    part = stored_part("the job", job.toml)
    scenario = merge([part], part)
    noise = tuple(Shock(target, scenario.years[1], None, "add", 0.0) for target in job.noisy)
    scenario = replace(scenario, shocks=scenario.shocks + noise)
    return scenario, Batch(scenario.program, job.cells, scenario.end)


def chunk_size(scenario: Scenario, rows: int) -> int:
    """A power of two that depends on the work alone, so that results do not depend on the number of workers."""
    system = scenario.program.years
    per_member = rows + len(scenario.program.names) * (1 + system.depth)
    return min(_CHUNK, 1 << max((_CHUNK_VALUES // per_member).bit_length() - 1, 4))


def flags_of(fates: Fates) -> dict[str, NDArray[np.int64]]:
    outside = np.logical_or.reduce([np.zeros_like(fates.inconsistent), *fates.outside.values()])
    return dict(zip(FLAGS, (np.maximum(fates.broke, 0), outside.astype(np.int64), fates.inconsistent.astype(np.int64))))


@dataclass
class Tally:
    """Counts of members by what befell them, and the first member of each kind."""

    members: int = 0
    broke_down: Counter[int] = field(default_factory=Counter)
    out_of_range: int = 0
    by_name: Counter[str] = field(default_factory=Counter)
    inconsistent: int = 0
    first: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, fates: Fates) -> "Tally":
        _, outside, _ = flags_of(fates).values()
        kinds = {"broke_down": fates.broke >= 0, "out_of_range": outside > 0, "inconsistent": fates.inconsistent}
        return cls(
            len(fates.broke),
            Counter(fates.broke[fates.broke >= 0].tolist()),
            int(outside.sum()),
            Counter({name: int(mask.sum()) for name, mask in fates.outside.items()}),
            int(fates.inconsistent.sum()),
            {kind: int(mask.argmax()) for kind, mask in kinds.items() if mask.any()},
        )

    def extend(self, later: "Tally") -> None:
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
                    error.warn(lint.before_run(scenario))
                    raise
                found.append(f"{texts[kind]}. In the first, {name}, {error}")
        return found
