"""Counts the runs of a batch that broke down, left a range or failed a check, and says so in words."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.diagnostics import sentences
from define_cli.engine.checks.accounts import check_accounts, identities_of
from define_cli.engine.checks.breakdown import YearBreakdownError
from define_cli.engine.checks.ranges import bounded
from define_cli.engine.run.single import simulate
from define_cli.engine.run.status import MemberStatus
from define_cli.errors import DefineError, listed
from define_cli.result.studies.study import FLAGS
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario

# Gives the member with a number as a scenario of its own, and a name for it.
SingleMember = Callable[[int], tuple[Scenario, str]]


def flags_of(status: MemberStatus) -> dict[str, NDArray[np.int64]]:
    """The columns that stand for the status in a file."""
    columns = np.maximum(status.broke, 0), status.out_of_range, status.inconsistent
    return {name: column.astype(np.int64) for name, column in zip(FLAGS, columns)}


class Troubles(NamedTuple):
    """Sentences on what befell the members."""

    warnings: list[str]  # with all ranges counted together
    brief_warnings: list[str]  # the same, but with only the ranges that end a run's meaning
    notes: list[str]  # on the other ranges, the soft ones


@dataclass
class FailureCounts:
    """Counts of members by what befell them, and the first member of each kind.

    Of those `out_of_range`, some `lost_meaning`, and the others left only soft ranges. Members check only
    identities; the last three fields are filled in by `check_whole_accounts`.
    """

    members: int = 0
    broke_down: Counter[int] = field(default_factory=Counter)  # by the year
    out_of_range: int = 0
    by_name: Counter[str] = field(default_factory=Counter)
    lost_meaning: Counter[int] = field(default_factory=Counter)  # by the first year without meaning
    meaningful_until: Counter[int] = field(default_factory=Counter)  # of all members
    inconsistent: int = 0
    first: dict[str, int] = field(default_factory=dict)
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

    @property
    def consistent(self) -> bool:
        """False if the failure of a check is the scenario's fault, not a draw's."""
        return self.inconsistent < self.members - self.broke_down.total() and not self.members_unbalanced

    def check_whole_accounts(self, scenario: Scenario, single: SingleMember) -> None:
        """Checks the matrices in a single run, unless the members' identities have shown the fault already."""
        self.has_identities = bool(identities_of(scenario.program))
        if scenario.model.matrices and self.consistent:
            self.unbalanced = _first_failure(scenario)
            # What is varied may be the very thing that mends the accounts.
            self.members_unbalanced = bool(self.unbalanced and _first_failure(single(0)[0]))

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

    def warnings(self, noun: str, single: SingleMember) -> list[str]:
        return self.in_words(noun, single).warnings

    def in_words(self, noun: str, single: SingleMember) -> Troubles:
        """A sentence for each kind of trouble. Raises the first member's error if none got through."""
        if not (self.first or self.unbalanced):
            return Troubles([], [], [])

        def sentence(kind: str, count: int, what: str) -> list[str]:
            if not count:
                return []
            return [f"{self._some(count, noun)} {what}. The first is {single(self.first[kind])[1]}."]

        def ranges(names: set[str]) -> str:
            return listed((f"{name} in {count:,}" for name, count in self.by_name.most_common() if name in names), 5)

        left = set(self.by_name)
        soft = left & {q.name for q in bounded(single(0)[0].model) if q.soft_range}
        broke = [self._breakdowns(noun, single)] if self.broke_down else []
        outside = sentence("out_of_range", self.out_of_range, f"left a meaningful range: {ranges(left)}")
        how = f"from {min(self.lost_meaning, default=0)} on, by leaving a range: {ranges(left - soft)}"
        lost = sentence("lost_meaning", self.lost_meaning.total(), f"lost their meaning, {how}")
        failed = sentence("inconsistent", self.inconsistent, "failed a redundant equation or an identity")
        if self.unbalanced:
            failed.append(f"the accounts do not balance in a single run of the scenario. {self.unbalanced}")
        notes = [f"some {noun} left a range that does not end their meaning: {ranges(soft)}."] if soft else []
        return Troubles(broke + outside + failed, broke + lost + failed, notes)

    def _some(self, count: int, noun: str) -> str:
        return f"{count:,} of {self.members:,} {noun} ({100 * count / self.members:.3g}%)"

    def _breakdowns(self, noun: str, single: SingleMember) -> str:
        """Runs the first member that broke down alone, to learn why."""
        text = f"{self._some(self.broke_down.total(), noun)} broke down, from {min(self.broke_down)} on"
        scenario, name = single(self.first["broke_down"])
        try:
            simulate(scenario.program, scenario.calibration, scenario.end)
        except DefineError as error:
            if self.broke_down.total() == self.members:
                error.args = (f"all {self.members:,} {noun} broke down. In the first, {name}, {error}",)
                error.warn(sentences(mistakes.before_run(scenario), "warning"))
                raise
            return f"{text}. In the first, {name}, {error}"
        return f"{text}. The first is {name}."


def _first_failure(scenario: Scenario) -> str:
    """Of the accounts of one run, as far as that gets."""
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
