"""Options that several commands share. Each has the name of the Python call's argument that it is passed to."""

import math
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click

from define_cli import files
from define_cli.errors import InputError, quoted

F = TypeVar("F", bound=Callable[..., Any])


class _Source(click.types.StringParamType):
    """A scenario or a result to read. The context keeps a list of them, so that none is written over."""

    name = "source"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        sources = ctx.meta.setdefault("sources", []) if ctx else []
        if value == "-" and value in sources:
            raise InputError("standard input (-) can be read only once. Put one of them in a file.")
        sources.append(value)
        return value

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[Any]:
        """Complete a word with shipped scenarios if it begins the name of one, and otherwise with files."""
        from click.shell_completion import CompletionItem

        from define_cli.scenario.catalog import shipped_scenarios

        names = [name for name in shipped_scenarios() if incomplete and name.startswith(incomplete)]
        here = (path.name for path in Path().iterdir() if names and path.name.startswith(incomplete))
        return [*map(CompletionItem, [*names, *here])] or [CompletionItem(incomplete, type="file")]


SOURCE = _Source()


def format_option(*more: str) -> Callable[[F], F]:
    choices = click.Choice(["table", "json", *more])
    return click.option("--format", "form", type=choices, default="table", help="What to print.  [default: table]")


def split_list(text: str) -> list[str]:
    """The items between commas, where a comma inside brackets belongs to its formula."""
    items, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()]


def _split(ctx: click.Context, param: click.Parameter, values: Sequence[str]) -> list[str] | None:
    items = [item for value in values for item in split_list(value)]
    if values and not items:
        raise click.BadParameter("it is empty.")
    return items or None


def _years(ctx: click.Context, param: click.Parameter, values: Sequence[str]) -> list[int] | None:
    years: list[int] = []
    for item in _split(ctx, param, values) or ():
        ends = re.fullmatch(r"([0-9]{1,4})(?: *: *([0-9]{1,4}))?", item)
        if not ends:
            raise click.BadParameter(f"{quoted(item)} is not a year. Write years as in 2030,2050 or 2030:2035.")
        if not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise click.BadParameter(f"{quoted(item)} runs backwards. Write the earlier year first.")
        years += span
    return years or None


def names_option(text: str) -> Callable[[F], F]:
    """--vars: names, patterns and formulas."""
    return click.option("--vars", "variables", metavar="A,B", multiple=True, callback=_split, help=text)


def years_option(text: str) -> Callable[[F], F]:
    """--years: single years and spans."""
    return click.option("--years", metavar="Y,Y|Y:Y", multiple=True, callback=_years, help=text)


