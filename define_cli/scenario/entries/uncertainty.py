"""A scenario's [uncertainty] and [[noise]] tables."""

import math
from typing import Any, NamedTuple, TypeAlias

from define_cli.engine.model.fields import Fields, as_number
from define_cli.engine.model.model import Model
from define_cli.scenario.entries.draws import DrawColumn

_SHAPES = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "triangular": ("low", "mode", "high"),
}
_TAIL = 1e-3
_LEAST_SHARE = 1e-6  # of a distribution that "within" must keep; less is a slip of the unit


class Distribution(NamedTuple):
    """An input's distribution, truncated to `within`. A lognormal's `sigma` is the standard deviation of its log."""

    shape: str
    numbers: tuple[float, ...]
    within: tuple[float, float] | None = None
    source: str = ""

    @property
    def typical(self) -> tuple[float, ...]:
        """The distribution's numbers that are in the input's own unit, for checks of that unit."""
        return self.numbers if self.shape in ("uniform", "triangular") else self.numbers[:1]

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest value that can be drawn, which may be infinite."""
        unbounded = {"normal": (-math.inf, math.inf), "lognormal": (0.0, math.inf)}
        low, high = unbounded.get(self.shape, (self.numbers[0], self.numbers[-1]))
        return (max(low, self.within[0]), min(high, self.within[1])) if self.within else (low, high)

    def share_below(self, value: float) -> float:
        """The distribution function before any truncation, at a value between the ends."""
        match self.shape, self.numbers:
            case "uniform", (low, high):
                return (value - low) / (high - low)
            case "triangular", (low, mode, high):
                if value < mode or mode == high:
                    return (value - low) / (high - low) * (value - low) / (mode - low)
                return 1 - (high - value) / (high - low) * (high - value) / (high - mode)
        centre, spread = self.numbers
        if self.shape == "lognormal":
            value, centre = math.log(value) if value else -math.inf, math.log(centre)
        return math.erfc((centre - value) / spread / math.sqrt(2)) / 2

    def covers(self, value: float) -> bool:
        """Whether draws come near a value: it lies between the ends, and not far out in an unbounded tail."""
        low, high = self.ends
        if not low <= value <= high:
            return False
        return (
            bool(self.within) or self.shape in ("uniform", "triangular") or _TAIL < self.share_below(value) < 1 - _TAIL
        )

    def entry(self) -> dict[str, Any]:
        keys = {self.shape: list(self.numbers), "within": list(self.within or ()), "source": self.source}
        return {key: value for key, value in keys.items() if value}

    def __str__(self) -> str:
        limits = f" within {self.within[0]:g} to {self.within[1]:g}" if self.within else ""
        return f"{self.shape}({', '.join(f'{number:g}' for number in self.numbers)}){limits}"


Uncertain: TypeAlias = Distribution | DrawColumn  # how one input is drawn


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
    fields = Fields(entry if isinstance(entry, dict) else {}, where, (*_SHAPES, "within", "source"))
    shapes = [key for key in fields.data if key in _SHAPES]
    if len(shapes) != 1:
        raise table.error(f"give one distribution, as in {name} = {{ uniform = [LOW, HIGH] }}.")
    shape, given = shapes[0], entry[shapes[0]]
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
    spread = Distribution(shape, numbers, source=fields.text("source", ""))
    return _truncated(spread, fields) if "within" in fields else spread


def _truncated(spread: Distribution, fields: Fields) -> Distribution:
    given = fields.data["within"]
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise fields.error("write within = [LOW, HIGH]. An open end is inf or -inf.")
    where = f'{fields.where}: each end of "within"'
    low, high = (end if end in (-math.inf, math.inf) else as_number(end, where) for end in given)
    if low >= high:
        raise fields.error("within = [LOW, HIGH] needs LOW < HIGH.")
    cut = spread._replace(within=(low, high))
    low, high = cut.ends
    if low >= high or spread.share_below(high) - spread.share_below(low) < _LEAST_SHARE:
        raise fields.error(f'next to nothing of {spread} lies "within" these ends. Give both in the input\'s own unit.')
    return cut


def read_noise(fields: Fields, model: Model) -> Noise:
    target = model.quantity(fields.text("target"), fields.where).name
    persistence = fields.number("persistence") if "persistence" in fields else 0.0
    if abs(persistence) > 1:
        raise fields.error('"persistence" must be from -1 to 1: 0 for none, 1 for a random walk.')
    if fields.number("sd") < 0:
        raise fields.error('"sd" must not be negative.')
    return Noise(target, persistence, fields.number("sd"))
