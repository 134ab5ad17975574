"""What a scenario's results rest on, each with its source, for a reader who must judge or credit them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from define_cli.errors import listed
from define_cli.scenario.entries.draws import Columns, DrawTable, tables_of
from define_cli.scenario.entries.uncertainty import Distribution
from define_cli.scenario.scenario import Scenario


class Assumption(NamedTuple):
    """One assumption: `subject` says in plain words what is assumed about `names`. `source` may be empty."""

    kind: Literal["model", "distribution", "draws", "observed", "data"]
    subject: str
    names: tuple[str, ...]
    source: str


def assumptions(scenario: Scenario) -> list[Assumption]:
    """The equations and values that have a source, all that is drawn, and the observed data. Each source comes once."""
    model = scenario.model
    named = [name for name in model.quantities if model.quantities[name].source or name in scenario.cited]
    stated = _by_source((name, scenario.source_of(name)) for name in named)
    spreads = [(name, one.source) for name, one in scenario.uncertainty.items() if isinstance(one, Distribution)]
    observed = _by_source((steer.target, steer.source) for steer in scenario.steers if steer.observed)

    def labels(names: Iterable[str]) -> str:
        return "; ".join(map(model.label, names))

    return [
        *(Assumption("model", labels(names), names, source) for source, names in stated.items() if source),
        *(
            Assumption("draws", drawn_together(table, columns), tuple(columns), table.source)
            for table, columns in tables_of(scenario.uncertainty).items()
        ),
        *(
            Assumption("distribution", f"Ranges of: {labels(names)}", names, source)
            for source, names in _by_source(spreads).items()
        ),
        *(Assumption("observed", f"Observed: {labels(names)}", names, source) for source, names in observed.items()),
        *(
            Assumption("data", f"Shown for comparison: {labels(names)}", names, source)
            for source, names in _by_source((one.target, one.source) for one in scenario.data).items()
        ),
    ]


def sources(scenario: Scenario) -> list[str]:
    """The sources that the scenario's files state for its inputs. The model's sources are credited with the model."""
    values = [cited.source for name, cited in scenario.cited.items() if scenario.calibration.get(name) == cited.value]
    return list(dict.fromkeys(filter(None, [*values, *(one.source for one in scenario.uncertainty.values())])))


def credit_lines(credited: Iterable[str]) -> list[str]:
    """One line of small print for some sources, or none if there are none."""
    named = "; ".join(dict.fromkeys(source.rstrip(".") for source in credited))
    return [f"Sources: {named}."] if named else []


def drawn_together(table: DrawTable, columns: Columns) -> str:
    inputs = listed(columns) if len(columns) <= 4 else f"{len(columns)} inputs"
    return f'{inputs} drawn as one of the {len(next(iter(columns.values()))):,} rows of "{table.name}"'


def _by_source(pairs: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for name, source in dict.fromkeys(pairs):
        found[source] = (*found.get(source, ()), name)
    return found