def number(text: str, where: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        advice = " Write a percentage as a fraction: 0.4 for 40%." if "%" in text else ""
        raise InputError(f"{where}: {quoted(text)} is not a finite number such as 0.4.{advice}")
    return value


def _inputs(ctx: click.Context, param: click.Parameter, values: Sequence[str]) -> dict[str, float]:
    inputs: dict[str, float] = {}
    for text in values:
        name, equals, value = text.partition("=")
        if not equals:
            raise click.BadParameter(f"write NAME=VALUE, not {quoted(text)}.")
        name, amount = name.strip(), number(value, f"--set {name}")
        if inputs.setdefault(name, amount) != amount:
            raise click.BadParameter(f"{name} is set to both {inputs[name]:.10g} and {amount:.10g}. Keep one.")
    return inputs


def scenario_options(function: F) -> F:
    """--set, --with, --start and --end."""
    function = click.option("--end", type=int, metavar="YEAR", help="The last year.")(function)
    function = click.option("--start", type=int, metavar="YEAR", help="No shock begins before this year.")(function)
    text = "Lay another scenario over it; may be repeated."
    added = click.option("--with", "with_scenarios", type=SOURCE, metavar="SCENARIO", multiple=True, help=text)
    text = "Set a free input, or a shock by its id; may be repeated."
    inputs = click.option("--set", "inputs", metavar="NAME=VALUE", multiple=True, callback=_inputs, help=text)
    return inputs(added(function))


def tolerance_option(function: F) -> F:
    text = "The largest relative residual at which accounts balance.  [default: the model's, usually 1e-9]"
    return click.option("--tolerance", type=float, metavar="X", help=text)(function)


def model_option(function: F) -> F:
    text = "A shipped model, or a model's folder.  [default: define]"
    return click.option("-m", "--model", metavar="MODEL", help=text)(function)


def jobs_options(function: F) -> F:
    """--jobs and --scheduler."""
    jobs = click.option("-j", "--jobs", type=click.IntRange(1), help="Processes to use.  [default: all cores]")
    text = "Run on the Dask cluster whose scheduler is at this address."
    return jobs(click.option("--scheduler", metavar="ADDRESS", help=text)(function))


def output_file(path: str, *taken: Path) -> Path:
    """Return the path to write. A folder, or a file that is one of the inputs or is `taken`, is refused."""
    if path == "-":
        raise InputError("this output cannot go to standard output. Name a file.")
    if not path or is_folder(path):
        raise InputError(f"{quoted(path)} is a folder. Name a file.")
    return files.apart(Path(path), [*click.get_current_context().meta.get("sources", ()), *taken])


def parquet_file(path: str, *taken: Path) -> Path:
    if Path(path).suffix.lower() in (".toml", ".csv", ".json", ".xlsx"):
        raise InputError(
            f"the output is Parquet, so {quoted(path)} would mislead. Name a .parquet file; "
            "--format and `define export` give other formats."
        )
    return output_file(path, *taken)


def outcomes_option(function: F) -> F:
    text = "An outcome, or a formula of several; may be repeated.  [default: the key indicators at the end]"
    return click.option("--of", metavar="NAME@YEAR", multiple=True, help=text)(function)


def vary_option(metavar: str, text: str) -> Callable[[F], F]:
    """--vary, as a dict. With a COUNT in `metavar` values may be listed too, and with brackets they may be left out."""
    optional = "[" in metavar

    def read(ctx: click.Context, param: click.Parameter, texts: Sequence[str]) -> dict[str, Any]:
        import numpy as np

        found: dict[str, Any] = {}
        for item in (item for given in texts for item in (optional and split_list(given)) or [given]):
            name, equals, numbers = (part.strip() for part in item.rpartition("="))
            where = f"--vary {name}"
            values: Any = None
            if optional and not equals:
                name = numbers
            elif name and numbers.count(":") == metavar.count(":"):
                values = tuple(number(part, where) for part in numbers.split(":"))
            elif name and "COUNT" in metavar and "," in numbers and ":" not in numbers:
                values = np.array([number(part, where) for part in numbers.split(",")])
            else:
                raise InputError(f"--vary: write {metavar.replace('[', '').strip(']')}, not {quoted(item)}.")
            if name in found:
                raise InputError(f"--vary: {quoted(name)} is named twice. Keep one.")
            found[name] = values
        return found

    return click.option("--vary", required=not optional, multiple=True, metavar=metavar, callback=read, help=text)


def study_file(output: str | None, scenario: str, kind: str) -> Path:
    """Return the file for an ensemble or a sweep. Writing is tried now, so that a long run does not end in an error."""
    if output is None and scenario == "-":
        raise InputError("a scenario on standard input has no name to give its result. Add -o FILE.")
    name = f"{Path(scenario).stem}.{kind}.parquet"
    if output is None or is_folder(output):
        output = str(Path(output or "", name))
    path = parquet_file(output)
    files.check_writable(path)
    return path


def is_folder(path: str) -> bool:
    return path != "-" and (path.endswith(("/", os.sep)) or os.path.isdir(path))  # noqa: PTH112 (pathlib raises on long names)
