"""Turns whatever names a run (a scenario, a result, a table, a dict) into the run or its scenario."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from define_cli import files
from define_cli.diagnostics import Code
from define_cli.errors import InputError, argument, by_caller, command, listed, warn
from define_cli.result.result import Result, run_scenario
from define_cli.result.run import Run
from define_cli.result.studies.study import StoredStudy, Study
from define_cli.scenario.catalog import model_of
from define_cli.scenario.overrides import NO_OVERRIDES, Overrides
from define_cli.scenario.resolve import merge, model_layers, resolve, shock_ids
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import (
    PARQUET_MARK,
    UNNAMED,
    Document,
    Name,
    Part,
    as_part,
    fetch,
    identity,
    lineage,
    stored_part,
)

if TYPE_CHECKING:
    from define_cli.result.formats.parquet import Stored

IDLE_OPTION = Code("idle-option", "warning", "An option or an argument changes nothing.")
ONE_SIDED_INPUT = Code("one-sided-input", "note", "An input is set in only one of a model and its extension.")
Source: TypeAlias = Name | Document | Mapping[str, Any] | Scenario | Run | Study
R = TypeVar("R", bound=Run | Study)

_TABLES = (".csv", ".tsv")


def opened(source: Source) -> Document | Mapping[str, Any] | Scenario | Run | Study:
    """Read the file or shipped scenario that a source names. Any other source is returned as it is."""
    if isinstance(source, Document | Mapping | Scenario | Run | Study):
        return source
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        advice = " Give the result itself, not its frame or a column." * hasattr(source, "iloc")
        raise InputError(
            f"a run is given as a name, a path, a dict or a result, not as a {type(source).__name__}.{advice}"
        )
    return fetch(source)


def stored_in(document: Document) -> "Stored | None":
    """The content of a Parquet file; None for any other."""
    if document.data.startswith(PARQUET_MARK):
        from define_cli.result.formats.parquet import read_table

        return read_table(document.data, document.place)
    if document.path and document.path.suffix.lower() == ".parquet":
        found = "is not a Parquet file" if document.data else "is empty"
        raise InputError(f"{document.place} {found}. Write it with {_writer()}.")
    return None


def _writer() -> str:
    return by_caller("`define run`", "a result's `save`")


def _is_table(document: Document) -> bool:
    if document.path and document.path.suffix.lower() in (*_TABLES, ".toml"):
        return document.path.suffix.lower() in _TABLES
    return document.data.startswith((b"year,", b"scenario,", b'"",'))


def load_part(source: Source | Part) -> Part:
    """Return the scenario before its `extends` is resolved, from a scenario file or from inside a result."""
    if isinstance(source, Part):
        return source
    found = opened(source)
    if isinstance(found, Document) and (stored := stored_in(found)) and stored.about:
        return stored_part(found.label, stored.about.text("scenario"))._replace(path=found.path)
    if isinstance(found, StoredStudy):
        return stored_part(found.label, found.about["scenario"])
    if isinstance(found, Study):
        raise InputError(f"a {type(found).__name__} is no scenario. Give its `.scenario`, if it has one.")
    if isinstance(found, Scenario):
        return stored_part(found.label, found.to_toml())
    if isinstance(found, Run) or (isinstance(found, Document) and (stored or _is_table(found))):
        result = load_result(found)
        return stored_part(result.label, result.toml)
    return as_part(found)


def load_scenario(source: Source, overrides: Overrides = NO_OVERRIDES) -> Scenario:
    """Return a scenario to run. If the source is a result, this is the scenario that made it."""
    return load_scenarios([source], overrides)[0]


def load_scenarios(sources: Sequence[Source], overrides: Overrides = NO_OVERRIDES) -> list[Scenario]:
    """Load several scenarios under the same overrides. A shock's id in `overrides` need only be in one of them."""
    if not overrides:
        return [source if isinstance(source, Scenario) else resolve(load_part(source)) for source in sources]
    tops = [load_part(source) for source in sources]
    lineages = [lineage(top, *overrides.added) for top in tops]
    shared = replace(overrides, shock_ids=shock_ids([part for parts in lineages for part in parts]))
    own = _by_model(shared, lineages) if overrides.inputs and len(tops) > 1 else [shared] * len(tops)
    scenarios = list(map(merge, lineages, tops, own))
    warn_of_idle_start(scenarios, overrides)
    _warn_of_idle_additions(tops, overrides.added)
    return scenarios


def _by_model(overrides: Overrides, lineages: Sequence[Sequence[Part]]) -> list[Overrides]:
    """Give each scenario its overrides. Of a model and its extension, only one need have an input that is set."""
    stacks = [model_layers(parts) for parts in lineages]
    models = [model_of(layers) for layers in stacks]
    found = []
    for parts, layers, model in zip(lineages, stacks, models):
        kin = [other for stack, other in zip(stacks, models) if stack[0].files == layers[0].files]
        ids, inputs = shock_ids(parts), dict(overrides.inputs)
        for name in (name for name in overrides.inputs if name not in ids and name not in model.quantities):
            if holder := next((other for other in kin if name in other.inputs), None):
                said = f'the model "{model.name}" has no {name}, so it is set in "{holder.name}" only.'
                warn(ONE_SIDED_INPUT(f"{argument('inputs')}: {said}", name))
                del inputs[name]
        found.append(replace(overrides, inputs=inputs))
    return found


