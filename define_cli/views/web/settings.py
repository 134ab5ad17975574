"""What a scenario does, as a short list for a page."""

from collections.abc import Sequence

from define_cli.scenario.assumptions import Assumption, drawn_together
from define_cli.scenario.entries.draws import tables_of
from define_cli.scenario.entries.uncertainty import Distribution
from define_cli.scenario.in_words import Statement
from define_cli.scenario.scenario import Scenario
from define_cli.views.drawing import source_notes


def plain_changes(scenario: Scenario, settings: Sequence[Statement]) -> list[str]:
    """The settings as sentences. Observed history and uncertain inputs, which come many at a time, are summed up."""
    model = scenario.model
    observed = {steer.target for steer in scenario.steers if steer.observed}
    said = [
        setting.text
        for setting in settings
        if setting.kind != "uncertainty" and not (setting.kind == "steer" and observed & set(setting.names))
    ]
    for years, names in scenario.observed_years.items():
        labels = [model.label(name) + " (spliced)" * (name in scenario.spliced) for name in names]
        said.append(f"Observed data are followed in {years}: {'; '.join(labels)}.")
    if scenario.spliced:
        said.append(f"A spliced series is scaled or shifted to meet the model in {model.base_year}.")
    said += source_notes([scenario], observed)
    if names := [name for name, spread in scenario.uncertainty.items() if isinstance(spread, Distribution)]:
        said.append(f"These inputs are uncertain: {'; '.join(map(model.label, names))}.")
    return said + [f"Each run has {drawn_together(*table)}." for table in tables_of(scenario.uncertainty).items()]


def with_source(assumption: Assumption) -> str:
    source = f"Source: {assumption.source.rstrip('.')}" if assumption.source else "No source is stated"
    return f"{assumption.subject}. {source}."
