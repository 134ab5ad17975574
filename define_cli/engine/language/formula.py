"""Reads the text of a formula into an expression. The text itself is never evaluated."""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from define_cli import limits
from define_cli.engine.language.expr import BASE, COMPARISONS, YEAR, Expr, Op, Ref, fold, neg, op
from define_cli.errors import InputError, listed, nearest, quoted, suggest

NAME = re.compile(r"[^\W\d]\w*")
Bindings: TypeAlias = Mapping[str, str]
Sets: TypeAlias = Mapping[str, Sequence[str]]

_TOKEN = re.compile(
    r"([^\W\d]\w*(?:@[0-9]++(?!\s*:))?)"  # a name, perhaps in one year
    r"|((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"  # a number
    r"|(\*\*|[<>=!]=|[-+*/^<>()\[\],])"  # an operator or a bracket
    r"|((?<=[\w)\]])@[0-9]++(?:\s*:\s*[0-9]+)?)"  # the year or the span of what stands before it
    r"|(\S)"
)
_BINARY = {ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}
_COMPARE = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne"}
_ARITY = {"abs": 1, "exp": 1, "log": 1, "sqrt": 1, "where": 3, "base": 1, "change": 1, "min": 0, "max": 0, "sum": 0}
OVER_YEARS = {"sum": 1, "mean": 1, "min": 1, "max": 1, "npv": 2}  # the functions that take a span, with their arity
_ADVICE = {
    ":": " A span of years is written as in sum(X@2030:2050).",
    "=": " Compare with ==, and leave out the name that the formula defines.",
    "%": " Write a percentage as a fraction: 0.4 for 40%.",
    **dict.fromkeys("−–—", " Use the plain minus sign."),
    **dict.fromkeys("×·", " Multiply with *."),
    "@": " A value in one year is written NAME@YEAR, as in X@2050.",
    "&": ' Join tests with "and".',
    "|": ' Join tests with "or".',
    **dict.fromkeys("{}", " A lag is written X[-1]."),
    "!": " Write the opposite test, or != for unequal.",
    "~": ' An equation is written Y = "C + G", and its formula leaves out the name that it defines.',
}
# What is read in place of a character that is refused, so that the rest of the formula can be checked too.
_STAND_INS = {"=": "==", "&": "and", "|": "or", **dict.fromkeys("−–—", "-"), **dict.fromkeys("×·", "*")}
_MOST_PROBLEMS = 5  # of one formula
_WHERE = " Use where(test, a, b)."
# The functions of sfcr, pysolve and EViews, in lower case, with our form of each.
_OTHER_TOOLS = {
    **dict.fromkeys(("d", "diff"), "change(X)"),
    **dict.fromkeys(("if", "ifelse", "if_else", "if_true", "recode"), "where(test, a, b)"),
    "dlog": "change(log(X))",
    "pch": "X / X[-1] - 1",
    "lag": "X[-1]",
    "ln": "log(X)",
    "pmin": "min(a, b)",
    "pmax": "max(a, b)",
    "pow": "a^b",
}


class Formula(NamedTuple):
    source: str
    bindings: Bindings
    expr: Expr

    @property
    def text(self) -> str:
        """The formula as written, on one line, with its indices filled in."""
        return NAME.sub(lambda name: bind(name[0], self.bindings), " ".join(self.source.split()))


def bind(name: str, bindings: Bindings) -> str:
    """`X_i` with i bound to north is `X_north`."""
    if not bindings or "_" not in name:
        return name
    first, *rest = name.split("_")
    return "_".join([first, *[bindings.get(part, part) for part in rest]])


class _MalformedError(Exception):
    pass


