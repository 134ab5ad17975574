"""Warnings about settings that are valid, but probably not what was meant."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.expr import Op, Ref, refs
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.shock import by_table
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError, command, listed
from define_cli.scenario.entries.draws import DrawColumn, held_inputs, tables_of
from define_cli.scenario.entries.overlaps import shocks_in_observed_years
from define_cli.scenario.mistakes import units as unit_mistakes
from define_cli.scenario.mistakes.models import model_mistakes
from define_cli.scenario.scenario import Scenario

IDLE_SHOCK = Code("idle-shock", "warning", "A shock or a steer changes nothing.")
DOUBTFUL_YEAR = Code("doubtful-year", "warning", "A path's years lie far from those of the run.")
IGNORED_DRAWS = Code(
    "ignored-draws", "warning", "The command makes no random draws, although the scenario asks for some."
)
FLAT_PATHS = Code("flat-paths", "warning", "The run goes past the last year of the model's paths.")
BROKEN_ROWS = Code("broken-rows", "warning", "An input of a table of draws is set, or drawn apart from its row.")
_RERUNS = 5  # shocks that are confirmed idle by a run without them; plain cases need none
_FAR = 500  # years; published series reach from 1750 to 2500


def before_run(scenario: Scenario) -> list[Diagnostic]:
    model = scenario.model
    found = [*scenario.diagnostics, *model_mistakes(scenario), *unit_mistakes.before_run(scenario)]
    earliest, latest = model.base_year - _FAR, scenario.end + _FAR
    for shock, *_ in by_table(scenario.shocks):
        if shock.first > scenario.end:
            found.append(
                IDLE_SHOCK(
                    f"{shock.where}: it starts in {shock.first}, after the run ends in {scenario.end}, so it does "
                    'nothing. Did you mean an earlier "from", or a later "end"?',
                    shock.target,
                )
            )
        elif shock.kind == "path" and shock.amount[-1][0] < model.base_year:
            found.append(
                DOUBTFUL_YEAR(
                    f"{shock.where}: the path ends in {shock.amount[-1][0]}, before the base year, so {shock.target} "
                    "stays at its last value. Years are written in full, as in 2030.",
                    shock.target,
                )
            )
        elif shock.kind == "path" and (far := [y for y, _ in shock.amount if not earliest <= y <= latest]):
            found.append(
                DOUBTFUL_YEAR(
                    f"{shock.where}: the path has a point in {far[0]}, centuries from the run. Is a digit wrong or "
                    "missing?",
                    shock.target,
                    far[0],
                )
            )
    for steer in scenario.steers:
        if steer.first > scenario.end and not steer.observed:
            found.append(
                IDLE_SHOCK(
                    f"{steer.where}: it starts in {steer.first}, after the run ends in {scenario.end}, so it does "
                    "nothing.",
                    steer.target,
                )
            )
    found += shocks_in_observed_years(scenario.shocks, scenario.steers, scenario.end)
    return [*found, *_flat_paths(scenario), *_broken_rows(scenario)]


def ignored_tables(scenario: Scenario, by: str) -> list[Diagnostic]:
    kinds = ("[[draws]]" if isinstance(one, DrawColumn) else "[uncertainty]" for one in scenario.uncertainty.values())
    tables = " and ".join([*sorted(set(kinds), reverse=True), *["[[noise]]"] * bool(scenario.noise)])
    found = IGNORED_DRAWS(f"{by} ignores {tables}. Use {command('ensemble')} for random draws.")
    # A table of draws comes with a model's central values, so a single run of it is no mistake.
    return [found._replace(level="note") if tables == "[[draws]]" else found] if tables else []


def _broken_rows(scenario: Scenario) -> Iterator[Diagnostic]:
    for table, columns in tables_of(scenario.uncertainty).items():
        if held := [name for name in held_inputs(table, columns) if name not in scenario.model.removed]:
            yield BROKEN_ROWS(
                f'the draws "{table.name}" no longer give {listed(held)}, so a member\'s row is no longer whole: its '
                "other inputs were found together with other values.",
                held[0],
            )


def _flat_paths(scenario: Scenario) -> Iterator[Diagnostic]:
    model = scenario.model
    if scenario.end <= model.end:
        return
    exprs = model.quantities.formulas("equation").singles
    last = {name: expr.args[-2] for name, expr in exprs.items() if isinstance(expr, Op) and expr.kind == "path"}
    if paths := [name for name, year in last.items() if isinstance(year, float) and year < scenario.end]:
        yield FLAT_PATHS(
            f"the run goes past {model.end}, and past the end of the model's paths: {listed(paths)} stay flat from "
            "there. A shock with a path can carry them on.",
            year=model.end,
        )


def idle_shocks(scenario: Scenario, history: History) -> Iterator[Diagnostic]:
    """Warn of shocks that change nothing in the run, or nothing but their own target.

    A table that runs over a set is idle only if the shock on each member is.
    """
    program, reruns, stop = scenario.program, 0, 0
    readers = program.readers(program.shocks_on)
    for table in by_table(program.shocks):
        stop += len(table)
        shock, numbers = table[0], range(stop - len(table), stop)
        if shock.first > scenario.end or any(len(program.shocks_on[each.target]) > 100 for each in table):
            continue
        target = shock.among.pattern if shock.among and len(table) > 1 else shock.target
        start = f"{shock.where}: the shock on {target} changes nothing"
        moved = {program.shocks[n].target: own for n in numbers if (own := _without(program, history, n)) is not None}
        names = dict.fromkeys(reader for name in moved for reader in readers[name])
        if not moved:
            later = any(other >= stop for each in table for other in program.shocks_on[each.target])
            cause = "a later shock overrides it, or " if later else ""
            text = f"{start}: {cause}{target} has that value without it."
            yield IDLE_SHOCK(text, shock.target, where=shock.where, overridden=later)
        elif not names:
            text = f"{start} else: no equation reads {target}.{_instead(program, shock.target)}"
            yield IDLE_SHOCK(text, shock.target, where=shock.where)
        elif reruns < _RERUNS and not _moves_a_reader(program, history, names, moved):
            reruns += 1
            if _same_run_without(scenario, numbers, history):
                text = f"{start} else: what reads {target} ({listed(names)}) does not respond to it in this run."
                yield IDLE_SHOCK(text, shock.target, where=shock.where)


def _without(program: Program, history: History, n: int) -> Array | None:
    """The values of a shock's target without that shock; None if they are the same."""
    target = program.shocks[n].target
    own = history.series(Ref(target))
    without = np.broadcast_to(program.compute(target, history, without=n), own.shape).copy()
    without[0] = own[0]
    return None if _same(without, own) else without


