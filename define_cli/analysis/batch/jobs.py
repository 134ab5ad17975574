"""A scenario in the form that travels to workers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from define_cli.analysis.query import Point
from define_cli.engine.compile.program import size_name
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.shock import Shock
from define_cli.engine.run.batch import Batch, MemberStatus
from define_cli.result.result import stored_part
from define_cli.scenario.resolve import merge
from define_cli.scenario.scenario import Scenario

_CHUNK = 16_384  # members in one array: enough to hide NumPy's overhead, few enough to stay in the cache
_CHUNK_VALUES = 28_000_000


class Job(NamedTuple):
    """The cells to compute for a scenario. Each name in `noisy` gets one more shock, whose size changes yearly."""

    toml: str
    cells: tuple[Point, ...]
    noisy: tuple[str, ...] = ()

    def run(self, inputs: Mapping[str, Value], out: Array, noise: Sequence[Array] = ()) -> MemberStatus:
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