class FormulaError(InputError):
    """All that is wrong with a formula. `readable` is the rest of it, whose names can still be checked."""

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
        self._problems: list[str] = []  # those after which reading goes on
        self._not_functions: dict[int, str] = {}  # the same, by their place in the formula

    def parse(self, source: str, where: str, bindings: Bindings | None = None) -> Formula:
        self._problems, self._not_functions = [], {}
        expr: Expr = 0.0
        last = []
        try:
            tree, self._names = found = self._trees.get(source) or _syntax_tree(source, self._problems)
            if not self._problems:
                self._trees[source] = found
            expr = self._convert(tree, bindings or {}, 0)
        except _MalformedError as error:
            # After a refused character, what fails next may be only its echo.
            last = [] if self._problems else [str(error)]
        problems = [*self._problems, *(text for _, text in sorted(self._not_functions.items())), *last]
        if problems:
            told = " Also, ".join(list(dict.fromkeys(problems))[:_MOST_PROBLEMS])
            raise FormulaError(f"{where}: in the formula {quoted(' '.join(source[:200].split()))}, {told}", expr)
        return Formula(source, bindings or {}, expr)

    def _count_term(self) -> None:
        self._terms += 1
        if self._terms > limits.MODEL_TERMS:
            raise _MalformedError(f"the sums and changes expand past the limit of {limits.MODEL_TERMS:,} terms.")

    def _convert(self, node: ast.expr, bound: Bindings, depth: int) -> Expr:
        self._count_term()
        if type(node) is ast.Name:
            return Ref(bind(self._names[node.id], bound), 0)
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
            return self._call(self._names[node.func.id], node, bound, depth)
        if type(node) is ast.Compare and all(type(test) in _COMPARE for test in node.ops):
            sides = [self._convert(side, bound, depth) for side in (node.left, *node.comparators)]
            if len(sides) > 3 or (len(sides) == 3 and isinstance(sides[1], Op) and _has_test(sides[1])):
                raise _MalformedError('the chain of comparisons is too long. Join them with "and".')
            return fold("min", [op(_COMPARE[type(t)], a, b) for t, a, b in zip(node.ops, sides, sides[1:])])
        if type(node) is ast.BoolOp:
            tests = [_as_test(self._convert(value, bound, depth)) for value in node.values]
            return fold("min" if type(node.op) is ast.And else "max", tests)
        if type(node) is ast.Tuple:
            raise _MalformedError("a comma stands outside a function. Write numbers with a decimal point.")
        raise _MalformedError("only numbers, names, lags, arithmetic, comparisons and functions are allowed.")

    def _arithmetic(self, node: ast.BinOp, bound: Bindings, depth: int) -> Expr:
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

    def _lagged(self, node: ast.Subscript, bound: Bindings, depth: int) -> Expr:
        lag = _lag_in(node.slice)
        if lag is None:
            raise _MalformedError("a lag is a negative whole number, as in X[-1] or (X / Y)[-2].")
        return self._earlier(self._convert(node.value, bound, depth), lag)

    def _earlier(self, expr: Expr, years: int) -> Expr:
        """An expression's value some years before: everything that it reads is lagged by that much more."""
        self._count_term()
        if isinstance(expr, Op):
            return Op(expr.kind, tuple(self._earlier(arg, years) for arg in expr.args))
        if not isinstance(expr, Ref) or expr.lag == BASE:
            return expr
        if expr.lag + years > limits.HORIZON:
            raise _MalformedError(f"a lag is past the limit of {limits.HORIZON:,} years.")
        return op("add", YEAR, -float(years)) if expr == YEAR else Ref(expr.name, expr.lag + years)

    def _in_years(self, node: ast.expr, bound: Bindings, depth: int, span_allowed: bool) -> Op:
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

    def _over_years(self, function: str, nodes: list[ast.expr], bound: Bindings, depth: int) -> Expr:
        if len(nodes) != OVER_YEARS[function] or not _is_span(nodes[0]):
            rest = " and a discount rate" if function == "npv" else ""
            example = f"{function}(X@2030:2050{', 0.03' if rest else ''})"
            raise _MalformedError(f"{function}() takes one span of years{rest}, as in {example}.")
        span = self._in_years(nodes[0], bound, depth, span_allowed=True)
        return op(function, span, *(self._convert(node, bound, depth) for node in nodes[1:]))

    def _call(self, function: str, call: ast.Call, bound: Bindings, depth: int) -> Expr:
        nodes = call.args
        if function in OVER_YEARS and (any(map(_is_span, nodes)) or (self._dated and function not in _ARITY)):
            return self._over_years(function, nodes, bound, depth)
        if function not in self._arity:
            return self._not_a_function(function, call, bound, depth)
        arity = self._arity[function]
        if not arity and len(nodes) == 1 and isinstance(nodes[0], ast.GeneratorExp):
            args = self._over_set(nodes[0], bound, depth)
        else:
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
            return Op("add", tuple(args)) if len(args) > 1 else args[0]
        return Op(function, tuple(args)) if arity else fold(function, args)

    def _not_a_function(self, function: str, call: ast.Call, bound: Bindings, depth: int) -> Expr:
        """Notes the mistake, and gives a stand-in that reads what the call does."""
        if len(self._not_functions) < _MOST_PROBLEMS:
            problem = f"{quoted(function)} is not a function. {self._instead(function, call.args)}"
            self._not_functions[call.col_offset] = problem
        values = [node for node in call.args if not (_is_span(node) or isinstance(node, ast.GeneratorExp))]
        return op("add", 0.0, *(self._convert(node, bound, depth) for node in values))

    def _instead(self, function: str, nodes: list[ast.expr]) -> str:
        """What was probably meant by a call of something that is no function."""
        if len(nodes) == 1 and (lag := _lag_in(nodes[0])):
            return f"A lag is written {function}[-{lag}]."
        if form := _OTHER_TOOLS.get(function.lower()):
            return f"Write {form}."
        # Short names resemble each other by chance, as sin does min.
        if (len(function) > 3 or function.lower() in self._arity) and (match := nearest(function, self._arity)):
            return f'Did you mean "{match}"?'
        return f"The functions are {listed(self._arity, 20)}. To multiply, write *."

    def _over_set(self, node: ast.GeneratorExp, bound: Bindings, depth: int) -> list[Expr]:
        match node.generators:
            case [ast.comprehension(target=ast.Name(id=index), iter=ast.Name(id=members), ifs=[])]:
                index, members = self._names[index], self._names[members]
                if members not in self._sets:
                    raise _MalformedError(f"{quoted(members)} is not a set. {suggest(members, self._sets)}")
                return [self._convert(node.elt, {**bound, index: member}, depth) for member in self._sets[members]]
        raise _MalformedError("a sum over a set is written sum(X_i for i in SET).")