def _instead(program: Program, target: str) -> str:
    """Advice for a shock on a name that nothing reads: shock the names that it is computed from."""
    quantity = program.model.quantities[target]
    read = dict.fromkeys(ref.name for ref in refs(quantity.equation.expr)) if quantity.equation else {}
    if sources := [name for name in read if name != target]:
        return f" Did you mean what it is computed from ({listed(sources)})?"
    return f' To use it, shock the name that should follow it with expression = "{target}".'


def _moves_a_reader(program: Program, history: History, readers: Iterable[str], without: Mapping[str, Array]) -> bool:
    other = history.with_columns(without)
    return any(not _same(program.compute(name, other), program.compute(name, history)) for name in readers)


def _same_run_without(scenario: Scenario, numbers: range, history: History) -> bool:
    program = Program(
        scenario.model, scenario.shocks[: numbers.start] + scenario.shocks[numbers.stop :], scenario.steers
    )
    try:
        other = simulate(program, scenario.calibration, scenario.end)
    except DefineError:
        return False
    names = other.columns.keys() - {scenario.shocks[n].target for n in numbers}
    return all(_same(other.columns[name], history.series(Ref(name))) for name in names)


def _same(a: Value, b: Value) -> bool:
    with np.errstate(all="ignore"):
        return bool((np.abs(a - b) <= 1e-14 * np.abs(b)).all())
