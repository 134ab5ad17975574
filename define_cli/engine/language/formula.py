"""Reads the text of a formula into an expression. The text itself is never evaluated."""

import ast
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TypeAlias, cast

from define_cli import limits
from define_cli.engine.language.clauses import FILTER_FORM, ClauseError, filter_on, index_over
from define_cli.engine.language.expr import BASE, COMPARISONS, YEAR, Expr, Op, Ref, fold, neg, op, refs
from define_cli.engine.language.indexed import (
    Bindings,
    Filter,
    Index,
    Over,
    Reduction,
    Sets,
    Tree,
    bind,
    names_read,
    written_out,
)
from define_cli.engine.language.operations import OPERATIONS
from define_cli.errors import InputError, quoted

NAME = re.compile(r"[^\W\d]\w*")
_Bound: TypeAlias = Mapping[str, Index]

_TOKEN = re.compile(
    r"(?P<name>[^\W\d]\w*(?:@[0-9]++(?!\s*:))?)"  # perhaps in one year
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^<>()\[\],])"
    r"|(?P<years>(?<=[\w)\]])@[0-9]++(?:\s*:\s*[0-9]+)?)"  # the year or the span of what stands before it
    r"|(?P<other>\S)"
)
_TESTED = re.compile(r"(\bif \w+ ?[=!]= ?)(\w+)")  # what a filter compares its index with
_BINARY = {ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_COMPARE = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"}
_RELATIONS = {ast.Eq: "==", ast.NotEq: "!=", ast.In: "in", ast.NotIn: "not in"}
_KEYWORDS = ("for", "in", "if", "not", "and", "or")  # after a value. Elsewhere they are names.
_SUM_FORM = "a sum over a set is written sum(X_i for i in SET)."
_ARITY = {name: row.arity for name, row in OPERATIONS.items() if row.arity is not None}
_ARITY |= {"base": 1, "change": 1, "sum": 0}  # these are written out in terms of the others
OVER_YEARS = {"sum": 1, "mean": 1, "min": 1, "max": 1, "npv": 2}  # the functions that take a span, with their arity


class Formula:
    """A formula for one member of its entry, whose indices `bindings` gives.

    With `over`, the tree keeps its indices and holds for all those members, and `expr` is written out when it is first
    read. Without, the tree is `expr` already.
    """

    def __init__(self, source: str, bindings: Bindings, tree: Tree, over: Over | None = None) -> None:
        self.source, self.bindings, self.tree, self.over = source, bindings, tree, over

    @cached_property
    def expr(self) -> Expr:
        return cast("Expr", self.tree) if self.over is None else written_out(self.tree, self.bindings)

    @property
    def text(self) -> str:
        """The formula as written, on one line, with its indices filled in."""
        text = " ".join(self.source.split())
        text = _TESTED.sub(lambda test: test[1] + self.bindings.get(test[2], test[2]), text)
        return NAME.sub(lambda name: bind(name[0], self.bindings), text)

    def __eq__(self, other: object) -> bool:
        own = self.source, self.bindings, self.expr
        return isinstance(other, Formula) and own == (other.source, other.bindings, other.expr)

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def only(self, numbers: Sequence[int]) -> "Formula":
        """The formula for the members with these numbers."""
        if self.over is None:
            return self
        return Formula(self.source, self.over.bindings(numbers[0]), self.tree, self.over.only(numbers))

    def members(self) -> Iterator["Formula"]:
        """The formula of each member that it holds for."""
        return iter([self]) if self.over is None else (self.only([number]) for number in self.over.numbers)

    def names_read(self, *, lagged: bool = False) -> set[str]:
        """The names that any member reads; with `lagged`, only those read in an earlier year or in the base year."""
        if self.over is None:
            return {ref.name for ref in refs(self.expr) if ref.lag or not lagged}
        return names_read(self.tree, self.over, lagged=lagged)


class _MalformedError(Exception):
    """A formula cannot be read. If there is no message, `Diagnosis` finds the words."""


class FormulaError(InputError):
    """All that is wrong with a formula. `readable` has the names that it surely reads, which can still be checked."""

    def __init__(self, message: str, readable: Expr = 0.0) -> None:
        super().__init__(message)
        self.readable = readable


class Parser:
    """Parses the formulas of one model, and bounds the size to which their sums expand.

    With `dated`, a formula may name years: `(F)@YEAR` gives the operation `at`, and `F@FIRST:LAST` gives `span`, inside
    one of `OVER_YEARS`. `functions` are further ones, with their arity. The caller gives all these their meaning.
    """

    def __init__(
        self, sets: Sets | None = None, *, dated: bool = False, functions: Mapping[str, int] | None = None
    ) -> None:
        self._sets = sets or {}
        self._dated = dated
        self._arity = {**(OVER_YEARS if dated else {}), **_ARITY, **(functions or {})}
        self._trees: dict[str, tuple[ast.expr, dict[str, str]]] = {}
        self._names: dict[str, str] = {}
        self._terms = 0
        self._repeats = 1  # how often the term that is being read stands in the formulas of all members
        self._calls_unknown = False
        self._indices = 0  # how many are bound

    def parse(self, source: str, where: str) -> Formula:
        """A formula that has no indices but those of its sums, written out."""
        return Formula(source, {}, self.parse_over(source, where, Over()).expr)

    def parse_over(self, source: str, where: str, over: Over) -> Formula:
        """The formula of all the members of an entry."""
        first = over.bindings(over.numbers[0])
        self._calls_unknown, self._repeats = False, len(over.numbers)
        try:
            if source not in self._trees:
                self._trees[source] = _syntax_tree(source)
            syntax, self._names = self._trees[source]
            self._indices = len(over.indices)
            tree = self._convert(syntax, {index.name: index for index in over.indices}, 0)
            if self._calls_unknown:
                raise _MalformedError
        except (_MalformedError, ClauseError) as error:
            raise self._refusal(source, where, first, str(error)) from None
        return Formula(source, first, tree, over)

    def _refusal(self, source: str, where: str, bindings: Bindings, found: str) -> FormulaError:
        """The error for a formula that cannot be read. `found` is the problem at which reading stopped."""
        from define_cli.engine.language.diagnosis import Diagnosis

        tokens = list(_TOKEN.finditer(source)) if len(source) <= limits.FORMULA_LENGTH else []
        diagnosis, shown = Diagnosis(tokens, self._arity), quoted(" ".join(source[:200].split()))
        read = (Ref(bind(name, {**bindings, **indices})) for name, indices in diagnosis.names(self._sets))
        return FormulaError(f"{where}: in the formula {shown}, {diagnosis.told_with(found)}", op("add", *read))

    def _count_term(self) -> None:
        self._terms += self._repeats
        if self._terms > limits.MODEL_TERMS:
            raise _MalformedError(f"the sums and changes expand past the limit of {limits.MODEL_TERMS:,} terms.")

    def _convert(self, node: ast.expr, bound: _Bound, depth: int) -> Expr:
        self._count_term()
        if type(node) is ast.Name:
            return Ref(self._names[node.id], 0)
        if type(node) is ast.Constant and type(node.value) is float:
            return node.value
        if depth >= limits.FORMULA_NESTING:
            raise _too_deep()
        depth += 1
        if type(node) is ast.BinOp:
            return self._arithmetic(node, bound, depth)
        if _has_years(node):
            return self._in_years(node, bound, depth, span_allowed=False)
        if type(node) is ast.Subscript:
            return self._lagged(node, bound, depth)
        if type(node) is ast.UnaryOp:
            operand = self._convert(node.operand, bound, depth)
            return neg(operand) if type(node.op) is ast.USub else operand
        if type(node) is ast.Call and type(node.func) is ast.Name and not node.keywords:
            return self._call(self._names[node.func.id], node.args, bound, depth)
        if type(node) is ast.Compare and all(type(test) in _COMPARE for test in node.ops):
            sides = [self._convert(side, bound, depth) for side in (node.left, *node.comparators)]
            if len(sides) > 3 or (len(sides) == 3 and _has_test(sides[1])):
                raise _MalformedError('the chain of comparisons is too long. Join them with "and".')
            return fold("min", [op(_COMPARE[type(t)], a, b) for t, a, b in zip(node.ops, sides, sides[1:])])
        if type(node) is ast.BoolOp:
            tests = [_as_test(self._convert(value, bound, depth)) for value in node.values]
            return fold("min" if type(node.op) is ast.And else "max", tests)
        if type(node) is ast.Tuple:
            raise _MalformedError("a comma stands outside a function. Write numbers with a decimal point.")
        raise _MalformedError("only numbers, names, lags, arithmetic, comparisons and functions are allowed.")

    def _arithmetic(self, node: ast.BinOp, bound: _Bound, depth: int) -> Expr:
        if kind := _BINARY.get(type(node.op)):
            a, b = self._convert(node.left, bound, depth), self._convert(node.right, bound, depth)
            if kind == "pow" and isinstance(a, float) and isinstance(b, float) and a > 0:
                try:
                    return math.pow(a, b)
                except OverflowError:
                    raise _MalformedError(f"{a:g}^{b:g} is past the limit of numbers, about 1e308.") from None
            return Op(kind, (a, b))
        # A long sum is flat, not deep.
        terms: list[Expr] = []
        rest: ast.expr = node
        while type(rest) is ast.BinOp and type(rest.op) in (ast.Add, ast.Sub):
            term = self._convert(rest.right, bound, depth)
            terms.append(term if type(rest.op) is ast.Add else neg(term))
            rest = rest.left
        return Op("add", (self._convert(rest, bound, depth), *terms[::-1]))

    def _lagged(self, node: ast.Subscript, bound: _Bound, depth: int) -> Expr:
        match node.slice:
            case ast.UnaryOp(ast.USub(), ast.Constant(value=float(lag))) if lag >= 1 and lag.is_integer():
                return self._earlier(self._convert(node.value, bound, depth), int(lag))
        raise _MalformedError

    def _earlier(self, expr: Tree, years: int) -> Expr:
        """An expression's value some years before: everything that it reads is lagged by that much more."""
        if isinstance(expr, Reduction):
            with self._summing(expr.over):
                return cast("Expr", expr._replace(body=self._earlier(expr.body, years)))
        self._count_term()
        if isinstance(expr, Op):
            return Op(expr.kind, tuple(self._earlier(arg, years) for arg in expr.args))
        if not isinstance(expr, Ref) or expr.lag == BASE:
            return expr
        if expr.lag + years > limits.HORIZON:
            raise _MalformedError(f"a lag is past the limit of {limits.HORIZON:,} years.")
        return op("add", YEAR, -float(years)) if expr == YEAR else Ref(expr.name, expr.lag + years)

    def _in_years(self, node: ast.expr, bound: _Bound, depth: int, span_allowed: bool) -> Op:
        if not self._dated:
            raise _MalformedError("@ picks years, but this formula is worked out in every year. Leave it out.")
        match node:
            case ast.Subscript(value, ast.Slice(ast.Constant(float(year)), None)) if not span_allowed:
                return op("at", self._convert(value, bound, depth), year)
            case ast.Subscript(value, ast.Slice(ast.Constant(float(first)), ast.Constant(float(last)))) if span_allowed:
                return op("span", self._convert(value, bound, depth), first, last)
        raise _MalformedError(
            "a span of years stands alone in sum, mean, min, max or npv, as in sum(X@2030:2050). "
            "Put a formula in brackets: max((X / Y)@2030:2050)."
        )

    def _over_years(self, function: str, nodes: list[ast.expr], bound: _Bound, depth: int) -> Expr:
        if len(nodes) != OVER_YEARS[function] or not _is_span(nodes[0]):
            rest = " and a discount rate" if function == "npv" else ""
            example = f"{function}(X@2030:2050{', 0.03' if rest else ''})"
            raise _MalformedError(f"{function}() takes one span of years{rest}, as in {example}.")
        span = self._in_years(nodes[0], bound, depth, span_allowed=True)
        return op(function, span, *(self._convert(node, bound, depth) for node in nodes[1:]))

    def _call(self, function: str, nodes: list[ast.expr], bound: _Bound, depth: int) -> Expr:
        if function in OVER_YEARS and (any(map(_is_span, nodes)) or (self._dated and function not in _ARITY)):
            return self._over_years(function, nodes, bound, depth)
        if function not in self._arity:
            self._calls_unknown = True  # reading goes on, to find what else is wrong
            values = [node for node in nodes if not (_is_span(node) or isinstance(node, ast.GeneratorExp))]
            return op("add", 0.0, *(self._convert(node, bound, depth) for node in values))
        arity = self._arity[function]
        if not arity and len(nodes) == 1 and isinstance(nodes[0], ast.GeneratorExp):
            return self._reduction(function, nodes[0].elt, nodes[0].generators, bound, depth)
        args = [self._convert(node, bound, depth) for node in nodes]
        if len(args) != arity if arity else len(args) < 2:
            raise _MalformedError(f"{function}() takes {arity or 'at least 2'} values, not {len(args)}.")
        if function == "change":
            return op("add", args[0], neg(self._earlier(args[0], 1)))
        if function == "base":
            name = args[0]
            if not isinstance(name, Ref) or name.lag or name == YEAR:
                raise _MalformedError("base() takes a plain name, as in base(X).")
            return Ref(name.name, BASE)
        if function == "sum":
            return Op("add", tuple(args))
        return Op(function, tuple(args)) if arity else fold(function, args)

    def _reduction(
        self, kind: str, body: ast.expr, clauses: Sequence[ast.comprehension], bound: _Bound, depth: int
    ) -> Expr:
        """Nest a reduction for each `for`. Until it is written out, a `Reduction` is treated as an expression."""
        if not clauses:
            return self._convert(body, bound, depth)
        clause = clauses[0]
        if type(clause.target) is not ast.Name:
            raise _MalformedError(_SUM_FORM)
        index = index_over(self._names[clause.target.id], self._members(clause.iter, _SUM_FORM), self._sets)
        bound = {**bound, index.name: index}
        filters = tuple(found for test in clause.ifs for found in self._filters(test, bound))
        with self._summing(index):
            inner = self._reduction(kind, body, clauses[1:], bound, depth)
        return cast("Expr", Reduction(kind, index, filters, inner))

    @contextmanager
    def _summing(self, index: Index) -> Iterator[None]:
        if self._indices >= limits.INDICES:
            raise _MalformedError(f"the sums and the entry's own indices are past the limit of {limits.INDICES}.")
        self._repeats, self._indices = self._repeats * len(index.members), self._indices + 1
        yield
        self._repeats, self._indices = self._repeats // len(index.members), self._indices - 1

    def _filters(self, node: ast.expr, bound: _Bound) -> list[Filter]:
        match node:
            case ast.BoolOp(ast.And(), tests):
                return [found for test in tests for found in self._filters(test, bound)]
            case ast.Compare(ast.Name(left), [test], [right]) if type(test) in _RELATIONS:
                relation, members = _RELATIONS[type(test)], self._members(right, FILTER_FORM)
                return [filter_on(self._names[left], relation, members, bound, self._sets)]
        raise _MalformedError(FILTER_FORM)

    def _members(self, node: ast.expr, otherwise: str) -> str | list[str]:
        """A word, or a list of words. A member may look like a number."""
        words = node.elts if type(node) is ast.List else [node]
        if not words or not all(type(word) in (ast.Name, ast.Constant) for word in words):
            raise _MalformedError(otherwise)
        found = [self._names[ast.unparse(word)] for word in words]
        return found if type(node) is ast.List else found[0]


def _syntax_tree(source: str) -> tuple[ast.expr, dict[str, str]]:
    """Python's tree of the formula, with every name replaced so that no keyword gets in the way."""
    if len(source) > limits.FORMULA_LENGTH:
        raise _MalformedError(f"there are more characters than the limit of {limits.FORMULA_LENGTH:,}.")
    names: dict[str, str] = {}
    tokens = []
    after_value, nesting = False, 0
    for name, number, symbol, years, other in _TOKEN.findall(source):
        if symbol:
            nesting += (symbol in "([") - (symbol in ")]")
            if nesting > limits.FORMULA_NESTING:
                raise _too_deep()
            tokens.append("**" if symbol == "^" else symbol)
            after_value = symbol in ")]"
        elif years:
            # Python reads these as a slice, which nothing else in the language can become.
            first, _, last = (digits.strip()[:9] for digits in years[1:].partition(":"))
            tokens.append(f"[{float(first)}:{float(last) if last else ''}]")
        elif other or (after_value and name not in _KEYWORDS):
            raise _MalformedError
        elif after_value:
            tokens.append(name)
            after_value = name == "not"  # which "in" must follow
        else:
            if number and math.isinf(float(number)):
                raise _MalformedError(f"{quoted(number)} is past the limit of numbers, about 1e308.")
            tokens.append(repr(float(number)) if number else f"n{len(tokens)}")
            names[tokens[-1]] = name or number
            after_value = True
    if nesting:
        raise _MalformedError
    try:
        return ast.parse(" ".join(tokens), mode="eval").body, names
    except SyntaxError:
        raise _MalformedError from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None


def _has_years(node: ast.expr) -> bool:
    return type(node) is ast.Subscript and type(node.slice) is ast.Slice


def _is_span(node: ast.expr) -> bool:
    return type(node) is ast.Subscript and type(node.slice) is ast.Slice and node.slice.upper is not None


def _too_deep() -> _MalformedError:
    return _MalformedError(f"the nesting is past the limit of {limits.FORMULA_NESTING} levels.")


def _has_test(expr: Tree) -> bool:
    """Whether a tree holds a comparison. A chain repeats its middle, so nested chains would double at each level."""
    if isinstance(expr, Reduction):
        return _has_test(expr.body)
    return isinstance(expr, Op) and (expr.kind in COMPARISONS or any(map(_has_test, expr.args)))


def _as_test(expr: Expr) -> Expr:
    return expr if isinstance(expr, Op) and expr.kind in COMPARISONS else op("ne", expr, 0.0)
