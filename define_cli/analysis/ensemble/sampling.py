"""Random inputs. A member's draws depend only on the seed, its number and the input or table that is drawn."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from define_cli.engine.language.operations import Array
from define_cli.engine.model.shock import Shock
from define_cli.errors import InputError
from define_cli.scenario.entries.draws import DrawColumn, tables_of
from define_cli.scenario.entries.inputs import free_input
from define_cli.scenario.entries.uncertainty import Distribution, Noise, Uncertain
from define_cli.scenario.kinship import are_kin
from define_cli.scenario.scenario import Scenario

_BLOCK = 1024  # members that share a random stream


class Draws(NamedTuple):
    seed: int
    uncertainty: Mapping[str, Uncertain]
    noise: tuple[Noise, ...]
    steps: int

    def of(self, scenario: Scenario) -> "Draws":
        """The draws, limited to the inputs and noise targets that a scenario's model has. Their values
        do not change.
        """
        quantities = scenario.model.quantities
        free = {name: one for name, one in self.uncertainty.items() if _is_input(name, scenario)}
        return self._replace(uncertainty=free, noise=tuple(one for one in self.noise if one.target in quantities))

    def inputs(self, members: range) -> dict[str, Array]:
        # A table's stream is keyed by all its inputs, so renaming it or fixing one input changes no member's row.
        levels = {
            table: self._drawn(f"rows of {', '.join(table.inputs)}", members, _even_levels)
            for table in tables_of(self.uncertainty)
        }
        drawn = {}
        for name, spread in self.uncertainty.items():
            if isinstance(spread, DrawColumn):
                drawn[name] = at_levels(spread, levels[spread.table])
            elif spread.within:
                drawn[name] = at_levels(spread, self._drawn(name, members, _levels))
            else:
                drawn[name] = self._drawn(name, members, _sampler(spread))
        return drawn

    def paths(self, members: range) -> list[Array]:
        """For each noise, a row for each year after the base year."""
        paths = []
        for n, noise in enumerate(self.noise):
            twins = [other.target for other in self.noise[:n]].count(noise.target)
            name = f"noise {twins} on {noise.target}"
            path = noise.sd * self._drawn(name, members, lambda rng: rng.standard_normal((self.steps, _BLOCK)))
            for step in range(1, self.steps):
                path[step] += noise.persistence * path[step - 1]
            paths.append(path)
        return paths

    def _drawn(self, name: str, members: range, sample: Callable[[np.random.Generator], Array]) -> Array:
        key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
        blocks = range(members.start // _BLOCK, (members.stop - 1) // _BLOCK + 1)
        streams = (np.random.SeedSequence(self.seed, spawn_key=(key, block)) for block in blocks)
        values = np.concatenate([sample(np.random.Generator(np.random.PCG64(s))) for s in streams], axis=-1)
        return values[..., members.start % _BLOCK :][..., : len(members)]

    def member(self, scenario: Scenario, number: int) -> Scenario:
        """One member as a scenario of its own, with its noise as a shock in each year."""
        if number < 0:
            raise InputError(f"members are numbered from 0, so there is no member {number}.")
        members = range(number, number + 1)
        inputs = {name: float(values[0]) for name, values in self.inputs(members).items()}
        shocks = tuple(
            Shock(noise.target, year, year, "add", size, "", "[[noise]]")
            for noise, path in zip(self.noise, self.paths(members))
            for year, size in zip(scenario.years[1:], path[:, 0].tolist())
            if size
        )
        member = f"member {number} of seed {self.seed}"
        return replace(
            scenario,
            name=f"{scenario.name or scenario.label}, {member}",
            member=member,
            calibration={**scenario.calibration, **inputs},
            shocks=scenario.shocks + shocks,
            uncertainty={},
            noise=(),
        )


def at_levels(spread: Uncertain, levels: Array) -> Array:
    """An input's values for numbers that are uniform from 0 to 1: its quantiles, or its values in a table's rows."""
    if isinstance(spread, DrawColumn):
        rows = len(spread.values)
        return np.array(spread.values)[np.minimum((levels * rows).astype(np.intp), rows - 1)]
    bottom, top = map(spread.share_below, spread.ends)
    shares = np.clip(bottom + levels * (top - bottom), 1e-300, 1 - 2**-53)
    return np.clip(_quantiles(spread, shares), *spread.ends)


def _quantiles(spread: Distribution, shares: Array) -> Array:
    """Quantiles of the untruncated distribution. Importing `scipy.stats` would take longer than most ensembles."""
    match spread.shape, spread.numbers:
        case "uniform", (low, high):
            return low + shares * (high - low)
        case "triangular", (low, mode, high):
            peak = (mode - low) / (high - low)
            rising, falling = np.sqrt(shares * peak), 1 - np.sqrt((1 - shares) * (1 - peak))
            return low + (high - low) * np.where(shares < peak, rising, falling)
    from scipy.special import ndtri

    centre, width = spread.numbers
    deviations: Array = width * ndtri(shares)
    return centre * np.exp(deviations) if spread.shape == "lognormal" else centre + deviations


def _levels(rng: np.random.Generator) -> Array:
    return rng.random(_BLOCK)


def _even_levels(rng: np.random.Generator) -> Array:
    """Stratified uniform numbers, in random order, so that a table's few extreme rows are drawn at their true rate."""
    return (rng.permutation(_BLOCK) + rng.random(_BLOCK)) / _BLOCK


