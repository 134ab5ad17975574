"""What a [[shock]] and a [[steer]] have in common: a number, a path or a formula, and the years in which it holds."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.fields import Fields, as_path
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Amount
from define_cli.errors import listed, quoted, suggest
from define_cli.scenario.tables.keys import TABLE_KEYS

AMOUNT_KEYS = ("path", "file", "expression", *TABLE_KEYS, "splice")
_MEANT = {
    **dict.fromkeys(("start", "year", "since"), "from"),
    **dict.fromkeys(("until", "stop"), "to"),
    **dict.fromkeys(("variable", "parameter"), "target"),
    **dict.fromkeys(("formula", "equation"), "expression"),
}
_AT_THE_TOP = dict.fromkeys(("model", "extends", "description"), "Move it to the top of the file, before any table.")


class Stated(NamedTuple):
    """An entry's amount and years, as they were read. The values from a file have the kind "path"."""

    kind: str
    amount: Amount
    splice: str
    first: int
    last: int | None


def check_keys(fields: Fields, keys: Collection[str], model: Model, advice_on: Mapping[str, str]) -> None:
    """Refuse an unknown key. `advice_on` has advice for the wrong keys that are likely in this kind of table."""
    for key in fields.data:
        if key in keys:
            continue
        if key in _MEANT:
            advice = f'Did you mean "{_MEANT[key]}"?'
        elif key in model.quantities:
            advice = f'Write target = "{key}" with a "value", or put it under [calibration].'
        else:
            advice = advice_on.get(key) or _AT_THE_TOP.get(key) or suggest(key, keys)
        raise fields.error(f"unknown key {quoted(key)}. {advice}")
    if isinstance(fields.data.get("path"), str):
        raise fields.error('"path" gives years and values, as in { 2027 = 25 }. For a table, write file = "NAME.csv".')


def read_amount(
    fields: Fields,
    entry: str,
    kinds: Sequence[str],
    target: str,
    folder: Path,
    model: Model,
    diagnostics: list[Diagnostic],
    later: Sequence[Fields] = (),
) -> Stated:
    """Read the one key of `kinds` that the table has. `entry` names it in messages; files are relative to `folder`.

    `later` holds the shocks that follow, one of which may convert a file's unit.
    """
    given = [kind for kind in kinds if kind in fields]
    if len(given) != 1:
        found = f"it has {' and '.join(given)}" if given else "it has none"
        advice = ' To multiply a file\'s values, write "factor".' if set(given) == {"scale", "file"} else ""
        raise fields.error(f"a {entry} has exactly one of {listed(kinds)}, and {found}.{advice}")
    kind = given[0]
    for key in TABLE_KEYS if kind != "file" else ():
        if key in fields:
            advice = 'Did you mean "scale"?' if key == "factor" and "scale" in kinds else "Remove it, or name the file."
            raise fields.error(f'"{key}" goes with "file". {advice}')
    splice = fields.choice("splice", ("ratio", "difference")) if "splice" in fields else ""
    if splice and kind not in ("path", "file"):
        raise fields.error('"splice" joins a "path" or a "file" to the base year. Remove it, or give one of those.')
    if kind in NUMERIC:
        return Stated(kind, fields.number(kind), "", *_years(fields, model.base_year, None))
    if kind == "expression":
        formula = model.past.applied(Parser(model.sets).parse(fields.text(kind), fields.where))
        model.check_names(formula, fields.where)
        return Stated(kind, formula, "", *_years(fields, model.base_year, None))
    if kind == "path":
        points = as_path(fields.data[kind], fields.where)
    else:
        from define_cli.scenario.tables.paths import read_path

        points = read_path(fields, folder, model, target, diagnostics, later)
    if splice:
        check_joint(fields, points, splice, model.base_year)
    return Stated("path", points, splice, *_years(fields, model.base_year, points[0][0]))


def check_joint(fields: Fields, points: Sequence[tuple[int, float]], splice: str, base_year: int) -> None:
    """Refuses a series that cannot be spliced to the base year."""
    first, last = points[0][0], points[-1][0]
    if not first <= base_year <= last:
        raise fields.error(
            f'"splice" joins the series to the model in the base year, {base_year}, and it has values only from '
            f"{first} to {last}. Add a value for {base_year}, or give it in the model's unit without a splice."
        )
    if splice == "ratio" and np.interp(base_year, *np.transpose(points)) == 0:
        raise fields.error(f'the series is 0 in {base_year}, so no ratio can join it. Use splice = "difference".')


def _years(fields: Fields, base_year: int, path_start: int | None) -> tuple[int, int | None]:
    first = fields.year("from") if "from" in fields else max(base_year + 1, path_start or 0)
    if first <= base_year:
        raise fields.error(
            f'"from" is {first}, and must be after the base year, {base_year}. '
            f"Start in {base_year + 1} or later. Values of {base_year} itself are set under [calibration]."
        )
    if path_start is not None and first < path_start:
        raise fields.error(
            f'"from" is {first}, before the path\'s first year, {path_start}. '
            f"Give the path a value for {first}, or start in {path_start}."
        )
    last = fields.year("to") if "to" in fields else None
    if last is not None and last < first:
        raise fields.error(f'"to" is {last}, before "from", {first}. Make it {first} or later.')
    return first, last