def _syntax_tree(source: str, problems: list[str]) -> tuple[ast.expr, dict[str, str]]:
    """Python's tree of the formula, with every name replaced so that no keyword gets in the way.

    Characters that are not allowed are added to `problems`.
    """
    if len(source) > limits.FORMULA_LENGTH:
        raise _MalformedError(f"there are more characters than the limit of {limits.FORMULA_LENGTH:,}.")
    names: dict[str, str] = {}
    tokens = []
    after_value, nesting = False, 0
    found = _TOKEN.findall(source)
    is_conditional = any(name.lower() in ("if", "else") for name, *_ in found)
    for n, (name, number, symbol, years, other) in enumerate(found):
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
        elif other:
            before_name = n + 1 < len(found) and found[n + 1][0]
            marks_function = other == "@" and before_name and not after_value
            advice = " Functions are written without it." if marks_function else _ADVICE.get(other, "")
            advice = _WHERE if is_conditional and other in "{}" else advice
            problems.append(f"the character {other!r} is not allowed.{advice}")
            if other in _STAND_INS:
                tokens.append(_STAND_INS[other])
                after_value = False
            elif not marks_function:
                raise _MalformedError
        elif after_value:
            if name not in ("for", "in", "and", "or"):
                advice = _WHERE * is_conditional
                raise _MalformedError(f"an operator is missing before {quoted(name or number)}.{advice}")
            tokens.append(name)
            after_value = False
        else:
            if number and math.isinf(float(number)):
                raise _MalformedError(f"{quoted(number)} is past the limit of numbers, about 1e308.")
            tokens.append(repr(float(number)) if number else f"n{len(tokens)}")
            names[tokens[-1]] = name
            after_value = True
    if nesting:
        raise _MalformedError("the brackets do not match.")
    try:
        return ast.parse(" ".join(tokens), mode="eval").body, names
    except SyntaxError:
        raise _MalformedError(f"a value is missing, or an operator is out of place.{_WHERE * is_conditional}") from None
    except (RecursionError, MemoryError):
        raise _too_deep() from None


def _lag_in(node: ast.expr) -> int | None:
    """The number of years, if the node is a negative whole number."""
    match node:
        case ast.UnaryOp(ast.USub(), ast.Constant(value=float(lag))) if lag >= 1 and lag.is_integer():
            return int(lag)
    return None


def _has_years(node: ast.expr) -> bool:
    return type(node) is ast.Subscript and type(node.slice) is ast.Slice


def _is_span(node: ast.expr) -> bool:
    return type(node) is ast.Subscript and type(node.slice) is ast.Slice and node.slice.upper is not None


def _too_deep() -> _MalformedError:
    return _MalformedError(f"the nesting is past the limit of {limits.FORMULA_NESTING} levels.")


def _has_test(expr: Expr) -> bool:
    """A chain repeats its middle, so chains within chains would double in size at each level."""
    return isinstance(expr, Op) and (expr.kind in COMPARISONS or any(map(_has_test, expr.args)))


def _as_test(expr: Expr) -> Expr:
    return expr if isinstance(expr, Op) and expr.kind in COMPARISONS else op("ne", expr, 0.0)
