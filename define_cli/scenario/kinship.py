"""Tells whether two scenarios' models are versions of one model, which can be set side by side."""

from define_cli.scenario.scenario import Scenario


def are_kin(one: Scenario, other: Scenario | None = None) -> bool:
    """Whether the two models differ, but one extends the other or both extend the same model."""
    if other is None or [layer.files for layer in one.layers] == [layer.files for layer in other.layers]:
        return False
    return one.layers[0].files == other.layers[0].files
