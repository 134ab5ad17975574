"""The quick way to solve a loop: Newton's method on its feedback variables alone.

Given a few feedback variables, a loop's other unknowns follow in order and their equations hold by construction.
Derivatives are carried along that order by the chain rule, which leaves a small linear system, and that is solved by
Gaussian elimination. All of it is written out once as expression trees, so an iteration is straight-line code. With
many feedback variables that code would be too long, and `factorising` does the elimination over tables.

The first step starts from last year's values of all unknowns, as the full solver's does, so both keep to the same
branch. Only the easy case is settled here: whole steps that keep shrinking, to a point where the equations hold, no
pivot has lost more than eight digits to cancellation, and the next step is negligible, as `newton` demands.
Every other case is left to that module.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.language.expr import Expr, Op, Ref, add, fold, neg, op, times
from define_cli.engine.language.operations import Value
from define_cli.engine.loops.factorising import Pattern
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.newton import RESIDUAL, STEP
from define_cli.engine.loops.order import feedback_order
from define_cli.engine.loops.routine import Function, Routine

_FEW_FEEDBACK = 8  # the most for which the elimination is written out, since its code grows with the cube of this
ITERATIONS = 16
ROUNDING = 2.0**-51  # a relative residual that a further step cannot improve
CONDITION = 1e8  # the most by which the size of a pivot's terms may exceed the pivot
CONTRACTION = 0.75  # a step must be under this share of the step before, as in `newton`
SHORT = 1e-3  # a relative step that need not have shrunk


class WrittenOut(NamedTuple):
    """Newton's method for a loop, whose unknowns numbered in `feedback` are the feedback variables.

    `start` takes the inputs and a guess of every unknown, and gives the feedback variables' first steps. `iteration`
    takes the inputs, the feedback variables and their last steps. It gives every unknown, the next steps, the largest
    relative residual, the worst pivot's condition, and the relative lengths of the next step and of the last.
    """

    feedback: list[int]
    start: Routine
    iteration: Routine


class Tabled(NamedTuple):
    """The parts of the same method that are compiled when `factorising` finds the steps.

    `linearise` takes the inputs, a guess of every unknown, and 1 at the start or 0 in an iteration, which reads only
    the feedback variables' guesses. It gives every unknown, the residuals in the pattern's order, the sizes of the
    feedback variables' equations, and the slopes. `judge` takes these but the slopes, and then the steps, the pivots,
    their sizes and the last steps. It gives the last four results of an iteration.
    """

    feedback: list[int]
    pattern: Pattern
    linearise: Routine
    judge: Routine


def tear(loop: Loop) -> WrittenOut | Tabled:
    reads = {name: [loop.names[n] for n in read] for name, read in zip(loop.names, loop.reads)}
    numbers = {name: n for n, name in enumerate(loop.names)}
    found = feedback_order(reads, [loop.names[n] for n in loop.targets])
    feedback, rest = ([numbers[name] for name in names] for names in found)
    # With the adjustments last, their pivots are their whole effects on their targets.
    feedback.sort(key=loop.targets.__contains__)
    if len(feedback) <= _FEW_FEEDBACK:
        return WrittenOut(feedback, _start(loop, feedback, rest), _iteration(loop, feedback, rest))
    return Tabled(feedback, _pattern(loop, feedback, rest), _linearise(loop, feedback, rest), _judge(loop, feedback))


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
        done = steady & (length <= STEP) & ((error <= ROUNDING) | (held & (error <= RESIDUAL)))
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
        """Add an unknown that is not a feedback variable. Unless it is `guessed`, it is computed and has
        no residual.
        """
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
            rows[n] = self._sum([(_Entry(inverse), {m: self._operand(entry, m) for m, entry in rows[n].items()})])
            for later in self.feedback[place + 1 :]:
                if n in rows[later]:
                    weight = self._operand(rows[later].pop(n), later)
                    rows[later] = self._sum([(weight, rows[n]), (_ONE, rows[later])])
        steps: dict[int, Expr] = {_CONSTANT: 1.0}
        for n in reversed(self.feedback):
            steps[n] = self.named(add(times(entry.value, steps[other]) for other, entry in rows[n].items()))
        return [steps[n] for n in self.feedback]

    def routine(self, arguments: Sequence[str], results: Sequence[Expr]) -> Routine:
        return Routine([*self.loop.input_names, *arguments], self.equations, results).pruned()

    def _operand(self, entry: _Entry, line: int) -> _Entry:
        """A coefficient in the row or column `line`, as the elimination uses it.

        Sizes that were handed on from pivot to pivot would soon dwarf the true error. They are kept only for steers,
        whose effect on their targets can be nothing but rounding error without their pivots having cancelled.
        """
        return entry if line in self.loop.targets else _Entry(entry.value)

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
    sizes = [elimination.named(_size(loop, n)) for n in feedback]
    residuals, pivots = [elimination.residuals[n] for n in feedback], [elimination.pivots[n] for n in feedback]
    measures = _measures(loop, feedback, residuals, sizes, pivots, steps, last_steps)
    arguments = [ref.name for ref in (*(unknowns[n] for n in feedback), *last_steps)]
    return elimination.routine(arguments, [*unknowns, *steps, *measures])


def _size(loop: Loop, number: int) -> Expr:
    """The scale that a feedback variable's residual is measured against."""
    own = 0.0 if number in loop.targets else op("abs", Ref(loop.unknown_names[number]))
    return add([loop.term_size(number), own, 1e-290])


