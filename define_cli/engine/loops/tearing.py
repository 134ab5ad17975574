"""The quick way to solve a loop: Newton's method on its feedback variables alone.

Given a few feedback variables, a loop's other unknowns follow in order and their equations hold by construction.
Derivatives are carried along that order by the chain rule, which leaves a small linear system, and that is solved by
Gaussian elimination. All of it is written out once as expression trees, so an iteration is straight-line code.

The first step starts from last year's values of all unknowns, as the full solver's does, so both keep to the same
branch. Only the easy case is settled here: whole steps that shrink quickly, to a point where the equations hold and no
pivot has lost more than five digits to cancellation. The next step is then negligible and the Jacobian regular, as
`newton` demands. Every other case is left to that module.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.language.expr import Expr, Op, Ref, add, neg, op, times
from define_cli.engine.language.operations import Value
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.newton import RESIDUAL
from define_cli.engine.loops.order import feedback_order
from define_cli.engine.loops.routine import Function, Routine

MOST_FEEDBACK = 8  # the elimination's code grows with the cube of this
ITERATIONS = 8
ROUNDING = 2.0**-51  # a relative residual that a further step cannot improve
CONDITION = 1e5  # times RESIDUAL, this bounds the next step
CONTRACTION = 0.3  # of the step before: Newton's method is then near one root, and will not leave it for another
SHORT = 1e-3  # a relative step that need not have shrunk


class Torn(NamedTuple):
    """Newton's method for a loop, whose unknowns numbered in `feedback` are the feedback variables.

    `start` takes the inputs and a guess of every unknown, and gives the feedback variables' first steps. `iteration`
    takes the inputs, the feedback variables and their last steps. It gives every unknown, the next steps, the largest
    relative residual, the worst pivot's condition, and the relative lengths of the next step and of the last.
    """

    feedback: list[int]
    start: Routine
    iteration: Routine


def tear(loop: Loop) -> Torn | None:
    """None if the loop has too many feedback variables."""
    reads = {name: [loop.names[n] for n in read] for name, read in zip(loop.names, loop.reads)}
    found = feedback_order(reads, [loop.names[n] for n in loop.targets], MOST_FEEDBACK)
    if found is None:
        return None
    numbers = {name: n for n, name in enumerate(loop.names)}
    feedback, rest = ([numbers[name] for name in names] for names in found)
    # With the adjustments last, their pivots are their whole effects on their targets.
    feedback.sort(key=loop.targets.__contains__)
    return Torn(feedback, _start(loop, feedback, rest), _iteration(loop, feedback, rest))


def iterate(
    start: Function,
    iteration: Function,
    feedback: Sequence[int],
    year: Value,
    inputs: Sequence[Value],
    guess: Sequence[Value],
) -> tuple[Sequence[Value], Value]:
    """The unknowns, and for which members they are a solution. A member stops moving as soon as that is decided."""
    steps = start(year, [*inputs, *guess])
    x = [guess[n] + step for n, step in zip(feedback, steps)]
    solved = held = False
    moving: Value = True
    for _ in range(ITERATIONS):
        *found, error, condition, length, last_length = iteration(year, [*inputs, *x, *steps])
        steps = found[len(guess) :]
        steady = moving & (condition < CONDITION)
        # A point that holds gets one more step, for the last digits, unless it has them.
        done = steady & ((error <= ROUNDING) | (held & (error <= RESIDUAL)))
        solved, held = solved | done, error <= RESIDUAL
        moving = (steady ^ done) & ((length <= CONTRACTION * last_length) | (length <= SHORT))
        if not (moving.any() if isinstance(moving, np.ndarray) else moving):
            break
        x = [value + step * moving for value, step in zip(x, steps)]
    return found[: len(guess)], solved


class _Entry(NamedTuple):
    """A coefficient. `size` is what it would be if none of its terms had cancelled; None if it is a single term."""

    value: Expr
    size: Expr | None = None

    @property
    def bound(self) -> Expr:
        if self.size is not None:
            return self.size
        return abs(self.value) if isinstance(self.value, float) else op("abs", self.value)

    def times(self, other: "_Entry") -> "_Entry":
        single = self.size is None and other.size is None
        return _Entry(times(self.value, other.value), None if single else times(self.bound, other.bound))


# A linear form in the feedback variables' steps: a coefficient by the variable's number, and one for _CONSTANT.
_Form: TypeAlias = dict[int, _Entry]
_CONSTANT = -1
_ONE = _Entry(1.0)


class _Elimination:
    """Writes the equations that lead from a loop's residuals to the Newton steps of its feedback variables."""

    def __init__(self, loop: Loop, feedback: Sequence[int]) -> None:
        self.loop, self.feedback = loop, feedback
        self.equations: dict[str, Expr] = {}
        self.residuals: dict[int, Expr] = {}
        self.pivots: dict[int, _Entry] = {}
        self._forms: dict[int, _Form] = {n: {n: _ONE} for n in feedback}  # each unknown's step

    def named(self, expr: Expr) -> Expr:
        if not isinstance(expr, Op):
            return expr
        name = f"part {len(self.equations)}"
        self.equations[name] = expr
        return Ref(name)

    def follow(self, number: int, guessed: bool) -> None:
        """Adds an unknown that is no feedback variable. Unless it is guessed, it is computed and has no residual."""
        if not guessed:
            self.equations[self.loop.unknown_names[number]] = self.loop.right_sides[number]
        self._forms[number] = self._sum([*self._chained(number), *([self._residual(number)] if guessed else [])])

    def steps(self) -> list[Expr]:
        """Sets each feedback equation's linearised residual to zero, and solves for the steps."""
        rows = {}
        for n in self.feedback:
            own = [] if n in self.loop.targets else [(_Entry(-1.0), {n: _ONE})]
            rows[n] = self._sum([*self._chained(n), *own, self._residual(n)])
        for place, n in enumerate(self.feedback):
            pivot = self.pivots[n] = rows[n].pop(n, _Entry(0.0))
            # From here on, rows[n] is this variable's step in terms of the later ones.
            inverse = self.named(op("div", -1.0, pivot.value))
            size = None if pivot.size is None else self.named(op("mul", op("mul", pivot.size, inverse), inverse))
            rows[n] = self._sum([(_Entry(inverse, size), rows[n])])
            for later in self.feedback[place + 1 :]:
                if n in rows[later]:
                    rows[later] = self._sum([(rows[later].pop(n), rows[n]), (_ONE, rows[later])])
        steps: dict[int, Expr] = {_CONSTANT: 1.0}
        for n in reversed(self.feedback):
            steps[n] = self.named(add(times(entry.value, steps[other]) for other, entry in rows[n].items()))
        return [steps[n] for n in self.feedback]

    def routine(self, arguments: Sequence[str], results: Sequence[Expr]) -> Routine:
        return Routine([*self.loop.input_names, *arguments], self.equations, results).pruned()

    def _residual(self, number: int) -> tuple[_Entry, _Form]:
        expr = self.loop.right_sides[number]
        if number not in self.loop.targets:
            expr = op("add", self.named(expr), neg(Ref(self.loop.unknown_names[number])))
        self.residuals[number] = self.named(expr)
        return _ONE, {_CONSTANT: _Entry(self.residuals[number])}

    def _chained(self, number: int) -> list[tuple[_Entry, _Form]]:
        return [(_Entry(self.named(slope)), self._forms[n]) for n, slope in self.loop.slopes[number].items()]

    def _sum(self, weighted: Iterable[tuple[_Entry, Mapping[int, _Entry]]]) -> _Form:
        terms: dict[int, list[_Entry]] = {}
        for weight, form in weighted:
            for n, entry in form.items():
                terms.setdefault(n, []).append(weight.times(entry))
        return {n: self._total(parts) for n, parts in terms.items()}

    def _total(self, terms: Sequence[_Entry]) -> _Entry:
        terms = [_Entry(self.named(term.value), term.size) for term in terms]
        if len(terms) == 1 and terms[0].size is None:
            return terms[0]
        return _Entry(self.named(add(term.value for term in terms)), self.named(add(term.bound for term in terms)))


