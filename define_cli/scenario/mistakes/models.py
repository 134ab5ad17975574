"""Warnings about a user's model that is valid, but probably not what was meant."""

from contextlib import suppress

from define_cli.engine.run.single import derive
from define_cli.errors import DefineError
from define_cli.scenario.scenario import Scenario


def model_mistakes(scenario: Scenario) -> list[str]:
    model, found = scenario.model, list(scenario.model.warnings)
    with suppress(DefineError):  # the run itself reports a base year that cannot be derived
        values = derive(scenario.program, scenario.calibration) if model.inferred_stocks else {}
        found += [
            f'{model.quantities[name].file}: "{name}" builds on its own past and has no base-year value, so it starts '
            f"at {float(f'{values[name]:.4g}'):,.12g}, as if it had always grown with the economy. "
            'Give it a "value", such as 0, or a "rule".'
            for name in model.inferred_stocks
            if values[name]
        ]
    return found
