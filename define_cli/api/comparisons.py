"""The Python calls for comparing runs, and tabulating their accounts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from define_cli.analysis.difference import Difference
from define_cli.analysis.tabulation import Tabulation
from define_cli.api.arguments import texts
from define_cli.engine.checks.accounts import TOLERANCE
from define_cli.result.loading import Source, load_pair, load_result

if TYPE_CHECKING:
    pass


def diff(
    base: Source,
    other: Source,
    *,
    variables: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    rtol: float = TOLERANCE,
) -> Difference:
    """Compares two runs. `.frame` is other minus base; `.equal` is what `define diff --check` tests."""
    return Difference(*load_pair(base, other), texts(variables, "variables"), years, rtol)


def matrix(run: Source, name: str | None = None, *, year: int | None = None) -> Tabulation:
    """An accounting matrix in one year. See `.frame`."""
    return Tabulation(load_result(run), name, year)