def _start(loop: Loop, feedback: Sequence[int], rest: Sequence[int]) -> Routine:
    elimination = _Elimination(loop, feedback)
    for n in rest:
        elimination.follow(n, guessed=True)
    return elimination.routine(loop.unknown_names, elimination.steps())


def _iteration(loop: Loop, feedback: Sequence[int], rest: Sequence[int]) -> Routine:
    elimination = _Elimination(loop, feedback)
    for n in rest:
        elimination.follow(n, guessed=False)
    steps = elimination.steps()
    unknowns = [Ref(name) for name in loop.unknown_names]
    last_steps = [Ref(f"last step {n}") for n in feedback]
    errors, conditions, scales = [], [], []
    for n in feedback:
        own, pivot = op("abs", unknowns[n]), elimination.pivots[n]
        size = elimination.named(add([loop.term_size(n), 0.0 if n in loop.targets else own, 1e-290]))
        errors.append(op("div", op("abs", elimination.residuals[n]), size))
        conditions.append(op("div", pivot.bound, op("abs", pivot.value)))
        # An adjustment is not in its equation's unit.
        scale = op("add", own, op("div", size, op("abs", pivot.value))) if n in loop.targets else size
        scales.append(elimination.named(scale))
    lengths = [_largest(op("div", op("abs", a), b) for a, b in zip(some, scales)) for some in (steps, last_steps)]
    unless_undefined = op("mul", 0.0, add(unknowns))  # NaN if an unknown is not finite
    measures = [op("add", _largest(errors), unless_undefined), _largest(conditions), *lengths]
    arguments = [ref.name for ref in (*(unknowns[n] for n in feedback), *last_steps)]
    return elimination.routine(arguments, [*unknowns, *steps, *measures])


def _largest(exprs: Iterable[Expr]) -> Expr:
    return reduce(lambda a, b: op("max", a, b), exprs)
