"""Why two runs differ, for a reader who knows no symbol: what each setting adds, and the chain of causes by label."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from define_cli.analysis.explain.causal_chain import Step
from define_cli.analysis.panels import short_titles
from define_cli.numbers import change_with_unit, figures, followed_by, is_fraction, shown_unit

_MOST_CAUSES = 4  # so many causes are named, and the rest are added up
_MOST_LINKS = 12


class Cause(NamedTuple):
    """A lever or a setting, and the difference that it makes by itself; None if the run with it alone collapses."""

    label: str
    effect: float | None


class ValuePair(NamedTuple):
    """One value in two runs, in the model's own `unit`."""

    label: str
    unit: str
    year: int
    value: float
    base: float
    base_name: str


class ChainLink(NamedTuple):
    """A step of the chain, in the model's own `unit`. Its difference built up from the year `since` on."""

    name: str
    label: str
    unit: str
    difference: float
    since: int
    year: int

    @property
    def years(self) -> str:
        return f"{self.since}-{self.year}" if self.since < self.year else f"{self.year}"

    @property
    def change(self) -> str:
        return change_with_unit(self.difference, self.unit)

    def __str__(self) -> str:
        size = _difference(figures([abs(self.difference)], self.unit, 2)[0], self.unit)
        built_up = f", built up since {self.since}" * (self.since < self.year)
        return f"{self.label}: {size} {'higher' if self.difference > 0 else 'lower'} in {self.year}{built_up}"


def opening(gap: ValuePair, causes: Sequence[Cause]) -> str:
    """Return the sentence that gives a difference and shares it out. The parts that it names add up to the whole."""
    total = gap.value - gap.base
    known = [cause.effect for cause in causes if cause.effect is not None]
    value, base = figures([gap.value, gap.base], gap.unit)
    # All parts get the decimals of the largest, so that a reader can add them up.
    scale = max(map(abs, [total, *known]))

    def size(amount: float) -> str:
        return figures([scale, abs(amount)], gap.unit, 2, like=value)[1]

    def effect(amount: float) -> str:
        if not float(size(amount).replace(",", "")):
            return "hardly changes it" if amount else "does not change it"
        return f"{'raises' if amount > 0 else 'lowers'} it by {_difference(size(amount), gap.unit, 'points')}"

    subject = f"{gap.label} in {gap.year}: {_level(value, gap.unit)}"
    if abs(total) <= 1e-12 * abs(gap.base):
        return f"{subject}, the same as in {gap.base_name}."
    side = "above" if total > 0 else "below"
    said = f"{subject}, which is {_difference(size(total), gap.unit)} {side} {gap.base_name} ({_level(base, gap.unit)})"
    if len(causes) < 2:
        return f"{said}, all because of {causes[0].label}." if causes else f"{said}."

    ranked = sorted(causes, key=lambda cause: -abs(scale if cause.effect is None else cause.effect))
    count = len(ranked) if len(ranked) <= _MOST_CAUSES + 1 else _MOST_CAUSES
    parts = [
        f"{cause.label} {'makes the run collapse' if cause.effect is None else effect(cause.effect)}"
        for cause in ranked[:count]
    ]
    if rest := ranked[count:]:
        parts.append(f"the sum of the other {len(rest)} {effect(sum(cause.effect or 0 for cause in rest))}")
    together = total - sum(known)
    if len(known) < len(causes):
        ending = " So the difference cannot be shared out among them."
    elif float(size(together).replace(",", "")):
        ending = f" Their acting together {effect(together)}."
    else:
        ending = ""
    return f"{said}. Taken one at a time, {'; '.join(parts)}.{ending}"


def links(trail: Sequence[Step], meaning: Callable[[str], tuple[str, str]]) -> list[ChainLink]:
    """Return a trail from its origin to its end. `meaning` gives a name's unit and label."""
    steps = _main_steps(trail, meaning)[::-1]
    labels = short_titles([meaning(step.point.name)[1] or step.point.name for step in steps])
    return [
        ChainLink(name, label, meaning(name)[0], difference, since, year)
        for ((name, year), difference, since), label in zip(steps, labels)
    ]


def _main_steps(trail: Sequence[Step], meaning: Callable[[str], tuple[str, str]]) -> list[Step]:
    """Return a short trail whole, and a long one without the steps that only pass an amount on in the same unit."""
    if len(trail) <= _MOST_LINKS:
        return list(trail)
    units = [meaning(step.point.name)[0] for step in trail]
    return [step for n, step in enumerate(trail) if n in (0, 1, len(trail) - 1) or units[n] != units[n - 1]]


def _level(figure: str, unit: str) -> str:
    return followed_by(figure, "" if unit == "ratio" else shown_unit(unit))


def _difference(figure: str, unit: str, points: str = "percentage points") -> str:
    return f"{figure} {points}" if is_fraction(unit) else _level(figure, unit)
