"""Counts the runs of a batch that broke down, left a range or failed a check, and says so in words."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.accounts import check_accounts, identities_of
from define_cli.engine.checks.breakdown import YearBreakdownError
from define_cli.engine.checks.ranges import LOST_MEANING, SOFT_RANGE, cause_in_words
from define_cli.engine.run.single import simulate
from define_cli.engine.run.status import MemberStatus
from define_cli.errors import DefineError, command, listed
from define_cli.result.assessed import UNBALANCED
from define_cli.result.studies.study import FLAGS
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario

BROKE_DOWN = Code("broke-down", "warning", "In some runs of many, an equation had no value or no solution.")
SOME_UNBALANCED = Code("some-unbalanced", "warning", "The accounts fail in some runs of many, and hold in others.")
SLOW_PATH = Code("slow-path", "note", "Some runs of many could not be made in machine code, and took longer.")


class SingleRun(NamedTuple):
    """One run of a batch as a scenario of its own, with its name and any command that runs it alone."""

    scenario: Scenario
    name: str
    call: str


SingleMember = Callable[[int], SingleRun]


def flags_of(status: MemberStatus) -> dict[str, NDArray[np.int64]]:
    """The columns of a sweep's or members file that record each run's failures."""
    columns = np.maximum(status.broke, 0), status.out_of_range, status.inconsistent
    return {name: column.astype(np.int64) for name, column in zip(FLAGS, columns)}


@dataclass
class FailureCounts:
    """Counts of members by kind of failure, and the first member of each kind.

    Of the members `out_of_range`, some `lost_meaning`, and the others left only soft ranges. Members check only
    identities, so `diagnostics` fills in the last three fields from a single run.
    """

    members: int = 0
    broke_down: Counter[int] = field(default_factory=Counter)  # by the year
    out_of_range: int = 0
    by_name: Counter[str] = field(default_factory=Counter)
    lost_meaning: Counter[int] = field(default_factory=Counter)  # by the first year without meaning
    meaningful_until: Counter[int] = field(default_factory=Counter)  # of all members
    inconsistent: int = 0
    first: dict[str, int] = field(default_factory=dict)
    slow: Counter[str] = field(default_factory=Counter)  # by the reason
    has_identities: bool = True
    unbalanced: str = ""  # the first failure in the accounts of the scenario's single run
    members_unbalanced: bool = False  # whether a member's accounts fail too

    @classmethod
    def of(cls, status: MemberStatus) -> "FailureCounts":
        kinds = {
            "broke_down": status.broke >= 0,
            "out_of_range": status.out_of_range,
            "lost_meaning": status.lost_meaning,
            "inconsistent": status.inconsistent,
        }
        return cls(
            members=len(status.broke),
            broke_down=_tally(status.broke[kinds["broke_down"]]),
            out_of_range=int(kinds["out_of_range"].sum()),
            by_name=Counter({name: int(mask.sum()) for name, mask in status.outside.items()}),
            lost_meaning=_tally(status.meaningful_until[status.lost_meaning] + 1),
            meaningful_until=_tally(status.meaningful_until),
            inconsistent=int(status.inconsistent.sum()),
            first={kind: int(mask.argmax()) for kind, mask in kinds.items() if mask.any()},
            slow=Counter(status.slow),
        )

    def extend(self, later: "FailureCounts") -> None:
        self.first = {kind: self.members + n for kind, n in later.first.items()} | self.first
        self.members += later.members
        self.broke_down += later.broke_down
        self.out_of_range += later.out_of_range
        self.by_name += later.by_name
        self.lost_meaning += later.lost_meaning
        self.meaningful_until += later.meaningful_until
        self.inconsistent += later.inconsistent
        self.slow += later.slow

    @property
    def consistent(self) -> bool:
        """False if the accounts fail because of the scenario itself, and not only for some draws."""
        return self.inconsistent < self.members - self.broke_down.total() and not self.members_unbalanced

    def running(self, year: int) -> int:
        """The members that have values in a year."""
        return self.members - sum(count for broke, count in self.broke_down.items() if broke <= year)

    def past_meaning(self, year: int) -> int:
        """The members that have values in a year, although these no longer mean anything."""
        return self.running(year) - sum(count for last, count in self.meaningful_until.items() if last >= year)

    def to_dict(self) -> dict[str, Any]:
        return {
            "broke_down": self.broke_down.total(),
            "broke_down_by_year": _by_year(self.broke_down),
            "out_of_range": self.out_of_range,
            "out_of_range_by_name": dict(self.by_name.most_common()),
            "lost_meaning": self.lost_meaning.total(),
            "lost_meaning_by_year": _by_year(self.lost_meaning),
            "only_soft_ranges": self.out_of_range - self.lost_meaning.total(),
            "inconsistent": self.inconsistent,
            "has_identities": self.has_identities,
            "unbalanced": self.unbalanced or None,
            "first": dict(sorted(self.first.items())),
        }

    def diagnostics(self, scenario: Scenario, noun: str, single: SingleMember) -> list[Diagnostic]:
        """Say which failures occurred, how often, and how to see one. Raise if every member broke down.

        The matrices are checked in a single run, unless the members' identities have shown the fault already.
        """
        self.has_identities = bool(identities_of(scenario.program))
        if scenario.model.matrices and self.consistent:
            self.unbalanced = _first_failure(scenario)
            # What is varied may be the very thing that mends the accounts.
            self.members_unbalanced = bool(self.unbalanced and _first_failure(single(0).scenario))
        slow = [
            SLOW_PATH(f"{self._some(count, noun)} ran on NumPy, many times as slowly, because {reason}.")
            for reason, count in self.slow.items()
        ]
        return [*self.breakdowns(noun, single), *self._ranges(noun, single), *self._accounts(noun, single), *slow]

    def breakdowns(self, noun: str, single: SingleMember) -> list[Diagnostic]:
        """Warn of the members that broke down. The first of them is run alone, to find the cause."""
        if not self.broke_down:
            return []
        year, first = min(self.broke_down), single(self.first["broke_down"])
        text = f"{self._some(self.broke_down.total(), noun)} broke down, from {year} on"
        technical = f"{text}. The first is {first.name}."
        try:
            simulate(first.scenario.program, first.scenario.calibration, first.scenario.end)
        except DefineError as error:
            if self.broke_down.total() == self.members:
                error.args = (f"all {self.members:,} {noun} broke down. In the first, {first.name}, {error}",)
                error.warn(mistakes.before_run(first.scenario))
                raise
            technical = f"{text}. In the first, {first.name}, {error}"
        message = f"{text}: the model's equations have no solution there.{_to_see(first)}"
        return [BROKE_DOWN(message, year=year, technical=technical)]

    def _ranges(self, noun: str, single: SingleMember) -> list[Diagnostic]:
        if not self.out_of_range:
            return []
        first = single(self.first["out_of_range"])
        model, left = first.scenario.model, [name for name, _ in self.by_name.most_common()]
        soft = [name for name in left if model.quantities[name].soft_range]

        def counts(names: Sequence[str]) -> str:
            return listed((f"{name} in {self.by_name[name]:,}" for name in names), 5)

        outside = self._some(self.out_of_range, noun)
        details = (f"{outside} left a meaningful range: {counts(left)}. The first is {first.name}.",)
        text = f"some {noun} left a range that does not end their meaning: {counts(soft)}."
        found = [SOFT_RANGE(text, details=() if self.lost_meaning else details)] * bool(soft)
        if not self.lost_meaning:
            return found
        year, first = min(self.lost_meaning), single(self.first["lost_meaning"])
        hard = [name for name in left if name not in soft]
        text = f"{self._some(self.lost_meaning.total(), noun)} lost their meaning, from {year} on"
        message = f"{text}. Most often, {cause_in_words(model, model.quantities[hard[0]])} ({hard[0]}).{_to_see(first)}"
        technical = f"{text}, by leaving a range: {counts(hard)}. The first is {first.name}."
        return [LOST_MEANING(message, hard[0], year, technical=technical, details=details), *found]

    def _accounts(self, noun: str, single: SingleMember) -> list[Diagnostic]:
        code, found = SOME_UNBALANCED if self.consistent else UNBALANCED, []
        if self.inconsistent:
            first = single(self.first["inconsistent"])
            text = f"{self._some(self.inconsistent, noun)} failed a redundant equation or an identity"
            message = f"the accounts do not balance: {text}.{_to_see(first)}"
            found.append(code(message, technical=f"{text}. The first is {first.name}."))
        if self.unbalanced:
            found.append(code(f"the accounts do not balance in a single run of the scenario. {self.unbalanced}"))
        return found

    def _some(self, count: int, noun: str) -> str:
        return f"{count:,} of {self.members:,} {noun} ({100 * count / self.members:.3g}%)"


def _to_see(run: SingleRun) -> str:
    return f" To see the first: {run.call}" if run.call else f" {command('ensemble')} can show such a run alone."


def _first_failure(scenario: Scenario) -> str:
    """The first failure of the accounts in a single run, up to any breakdown; empty if there is none."""
    try:
        history = simulate(scenario.program, scenario.calibration, scenario.end)
    except YearBreakdownError as error:
        history = error.history
    except DefineError:
        return ""
    checks = check_accounts(scenario.program, history)
    return next((failure for check in checks for failure in check.failures(scenario.model.tolerance)), "")


def _tally(years: NDArray[np.int64]) -> Counter[int]:
    return Counter(dict(zip(*(column.tolist() for column in np.unique(years, return_counts=True)))))


def _by_year(counts: Counter[int]) -> dict[str, int]:
    return {str(year): count for year, count in sorted(counts.items())}