def _sampler(spread: Distribution) -> Callable[[np.random.Generator], Array]:
    numbers = spread.numbers
    if spread.shape == "lognormal":
        numbers = (float(np.log(numbers[0])), numbers[1])
    return lambda rng: getattr(rng, spread.shape)(*numbers, size=_BLOCK)


def draws_for(scenario: Scenario, base: Scenario | None, seed: int) -> Draws:
    """Collect what is to be drawn. With a base, an input that is uncertain in either scenario is drawn for both."""
    if not 0 <= seed < 2**128:
        raise InputError(f"the seed must be a whole number from 0 to 2^128 - 1, not {seed}.")
    uncertainty, noise = dict(scenario.uncertainty), scenario.noise
    if base is not None:
        uncertainty, noise = {**base.uncertainty, **uncertainty}, noise or base.noise
        for one, other in (scenario, base), (base, scenario):
            _check_shared(one, other)
    if not uncertainty and not noise:
        raise InputError(
            f"{scenario.label} has no [uncertainty], [[draws]] or [[noise]], so all members would be the same. Add a "
            "table with a distribution for a free input, as in NAME = { uniform = [LOW, HIGH] }."
        )
    return Draws(seed, uncertainty, noise, len(scenario.years) - 1)


def _is_input(name: str, scenario: Scenario) -> bool:
    return name in scenario.model.quantities and scenario.model.quantities[name].value is not None


def _law(spread: Uncertain) -> object:
    """The part of a distribution that decides its draws: everything but its source and its table's name."""
    return (spread.table.inputs, spread.values) if isinstance(spread, DrawColumn) else spread._replace(source="")


def _check_shared(one: Scenario, other: Scenario) -> None:
    both = f"{one.label} and {other.label} cannot run on the same draws"
    for name, spread in one.uncertainty.items():
        if are_kin(one, other) and not _is_input(name, other):
            continue
        free_input(other.model, name, both)
        other.check_can_vary(name, both)
        if _law(other.uncertainty.get(name, spread)) != _law(spread):
            raise InputError(f"{both}: they give {name} different distributions. Give it one.")
        fixed = other.calibration.get(name)
        if name not in other.uncertainty and fixed is not None and fixed != one.calibration.get(name):
            raise InputError(f"{both}: the first draws {name}, and the second sets it to {fixed:g}. Do one in both.")
    for noise in () if are_kin(one, other) else one.noise:
        other.model.quantity(noise.target, both)
    if one.noise and other.noise and one.noise != other.noise:
        raise InputError(f"{both}: their [[noise]] tables differ. Make them equal, or keep those of one only.")
