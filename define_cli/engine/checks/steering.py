"""Says why a year could not be steered, by computing it again with adjustments of many sizes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from define_cli.engine.compile.program import Program
from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import Ref
from define_cli.engine.language.operations import Value

_SIZES = np.array([0.0, *(sign * 10.0**power for power in range(-12, 16) for sign in (1, -1))])
_NOISE = 1e-12  # of a value: changes below this are rounding


class SteeringTrials:
    """The last year of `history`, in which the loop that holds `adjustments` failed, with those given instead."""

    def __init__(self, program: Program, history: History, adjustments: Sequence[str]) -> None:
        self._program, self._history, self._adjustments = program, history, adjustments
        self._year = history.years[-1]
        self.system = self._given(adjustments)

    def unsteered(self, singular: dict[str, bool]) -> History:
        """The history with these adjustments at zero in its last year."""
        zeros = dict.fromkeys(self._adjustments, np.float64(0))
        return self._with_last_year(self._compute(self.system, zeros, singular))

    def why_not_steered(self) -> str:
        """Raises `InputError` for an instrument that has no effect, and otherwise names what cannot be reached."""
        unsteered = self.unsteered({}).in_year(self._year)
        for name in self._adjustments:
            steer = self._program.adjustments[name]
            if not math.isfinite(evaluate(steer.goal, unsteered)):
                return f"the path of {steer.target}, steered by {steer.instrument} ({steer.where}), has no value."
            self._refuse_if_powerless(name, float(unsteered(Ref(steer.instrument))))
        culprits = [name for name in self._adjustments if not self._can_be_met_alone(name)]
        pairs = []
        for name in culprits or self._adjustments:
            steer = self._program.adjustments[name]
            goal, value = evaluate(steer.goal, unsteered), unsteered(Ref(steer.target))
            pairs.append(
                f"{steer.target} to {goal:.6g} by {steer.instrument} ({steer.where}; unsteered it is {value:.6g})"
            )
        together = "" if culprits else " together, though each can be alone"
        return (
            f"no adjustment was found that steers {' and '.join(pairs)}{together}. "
            "Check the path and its unit, or choose another instrument."
        )

    def _refuse_if_powerless(self, name: str, instrument: float) -> None:
        steer = self._program.adjustments[name]
        given = {**dict.fromkeys(self._adjustments, np.float64(0)), name: _SIZES}
        targets = np.broadcast_to(self._compute(self.system, given, {})[steer.target], _SIZES.shape)
        if (np.abs(targets - targets[0]) > _NOISE * np.abs(targets[0])).any():
            return
        if steer.by == "scale" and instrument == 0:
            raise steer.powerless(f'in {self._year}: it is 0, which by = "scale" cannot change', 'Write by = "add".')
        raise steer.powerless(f"in {self._year}: no adjustment has any effect on it")

    def _can_be_met_alone(self, name: str) -> bool:
        others = [other for other in self._adjustments if other != name]
        zeros = dict.fromkeys(others, np.float64(0))
        return bool(others) and math.isfinite(self._compute(self._given(others), zeros, {})[name])

    def _given(self, adjustments: Sequence[str]) -> System:
        """The year's system with some adjustments as constants."""
        program = self._program
        equations = {name: expr for name, expr in program.equations.items() if name not in adjustments}
        return System(equations, [name for name in program.names if name in equations], program.hidden)

    def _compute(self, system: System, given: Mapping[str, Value], singular: dict[str, bool]) -> dict[str, Value]:
        history = self._history
        constants = [given[name] if name in given else np.float64(history.constants[name]) for name in system.constants]
        lookup = history.in_year(self._year)
        past = [[lookup(Ref(name, lag)) for name in system.outputs] for lag in range(system.depth, 0, -1)]
        return {**given, **dict(zip(system.outputs, system.step_arrays(self._year, constants, past, singular)))}

    def _with_last_year(self, values: Mapping[str, Value]) -> History:
        columns = self._history.columns
        return self._history.with_columns({name: np.append(columns[name][:-1], values[name]) for name in columns})
