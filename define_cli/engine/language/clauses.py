"""Reads the clauses that say which members an entry or a sum runs over, such as `o in area if o != z`."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from define_cli import limits
from define_cli.engine.language.indexed import Axes, Filter, Index, Over, Sets
from define_cli.errors import quoted, suggest

FILTER_FORM = 'a filter tests an index, as in "if i != j", "if i == MEMBER" or "if i not in SET". Join them with "and".'
_OVER_FORM = '"over" is written "i in SET", or "i in SET, j in SET". A set may be a list, as in [north, south].'
_MEMBERS = r"(\w+|\[\s*\w+(?:\s*,\s*\w+)*\s*\])"
_CLAUSE = re.compile(rf"\s*([^\W\d_][^\W_]*)\s+in\s+{_MEMBERS}\s*")
_FILTER = re.compile(rf"\s*(\w+)\s*(==|!=|\bin\b|\bnot\s+in\b)\s*{_MEMBERS}\s*")


class ClauseError(Exception):
    """What is wrong with a clause. The caller adds where it stands."""


def index_over(name: str, members: str | Sequence[str], sets: Sets) -> Index:
    """Make an index over `members`, which is a set's name or a list of members."""
    if isinstance(members, str):
        if members not in sets:
            raise ClauseError(f"{quoted(members)} is not a set. {suggest(members, sets)}")
        return Index(name, tuple(sets[members]), members)
    _check_members(members, [member for each in sets.values() for member in each], "any set")
    if len(set(members)) < len(members):
        raise ClauseError(f"the list for {name} has a member twice. Keep one.")
    return Index(name, tuple(members))


def filter_on(left: str, relation: str, right: str | Sequence[str], bound: Mapping[str, Index], sets: Sets) -> Filter:
    """Make a filter. `relation` is "==", "!=", "in" or "not in", and `bound` holds the indices that may be tested."""
    if left not in bound:
        raise ClauseError(f"{quoted(left)} is not an index here, and {FILTER_FORM}")
    wanted = relation in ("==", "in")
    if relation.endswith("in") and isinstance(right, str):
        return Filter(left, "", index_over(left, right, sets).members, wanted)
    if relation.endswith("in") == isinstance(right, str):
        raise ClauseError(FILTER_FORM)
    if isinstance(right, str) and right in bound:
        return Filter(left, right, (), wanted)
    members = (right,) if isinstance(right, str) else tuple(right)
    _check_members(members, bound[left].members, f"the set of {left}")
    return Filter(left, "", members, wanted)


def _check_members(members: Sequence[str], known: Sequence[str], of: str) -> None:
    for member in members:
        if member not in known:
            raise ClauseError(f"{quoted(member)} is not a member of {of}. {suggest(member, known)}")


def read_over(text: str, sets: Sets) -> Over:
    """The value of an `over` key: indices with commas between them, and then perhaps `if` and filters."""
    if len(text) > limits.FORMULA_LENGTH:
        raise ClauseError(f'"over" has more characters than the limit of {limits.FORMULA_LENGTH:,}.')
    head, *tail = re.split(r"(?<=[\w\]])\s+if\s+(?!in\s)", text, maxsplit=1)
    indices: dict[str, Index] = {}
    for clause in re.split(r",(?![^\[]*\])", head):
        match = _CLAUSE.fullmatch(clause)
        if not match or match[1] in indices:
            raise ClauseError(_OVER_FORM)
        indices[match[1]] = index_over(match[1], _listed(match[2]), sets)
    over = Over(tuple(indices.values()))
    if math.prod(over.shape) > limits.MODEL_NAMES or len(indices) > limits.INDICES:
        raise ClauseError(f"it expands past the limit of {limits.MODEL_NAMES:,} names or {limits.INDICES} indices.")
    filters = []
    for test in re.split(r"\s+and\s+", tail[0]) if tail else ():
        if not (match := _FILTER.fullmatch(test)):
            raise ClauseError(FILTER_FORM)
        filters.append(filter_on(match[1], " ".join(match[2].split()), _listed(match[3]), indices, sets))
    passing = Axes(over.indices, len(indices)).passing(filters)
    if passing is None:
        return over
    if not passing.any():
        raise ClauseError('no member passes the filter of "over". Change it, or remove the entry.')
    return over.only(np.flatnonzero(np.broadcast_to(passing, over.shape)).tolist())


def _listed(text: str) -> str | list[str]:
    return re.findall(r"\w+", text) if text.startswith("[") else text
