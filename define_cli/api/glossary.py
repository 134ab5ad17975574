"""The Python calls for finding scenarios and names."""

from typing import TYPE_CHECKING, Any

from define_cli.analysis.glossary import look_up, shipped
from define_cli.result.loading import Source, load_scenario
from define_cli.scenario.template import template

if TYPE_CHECKING:
    pass


def describe(name: str | None = None, *, scenario: Source = "baseline") -> dict[str, Any]:
    """One name of the scenario's model in full, or under "matches" the names whose entries have those words."""
    return look_up(load_scenario(scenario), name)


def catalog() -> dict[str, list[dict[str, Any]]]:
    """The shipped models and scenarios."""
    return shipped()


def new(model: str | None = None) -> str:
    """The text of a commented scenario to start from."""
    return template(model)
