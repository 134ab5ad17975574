"""A position of the laboratory's controls, its run, and the workbench that keeps the latest runs."""

from collections.abc import Container, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from define_cli.errors import DefineError, InputError, quoted
from define_cli.result.result import Result, run_until_breakdown
from define_cli.scenario.catalog import shipped_scenarios
from define_cli.scenario.scenario import Scenario
from define_cli.views.web.lab.origins import Origin, model_named_in, shipped, shipped_parts

OWN = "own"  # the key of a scenario that is not a shipped one as it stands
_KEPT_RUNS = 128  # enough for the pinned runs of a class
_KEPT_LARGE_RUNS = 12  # each takes tens of megabytes


class Experiment(NamedTuple):
    """A position of all the controls. `origin` is the key of the starting scenario; a `start` of None is its own.

    `history` and `climate` lay observed history and the IPCC's climate under that scenario, if it can take them.
    """

    origin: str
    history: bool = False
    climate: bool = False
    start: int | None = None
    positions: tuple[tuple[str, float], ...] = ()

    def with_only(self, names: Container[str]) -> "Experiment":
        """Return the experiment with all other levers put back."""
        return self._replace(positions=tuple(pair for pair in self.positions if pair[0] in names))


class LabRun(NamedTuple):
    """A scenario's run as far as it gets. `result` is None if it cannot start; `failure` says why it ended early."""

    scenario: Scenario
    result: Result | None
    failure: DefineError | None

    @property
    def meaningful_until(self) -> int:
        """The last year before the run loses its meaning or breaks down, or else its last year."""
        return self.result.meaningful_until if self.result else self.scenario.model.base_year - 1

    @property
    def years(self) -> Sequence[int]:
        """The years that the page shows: the scenario's, without any warm-up."""
        return self.scenario.model.shown(self.scenario.years)

    @property
    def collapses(self) -> bool:
        return self.meaningful_until < self.scenario.end


class Workbench:
    """The scenarios on offer, with a cache of their runs. `first` is the key of the scenario that opens first."""

    def __init__(self, scenario: Scenario) -> None:
        is_shipped = scenario.place in shipped_scenarios() and scenario.to_toml() == shipped(scenario.place).to_toml()
        self.first = scenario.place if is_shipped else OWN
        self._own = None if is_shipped else scenario
        self._origins = cache(self._origin)
        self._baselines = cache(lambda origin: _outcome(origin.baseline()))
        self._runs, self._large_runs = (lru_cache(kept)(self._run) for kept in (_KEPT_RUNS, _KEPT_LARGE_RUNS))

    def choices(self) -> list[dict[str, str]]:
        """Return each scenario's key, its name, the heading under which it is listed, and its family."""
        own = [{"key": OWN, "name": self._own.display_name, "group": "Yours"}] if self._own else []
        others = [
            {"key": key, "name": part.fields.text("name", key), "group": model_named_in(key)}
            for key, part in shipped_parts().items()
        ]
        return [choice | {"family": self.family(choice["key"])} for choice in own + others]

    def family(self, key: str) -> str:
        """Return a name that scenarios share if they have the same levers and variables."""
        if key == OWN and self._own:
            return OWN if self._own.own_layers or self._own.industries else self._own.model.name
        return model_named_in(key)

    def origin(self, experiment: Experiment) -> Origin:
        return self._origins(experiment.origin, experiment.history, experiment.climate)

    def run(self, experiment: Experiment) -> LabRun:
        return (self._large_runs if self.origin(experiment).scenario.model.is_large else self._runs)(experiment)

    def baseline(self, experiment: Experiment) -> LabRun:
        return self._baselines(self.origin(experiment))

    def _origin(self, key: str, history: bool, climate: bool) -> Origin:
        if key == OWN and self._own:
            return Origin(self._own, history, climate)
        if key not in shipped_parts():
            raise InputError(f"this laboratory has no scenario {quoted(key)}. Choose one from its list.")
        return Origin(shipped(key), history, climate)

    def _run(self, experiment: Experiment) -> LabRun:
        return _outcome(self.origin(experiment).with_levers(experiment.start, dict(experiment.positions)))


def _outcome(scenario: Scenario) -> LabRun:
    try:
        return LabRun(scenario, *run_until_breakdown(scenario))
    except DefineError as error:
        return LabRun(scenario, None, error)