def _measures(
    loop: Loop,
    feedback: Sequence[int],
    residuals: Sequence[Expr],
    sizes: Sequence[Expr],
    pivots: Sequence[_Entry],
    *steps: Sequence[Expr],
) -> list[Expr]:
    """The largest relative residual, the worst pivot's condition, and the relative length of each of `steps`."""

    def largest(values: Iterable[Expr], scales: Iterable[Expr]) -> Expr:
        return fold("max", [op("div", op("abs", value), scale) for value, scale in zip(values, scales)])

    unknowns = [Ref(name) for name in loop.unknown_names]
    unless_undefined = op("mul", 0.0, add(unknowns))  # NaN if an unknown is not finite
    condition = fold("max", [op("div", pivot.bound, op("abs", pivot.value)) for pivot in pivots])
    # An adjustment is not in its equation's unit.
    scales = [
        op("add", op("abs", unknowns[n]), op("div", size, op("abs", pivot.value))) if n in loop.targets else size
        for n, size, pivot in zip(feedback, sizes, pivots)
    ]
    error = op("add", largest(residuals, sizes), unless_undefined)
    return [error, condition, *(largest(some, scales) for some in steps)]


def _pattern(loop: Loop, feedback: Sequence[int], rest: Sequence[int]) -> Pattern:
    places = {n: place for place, n in enumerate([*rest, *feedback])}
    cells = [(row, places[column]) for n, row in places.items() for column in loop.slopes[n]]
    table = np.array([(number, *cell) for number, cell in enumerate(cells)], dtype=np.int64).reshape(-1, 3)
    direct = table[:, 2] >= len(rest)
    table[direct, 2] -= len(rest)
    explicit = len(feedback) - len(loop.targets)
    return Pattern(len(places), len(feedback), explicit, table[direct], table[~direct])


def _linearise(loop: Loop, feedback: Sequence[int], rest: Sequence[int]) -> Routine:
    names, order = loop.unknown_names, [*rest, *feedback]
    guesses = list(names)
    equations: dict[str, Expr] = {}
    for n in rest:
        guesses[n] = f"guess {n}"
        equations[f"side {n}"] = loop.right_sides[n]
        equations[names[n]] = op("where", Ref("at the start"), Ref(guesses[n]), Ref(f"side {n}"))
    for n in feedback:
        equations |= {f"side {n}": loop.right_sides[n], f"size {n}": _size(loop, n)}
    residuals = [add([Ref(f"side {n}"), 0.0 if n in loop.targets else neg(Ref(names[n]))]) for n in order]
    slopes = {f"slope {n} {column}": slope for n in order for column, slope in loop.slopes[n].items()}
    equations |= {name: slope for name, slope in slopes.items() if isinstance(slope, Op)}
    results = [*map(Ref, names), *residuals, *(Ref(f"size {n}") for n in feedback)]
    results += [Ref(name) if name in equations else slope for name, slope in slopes.items()]
    return Routine([*loop.input_names, *guesses, "at the start"], equations, results)


def _judge(loop: Loop, feedback: Sequence[int]) -> Routine:
    residuals = [Ref(f"residual {n}") for n in range(len(loop.names))]
    columns = [[Ref(f"{what} {n}") for n in feedback] for what in ("size", "step", "pivot", "pivot size", "last step")]
    sizes, steps, pivots, pivot_sizes, last_steps = columns
    entries = list(map(_Entry, pivots, pivot_sizes))
    measures = _measures(loop, feedback, residuals[-len(feedback) :], sizes, entries, steps, last_steps)
    return Routine([*loop.unknown_names, *(ref.name for some in (residuals, *columns) for ref in some)], {}, measures)
