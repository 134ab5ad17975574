"""What a scenario does, as a short list for a page."""

from collections.abc import Sequence

from define_cli.scenario.in_words import Setting
from define_cli.scenario.scenario import Scenario


def plain_changes(scenario: Scenario, settings: Sequence[Setting]) -> list[str]:
    """The settings as sentences. Observed history and uncertain inputs, which come many at a time, make one each."""
    model = scenario.model
    observed = {steer.target: steer for steer in scenario.steers if steer.observed}
    said = [
        setting.text
        for setting in settings
        if setting.kind != "uncertainty" and not (setting.kind == "steer" and observed.keys() & set(setting.names))
    ]
    if observed:
        until = max(steer.last or scenario.end for steer in observed.values())
        labels = [model.label(name) + " (spliced)" * bool(steer.splice) for name, steer in observed.items()]
        spliced = any(steer.splice for steer in observed.values())
        how = f" A spliced series is scaled or shifted to meet the model in {model.base_year}." * spliced
        said.append(f"Observed data are followed until {until}: {'; '.join(labels)}.{how}")
    if scenario.uncertainty:
        said.append(f"These inputs are uncertain: {'; '.join(map(model.label, scenario.uncertainty))}.")
    return said
