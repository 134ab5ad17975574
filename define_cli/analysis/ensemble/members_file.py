"""Writes the file that has a row for each member, a chunk at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from define_cli import files
from define_cli.analysis.ensemble.chunks import IN_BASE, MEANINGFUL_UNTIL, MEMBER_NUMBER
from define_cli.analysis.ensemble.gathering import Store
from define_cli.analysis.ensemble.request import Plan
from define_cli.result.formats import parquet
from define_cli.result.replacing import noticing_replacement
from define_cli.result.studies.study import FLAGS, about_scenario
from define_cli.scenario.scenario import Scenario

_MEANINGS = {
    MEMBER_NUMBER: ("count", "The member's number, from 0"),
    MEANINGFUL_UNTIL: ("year", "The last year before the run broke down or lost its meaning, or else the last year"),
    **FLAGS,
}


@contextmanager
def members_file(path: Path | None, scenarios: Sequence[Scenario], plan: Plan) -> Iterator[Store]:
    """Yield a function that writes a chunk's rows. The file appears only if the block succeeds and `path` is given."""
    if path is None:
        yield lambda columns: None
        return
    scenario = scenarios[0]
    about = {"kind": "members", **about_scenario(scenario), "seed": plan.readings[0].draws.seed}
    about |= {"overrides": list(scenario.overrides), "caveats": list(scenario.caveats)}
    writer = None
    with noticing_replacement(path, scenario.to_toml()), files.replacing(path) as file, ExitStack() as stack:

        def store(columns: Mapping[str, NDArray[Any]]) -> None:
            nonlocal writer
            table = parquet.as_table(columns, {name: _meaning(name, scenarios, plan) for name in columns}, about)
            if writer is None:
                writer = stack.enter_context(parquet.writer(file, table.schema))
            writer.write_table(table)

        yield store


def _meaning(column: str, scenarios: Sequence[Scenario], plan: Plan) -> tuple[str, str]:
    """A column's unit and description."""
    name = column.removesuffix(IN_BASE)
    if name in _MEANINGS:
        return _MEANINGS[name]
    if (query := plan.readings[0].kept.get(name)) and not query.point:
        return query.unit, query.title
    # What is left is an input, NAME@YEAR, or "noise 1 on NAME@YEAR".
    name = name.partition("@")[0].split(" ")[-1]
    quantity = next(each.model.quantities[name] for each in scenarios if name in each.model.quantities)
    return quantity.unit, quantity.description