def _warn_of_idle_additions(tops: Sequence[Part], added: Sequence[Part]) -> None:
    """A file applies once, where it first comes. Adding one that is already extended overrides nothing."""
    extended = [set(map(identity, lineage(top))) for top in tops] if added else []
    for part in added:
        if extended and all(identity(part) in own for own in extended):
            names = listed(dict.fromkeys(top.label for top in tops))
            said = f"{argument('with_scenarios')} {part.label} changes nothing: it is already part of {names}."
            warn(IDLE_OPTION(f"{said} What later files set still holds."))


def warn_of_idle_start(scenarios: Sequence[Scenario], overrides: Overrides) -> None:
    if overrides.start is None or not scenarios or any(scenario.start_moved for scenario in scenarios):
        return
    years = sorted({shock.first for scenario in scenarios for shock in scenario.shocks})
    why = (
        f'the shocks still begin in {listed(years)}. A start brings no shock forward from its own "from".'
        if years
        else "there is no shock to move."
    )
    names = listed(dict.fromkeys(scenario.label for scenario in scenarios))
    warn(IDLE_OPTION(f"{argument('start')} {overrides.start} moves nothing in {names}: {why}"))


def overridden(sources: Sequence[Any], overrides: Overrides) -> list[Any]:
    """Apply the overrides to each source that is a scenario. A source that is None stays None.

    A stored run stays as it is, with a warning.
    """
    if not overrides:
        return list(sources)
    found: list[Any] = [source if source is None else opened(source) for source in sources]
    places = [n for n, source in enumerate(found) if _is_scenario(source)]
    if stored := [source.label for n, source in enumerate(found) if n not in places and source is not None]:
        given: dict[str, object] = {"inputs": overrides.inputs or None, "start": overrides.start, "end": overrides.end}
        given["with_scenarios"] = overrides.added or None
        named = " and ".join(argument(name) for name, value in given.items() if value is not None)
        warn(
            IDLE_OPTION(
                f"{named} cannot change a stored run, and left {listed(stored)} as it was. Give its scenario instead."
            )
        )
    for n, scenario in zip(places, load_scenarios([found[n] for n in places], overrides)):
        found[n] = scenario
    return found


def _is_scenario(source: object) -> bool:
    if isinstance(source, Document):
        return not (source.data.startswith(PARQUET_MARK) or _is_table(source))
    return isinstance(source, Mapping | Scenario)


def load_runs(source: Source) -> list[Run]:
    """Every run in a source. A scenario is run; only an exported table can hold several."""
    found = opened(source)
    if isinstance(found, Run):
        return [found]
    if isinstance(found, Study):
        raise InputError(
            f"{found.label} holds many runs ({type(found).__name__.lower()}), and a single one is needed here."
        )
    if isinstance(found, Document):
        if stored := stored_in(found):
            return [stored_run(stored, found)]
        if _is_table(found):
            from define_cli.result.formats.other_programs import read_csv

            return read_csv(files.decode(found.data, found.place), found.label, found.place)
    return [run_scenario(load_scenario(found))]


def load_run(source: Source) -> Run:
    return only(load_runs(source))


def only(runs: list[R]) -> R:
    if len(runs) > 1:
        raise InputError(f"the table holds {len(runs)} runs ({listed(r.label for r in runs)}). Export one at a time.")
    return runs[0]


def load_result(source: Source, overrides: Overrides = NO_OVERRIDES) -> Result:
    run = load_run(*overridden([source], overrides))
    if not isinstance(run, Result):
        raise InputError(
            f"{run.label} has no scenario in it, and this needs one: it is a plain table, or has lost its metadata. "
            f"Use the file that {_writer()} wrote. {command('diff')} and {command('plot')} can read this one."
        )
    return run


def load_several(sources: Iterable[Source]) -> list[Run]:
    """The runs of all sources, with labels that tell them apart."""
    return told_apart([(run, source) for source in map(opened, sources) for run in load_runs(source)])


def load_each(sources: Sequence[Source], overrides: Overrides = NO_OVERRIDES) -> list[Run]:
    """The one run of each source, with labels that tell them apart."""
    return told_apart([(load_run(source), source) for source in map(opened, overridden(sources, overrides))])


def told_apart(loaded: Sequence[tuple[R, object]]) -> list[R]:
    """Return the results of (result, source) pairs. Runs that share a label get their files' paths, or else numbers."""
    runs = [(run, source) for run, source in loaded if isinstance(run, Run)]
    labels = [run.label for run, _ in runs]
    places = [files.printable(s.place) if isinstance(s, Document | Scenario) else run.label for run, s in runs]
    named = []
    for n, ((run, _), label, place) in enumerate(zip(runs, labels, places), 1):
        if labels.count(label) > 1:
            run = copy(run)
            # Dicts have no names of their own, and are counted among themselves.
            number = labels[:n].count(label) if label == UNNAMED else n
            run.label = place if places.count(place) == 1 else f"{label} ({number})"
        named.append(run)
    return [named.pop(0) if isinstance(result, Run) else result for result, _ in loaded]


def stored_run(stored: "Stored", document: Document) -> Run:
    from define_cli.result.formats.other_programs import bare_run, by_year

    about = stored.about
    if about and "kind" in about:
        raise InputError(
            f"{document.place} holds many runs ({about.text('kind')}), and a single one is needed here. "
            f"{command('plot')} draws an ensemble's quantiles, a sweep and a front, "
            f"and {command('export')} makes a table."
        )
    years, columns = by_year(stored.columns, document.place)
    if about is None:
        return bare_run(document.label, years, columns, stored.meanings, f"{document.place} has no metadata of define")
    table = about.table("parameters")
    parameters = {name: table.number(name) for name in table.data}
    scenario, version = about.text("scenario"), about.text("version")
    return Result(document.label, years, columns, stored.meanings, parameters, scenario, version)
