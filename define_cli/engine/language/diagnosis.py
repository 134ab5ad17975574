"""What is surely wrong with a formula that cannot be read, and which names it surely reads.

Both are told from the tokens alone, so that one mistake, such as an open bracket, does not hide the others.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, takewhile

from define_cli.errors import listed, nearest, quoted

_MOST_PROBLEMS = 5
_MISPLACED = "a value is missing, or an operator is out of place."
_KEYWORDS = ("for", "in", "and", "or")
_FOREIGN_WORDS = ("if", "then", "else", "not")
_WHERE_FORM = "where(test, a, b)"
_WHERE = f" Use {_WHERE_FORM}."
_SEASONS = (
    " There is no remainder operator. For a seasonal dummy, repeat a lag: with a base year of 0, "
    'Q1 = { equation = "Q1[-4]", value = 0, before = { -3 = 1, -2 = 0, -1 = 0 } } is 1 in periods 1, 5, 9 and so on.'
)
_SEASONAL_FUNCTIONS = ("mod", "fmod", "modulo", "rem", "remainder", "seas", "season", "quarter")
_ADVICE = {
    ":": " A span of years is written as in sum(X@2030:2050).",
    "=": " Compare with ==, and leave out the name that the formula defines.",
    "%": " Write a percentage as a fraction: 0.4 for 40%.",
    **dict.fromkeys("−–—", " Use the plain minus sign."),
    **dict.fromkeys("×·", " Multiply with *."),
    "@": " A value in one year is written NAME@YEAR, as in X@2050.",
    "&": ' Join tests with "and".',
    "|": ' Join tests with "or".',
    "{": " A lag is written X[-1].",
    "!": " Write the opposite test, or != for unequal.",
    "~": ' An equation is written Y = "C + G", and its formula leaves out the name that it defines.',
}
_OPERATORS = frozenset("=~&|!−–—×·")  # any other refused character may be a part of the name that it touches
_PROSE = frozenset("#'\"")  # what follows may be a comment or a text
# The functions of sfcr, pysolve and EViews, in lower case, with our form of each.
_OTHER_TOOLS = {
    **dict.fromkeys(("d", "diff"), "change(X)"),
    **dict.fromkeys(("if", "ifelse", "if_else", "recode"), _WHERE_FORM),
    "if_true": "where(test, 1, 0)",
    "dlog": "change(log(X))",
    "pch": "X / X[-1] - 1",
    "lag": "X[-1]",
    "ln": "log(X)",
    "log10": "log(X) / log(10)",
    "log2": "log(X) / log(2)",
    "log1p": "log(1 + X)",
    "expm1": "exp(X) - 1",
    "pmin": "min(a, b)",
    "pmax": "max(a, b)",
    "pow": "a^b",
}
# With further arguments these mean something else, and each tool has its own order for them.
_WITH_MORE_ARGUMENTS = {
    **dict.fromkeys(("d", "diff"), "X - X[-4] for a difference over four years, or change(change(X)) for a second one"),
    "dlog": "log(X / X[-4]) for a difference over four years, or change(change(log(X))) for a second one",
    "lag": "X[-2] for a lag of two years",
}


class Diagnosis:
    """Finds the mistakes in a formula's tokens. A token's `lastgroup` is name, number, symbol, years or other."""

    def __init__(self, tokens: Sequence[re.Match[str]], functions: Collection[str]) -> None:
        end = len(list(takewhile(lambda token: token[0] not in _PROSE, tokens)))
        self._tokens, self._is_whole = tokens[: end + 1], end == len(tokens)
        self._counts = Counter(token[0] for token in self._tokens)
        self._functions = functions
        self._is_conditional = any(
            token[0].lower() in ("if", "else") and not self._is_of_filter(n) for n, token in enumerate(self._tokens)
        )

    def told_with(self, found: str) -> str:
        """The message: the problems in reading order, then the problem that the parser `found`, if it
        has words for it.
        """
        problems: list[str] = []
        for problem in filter(None, map(self._problem_at, range(len(self._tokens)))):
            # The parts of another language's `if` are one problem, and not several.
            is_echo = self._is_conditional and all(_WHERE_FORM in text for text in (problem, "".join(problems)))
            if problem not in problems and not is_echo:
                problems.append(problem)
            if len(problems) > _MOST_PROBLEMS:
                problems[-1] = "there are more mistakes after these."
                break
        if self._is_whole and not all(map(self._balances, ("()", "[]", "{}"))):
            problems.append("the brackets do not match.")
        return " Also, ".join(filter(None, [*problems, found])) or _MISPLACED

    def names(self, sets: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield each name that the formula reads, with its sums' indices bound to the first members of their sets."""
        places = range(len(self._tokens))
        ranges = {self._text(n + 1): "" for n in places if self._text(n) == "for"}
        ranges |= {self._text(n - 1): self._text(n + 1) for n in places if self._text(n) == "in"}
        bound = {index: sets[members][0] for index, members in ranges.items() if members in sets}
        not_values = {*self._functions, *sets, *ranges, *ranges.values()}
        for n in filter(self._is_read, places):
            name = self._text(n)
            if name not in not_values and all(part in bound for part in name.split("_")[1:] if part in ranges):
                yield name, bound

    def _is_of_filter(self, n: int) -> bool:
        """Whether a token stands in a sum's `if` clause, or in a list of members. The parser judges those."""
        for m in range(n, -1, -1):
            if self._text(m) in ("(", ")", "for") or (self._text(m) == "[" and self._text(m - 1) != "in"):
                return False
            if self._text(m) in ("if", "["):
                return self._text(m - 3) == "for" or self._text(m - 4) == "for" or self._is_of_filter(m - 1)
        return False

    def _text(self, n: int) -> str:
        return self._tokens[n][0] if 0 <= n < len(self._tokens) else ""

    def _kind(self, n: int) -> str | None:
        return self._tokens[n].lastgroup if 0 <= n < len(self._tokens) else None

    def _balances(self, pair: str) -> bool:
        return self._counts[pair[0]] == self._counts[pair[1]]

    def _ends_value(self, n: int) -> bool:
        text = self._text(n).lower()
        return text in (")", "]") or (self._kind(n) in ("name", "number", "years") and text not in _KEYWORDS)

    def _touches_stray(self, n: int) -> bool:
        """Whether a token touches a character that is not allowed, as both names do in `na.rm`."""
        own = self._tokens[n].span()
        others = (self._tokens[m] for m in (n - 1, n + 1) if self._kind(m) == "other")
        return any(other[0] not in _OPERATORS and set(other.span()) & set(own) for other in others)

    def _is_read(self, n: int) -> bool:
        if self._kind(n) != "name" or self._text(n).lower() in (*_KEYWORDS, *_FOREIGN_WORDS) or self._touches_stray(n):
            return False
        if self._is_of_filter(n):
            return False
        is_subscript = self._text(n - 1 - (self._text(n - 1) == "-")) in ("[", "{")  # the t of X[t - 1]
        return not is_subscript and (self._text(n + 1) != "(" or bool(self._lag_after(n)))

    def _lag_after(self, n: int) -> int:
        """The years of a lag that is written X(-1), or else 0."""
        found = re.fullmatch(r"\(-([0-9]{1,4})(?:\.0*)?[)\]]?", "".join(self._text(n + m) for m in range(1, 5)))
        return int(found[1]) if found else 0

    def _has_more_arguments(self, n: int) -> bool:
        depth = 0
        for token in self._tokens[n + 1 :]:
            depth += (token[0] == "(") - (token[0] == ")")
            if depth == 0 or (depth == 1 and token[0] == ","):
                break
        return depth > 0 and token[0] == ","

    def _opens_lag(self, n: int) -> bool:
        """Whether a square bracket opens a valid lag. If the brackets do not balance, its closing one is
        not required.
        """
        after = (m for m in range(n + 1, len(self._tokens) + 3) if self._text(m) not in ("(", ")"))
        sign, number, end = islice(after, 3)
        years = float(self._text(number)) if self._text(sign) == "-" and self._kind(number) == "number" else 0.0
        is_closed = self._text(end) == "]" or not self._balances("[]")
        return self._kind(sign) == "other" or (years >= 1 and years.is_integer() and is_closed)

    def _is_remainder(self, n: int) -> bool:
        """Whether a % stands between two values, as in year % 4 or R's year %% 4, and not as in "40% of Y"."""
        before, after = n - 1 - (self._text(n - 1) == "%"), n + 1 + (self._text(n + 1) == "%")
        if self._kind(before) == "number":
            return self._kind(after) == "number"
        return self._ends_value(before) and (self._kind(after) in ("name", "number") or self._text(after) == "(")

    def _problem_at(self, n: int) -> str | None:
        text, kind, after_value = self._text(n), self._kind(n), self._ends_value(n - 1)
        if kind != "other" and self._is_of_filter(n):
            return None
        if kind == "other" and text != "}":  # a closing brace is reported with its opening one
            advice = _WHERE if self._is_conditional and text == "{" else _ADVICE.get(text, "")
            if text == "@" and self._kind(n + 1) == "name" and not after_value:
                advice = " Functions are written without it."
            elif text == "%" and self._is_remainder(n):
                advice = _SEASONS
            return f"the character {text!r} is not allowed.{advice}"
        if text == "[" and after_value and not self._opens_lag(n):
            return "a lag is a negative whole number, as in X[-1] or (X / Y)[-2]."
        if text in ("+", "-", "*", "/", "^") and self._text(n + 1) in ("*", "/", "^", ")", "]", ",", ""):
            return _MISPLACED
        if kind not in ("name", "number") or (after_value and text in _KEYWORDS):
            return None
        if text.lower() == "not" and (self._kind(n + 1) in ("name", "number") or self._text(n + 1) == "("):
            return None if self._text(n + 1) in _KEYWORDS else f'there is no "not".{_ADVICE["!"]}'
        if after_value and self._text(n - 1).lower() != "not":
            advice = f' Write "{text.lower()}".' if text.lower() in _KEYWORDS else _WHERE * self._is_conditional
            return f"an operator is missing before {quoted(text)}.{advice}"
        if kind == "name" and self._text(n + 1) == "(" and text not in self._functions:
            return f"{quoted(text)} is not a function. {self._instead(n)}"
        return None

    def _instead(self, n: int) -> str:
        """What was probably meant by a call of something that is no function."""
        name = self._text(n)
        if lag := self._lag_after(n):
            return f"A lag is written {name}[-{lag}]."
        if name.lower() in _SEASONAL_FUNCTIONS:
            return _SEASONS.strip()
        forms = _OTHER_TOOLS | _WITH_MORE_ARGUMENTS if self._has_more_arguments(n) else _OTHER_TOOLS
        if form := forms.get(name.lower()):
            return f"Write {form}."
        if lead := re.match(r"\(\+?([1-9])\)", "".join(self._text(n + m) for m in range(1, 5))):
            return f"A lag is written {name}[-{lead[1]}], and no formula can read a later year. To multiply, write *."
        # Short names resemble each other by chance, as sin does min.
        if (len(name) > 3 or name.lower() in self._functions) and (match := nearest(name, self._functions)):
            return f'Did you mean "{match}"?'
        return f"The functions are {listed(self._functions, 20)}. To multiply, write *."
