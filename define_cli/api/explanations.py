"""The Python calls for tracing a number to its causes."""

from typing import TYPE_CHECKING

from define_cli.analysis.explain.explanation import Explanation, explain_value
from define_cli.result.loading import Source, load_pair, load_result

if TYPE_CHECKING:
    pass


def explain(run: Source, value: str, *, vs: Source | None = None) -> Explanation:
    """What went into a value such as "def@2050", and why it differs from that of `vs`. See `.to_dict()`."""
    if vs is None:
        return explain_value(load_result(run), value)
    first, second = map(load_result, load_pair(run, vs))
    return explain_value(first, value, second)
