"""A scenario in the form that travels to workers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from define_cli.analysis.query import Point
from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.program import size_name
from define_cli.engine.language.expr import Expr
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.shock import Shock
from define_cli.engine.run.batch import Batch, BatchRun
from define_cli.engine.run.on_sets import ArrayBatch, ArrayBatchRun, suits_arrays
from define_cli.engine.run.status import MemberStatus
from define_cli.scenario.resolve import stored_scenario
from define_cli.scenario.scenario import Scenario

_CHUNK = 16_384  # enough members in one array to hide NumPy's overhead, and few enough to stay in the cache
_CHUNK_VALUES = 28_000_000
_LARGE_CHUNK_TERMS = 10_000_000
_BRIEF_MEMBERS, _BRIEF_EQUATIONS, _BRIEF_YEARS = 4_000, 100, 100


class Job(NamedTuple):
    """The cells to compute for a scenario. Each name in `noisy` gets one more shock, whose size changes yearly.

    A cell may name one of `formulas`, which are pairs of a name and an expression. A `brief` job runs on NumPy.
    """

    toml: str
    cells: tuple[Point, ...]
    noisy: tuple[str, ...] = ()
    formulas: tuple[tuple[str, Expr], ...] = ()
    brief: bool = False

    @property
    def is_compiled(self) -> bool:
        """Whether the job runs as machine code in this process."""
        return self._prepare()[1].compiled is not None

    def start(self, inputs: Mapping[str, Value], count: int, noise: Sequence[Array] = ()) -> BatchRun | ArrayBatchRun:
        """Calibrates `count` members. Each input is one number for all, or has one for each."""
        scenario, batch = self._prepare()
        first = len(scenario.shocks) - len(self.noisy)
        moving = {size_name(first + n): path for n, path in enumerate(noise)}
        if isinstance(batch, ArrayBatch):
            return ArrayBatchRun(batch, {**scenario.calibration, **inputs}, count, moving)
        return BatchRun(batch, {**scenario.calibration, **inputs}, count, moving)

    def run(self, inputs: Mapping[str, Value], out: Array, noise: Sequence[Array] = ()) -> MemberStatus:
        """Fills `out`, which has a row for each cell and a column for each member, with NaN from a breakdown on."""
        return self.start(inputs, out.shape[1], noise).fill(out)

    def _prepare(self) -> tuple[Scenario, Batch | ArrayBatch]:
        return _prepared(self, not self.brief and native.available())


@lru_cache(maxsize=8)
def _prepared(job: Job, compiled: bool) -> tuple[Scenario, Batch | ArrayBatch]:
    scenario = stored_scenario("the job", job.toml)
    noise = tuple(Shock(target, scenario.years[1], None, "add", 0.0) for target in job.noisy)
    scenario = replace(scenario, shocks=scenario.shocks + noise)
    if suits_arrays(scenario.model):
        return scenario, ArrayBatch(scenario.program, job.cells, scenario.end, dict(job.formulas))
    return scenario, Batch(scenario.program, job.cells, scenario.end, dict(job.formulas), compiled)


def chunk_size(scenario: Scenario, rows: int) -> int:
    """How many members a worker takes at once, when each keeps `rows` values.

    It is a power of two that depends on the work alone, so that results do not depend on the number of workers.
    """
    if suits_arrays(scenario.model):
        # Any entry may come to differ between members, and the largest are computed with temporary copies.
        widest = max(family.breadth for family in scenario.model.quantities.families)
        fitting = min(_CHUNK_VALUES // (rows + 4 * len(scenario.program.names)), _LARGE_CHUNK_TERMS // widest)
        return min(_CHUNK, 1 << max(fitting.bit_length() - 1, 4))
    system = scenario.program.years
    per_member = rows + len(scenario.program.names) * (1 + system.depth)
    return min(_CHUNK, 1 << max((_CHUNK_VALUES // per_member).bit_length() - 1, 4))


def is_brief(scenario: Scenario, members: int) -> bool:
    """Whether NumPy would finish this many members in less time than it takes to load LLVM and compile."""
    program = scenario.program
    small = len(program.equations) <= _BRIEF_EQUATIONS and len(scenario.years) <= _BRIEF_YEARS
    return small and not program.model.is_large and members <= _BRIEF_MEMBERS and not program.years.loops
