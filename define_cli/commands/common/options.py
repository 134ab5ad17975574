"""Options and steps that several commands share."""

import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from define_cli import files
from define_cli.errors import InputError, quoted
from define_cli.scenario.overrides import Overrides

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")


def complete_run(ctx: click.Context, param: click.Parameter, start: str) -> list[Any]:
    """Complete a word in the shell: with shipped scenarios if it begins the name of one, and otherwise with files."""
    from click.shell_completion import CompletionItem

    from define_cli.scenario.catalog import shipped_scenarios

    names = [name for name in shipped_scenarios() if start and name.startswith(start)]
    if not names:
        return [CompletionItem(start, type="file")]
    return names + [path.name for path in Path().iterdir() if path.name.startswith(start)]


def run_argument(name: str, **settings: Any) -> Callable[[F], F]:
    return click.argument(name, shell_complete=complete_run, **settings)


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
    return click.option("--vars", "names", metavar="A,B", multiple=True, callback=_split, help=text)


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


def scenario_options(function: Callable[..., R]) -> Callable[..., R]:
    """--set, --with, --start and --end, which the command gets together as `overrides`."""

    @click.option(
        "--set",
        "inputs",
        metavar="NAME=VALUE",
        multiple=True,
        callback=_inputs,
        help="Set a free input, or a shock by its id; may be repeated.",
    )
    @click.option(
        "--with",
        "added",
        metavar="SCENARIO",
        multiple=True,
        shell_complete=complete_run,
        help="Lay another scenario over it; may be repeated.",
    )
    @click.option("--start", type=int, metavar="YEAR", help="No shock begins before this year.")
    @click.option("--end", type=int, metavar="YEAR", help="The last year.")
    @wraps(function)
    def command(
        *, inputs: dict[str, float], added: Sequence[str], start: int | None, end: int | None, **others: Any
    ) -> R:
        from define_cli.result.loading import load_part

        parts = tuple(map(load_part, added))
        return function(overrides=Overrides(inputs, start, end, added=parts), **others)

    return command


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


def read_once(sources: Iterable[str | None]) -> None:
    if list(sources).count("-") > 1:
        raise InputError("standard input (-) can be read only once. Put one of them in a file.")


def output_file(path: str, sources: Iterable[str | None]) -> Path:
    """Return the path to write. A folder, or a file that is one of the inputs, is refused."""
    if path == "-":
        raise InputError("this output cannot go to standard output. Name a file.")
    if not path or is_folder(path):
        raise InputError(f"{quoted(path)} is a folder. Name a file.")
    if any(source and os.path.realpath(source) == os.path.realpath(path) for source in sources):
        raise InputError(f"{path} is also an input, which would be lost. Name another file.")
    return Path(path)


def parquet_file(path: str, sources: Iterable[str | None]) -> Path:
    if Path(path).suffix.lower() in (".toml", ".csv", ".json", ".xlsx"):
        raise InputError(
            f"the output is Parquet, so {quoted(path)} would mislead. Name a .parquet file; "
            "--format and `define export` give other formats."
        )
    return output_file(path, sources)


def outcomes_option(function: F) -> F:
    text = "An outcome, or a formula of several; may be repeated.  [default: the key indicators at the end]"
    return click.option("--of", metavar="NAME@YEAR", multiple=True, help=text)(function)


def ranges(texts: Sequence[str], pattern: str) -> dict[str, list[float]]:
    """Parse the values of --vary, such as X=1:2. `pattern` names the numbers, such as "LOW:HIGH"."""
    found: dict[str, list[float]] = {}
    for text in texts:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        if not name or numbers.count(":") != pattern.count(":"):
            raise InputError(f"--vary: write X={pattern}, not {quoted(text)}.")
        if name in found:
            raise InputError(f"--vary: {quoted(name)} is named twice. Keep one.")
        found[name] = [number(part, f"--vary {name}") for part in numbers.split(":")]
    return found


def study_file(output: str | None, scenario: str, kind: str, *others: str | None) -> Path:
    """Return the file for an ensemble or a sweep. Writing is tried now, so that a long run does not end in an error."""
    if output is None and scenario == "-":
        raise InputError("a scenario on standard input has no name to give its result. Add -o FILE.")
    name = f"{Path(scenario).stem}.{kind}.parquet"
    if output is None or is_folder(output):
        output = str(Path(output or "", name))
    path = parquet_file(output, [scenario, *others])
    files.check_writable(path)
    return path


def is_folder(path: str) -> bool:
    return path != "-" and (path.endswith(("/", os.sep)) or os.path.isdir(path))  # noqa: PTH112 (pathlib raises on long names)
