"""A scenario's [uncertainty] and [[noise]] tables."""

import math
from typing import Any, NamedTuple

from define_cli.engine.model.fields import Fields, as_number
from define_cli.engine.model.model import Model

_SHAPES = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "triangular": ("low", "mode", "high"),
}


class Distribution(NamedTuple):
    """A lognormal's `sigma` is the standard deviation of its logarithm."""

    shape: str
    numbers: tuple[float, ...]

    @property
    def typical(self) -> tuple[float, ...]:
        """The numbers that are in the input's own unit."""
        return self.numbers if self.shape in ("uniform", "triangular") else self.numbers[:1]

    def entry(self) -> dict[str, list[float]]:
        return {self.shape: list(self.numbers)}

    def __str__(self) -> str:
        return f"{self.shape}({', '.join(f'{number:g}' for number in self.numbers)})"


class Noise(NamedTuple):
    """An AR(1) disturbance that is added to its target. It is zero in the base year; `sd` is that of innovations."""

    target: str
    persistence: float
    sd: float

    def entry(self) -> dict[str, Any]:
        return self._asdict()


def read_distribution(table: Fields, name: str) -> Distribution:
    where = f"{table.where}, {name}"
    entry = table.data[name]
    if not isinstance(entry, dict) or len(entry) != 1:
        raise table.error(f"give one distribution, as in {name} = {{ uniform = [LOW, HIGH] }}.")
    fields = Fields(entry, where, _SHAPES)
    ((shape, given),) = entry.items()
    names = _SHAPES[shape]
    if isinstance(given, dict):
        named = fields.table(shape, names)
        given = [named.required(key) for key in names]
    if not isinstance(given, list | tuple) or len(given) != len(names):
        raise fields.error(f"write {shape} = [{', '.join(names)}].")
    numbers = tuple(as_number(value, f"{where}: {key}") for key, value in zip(names, given))
    if names[0] == "low":
        if list(numbers) != sorted(numbers) or not 0 < numbers[-1] - numbers[0] < math.inf:
            raise fields.error(f"{shape} needs {' <= '.join(names)}, and low < high.")
    elif numbers[1] <= 0:
        raise fields.error(f"{shape} needs {names[1]} > 0. For a fixed value, use [calibration].")
    elif shape == "lognormal" and numbers[0] <= 0:
        raise fields.error("lognormal = [median, sigma] needs a median above 0, in the input's own unit.")
    return Distribution(shape, numbers)


def read_noise(fields: Fields, model: Model) -> Noise:
    target = model.quantity(fields.text("target"), fields.where).name
    persistence = fields.number("persistence") if "persistence" in fields else 0.0
    if abs(persistence) > 1:
        raise fields.error('"persistence" must be from -1 to 1: 0 for none, 1 for a random walk.')
    if fields.number("sd") < 0:
        raise fields.error('"sd" must not be negative.')
    return Noise(target, persistence, fields.number("sd"))
