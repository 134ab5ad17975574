"""What follows when an extension replaces or removes entries: names that are gone, and inputs that are left unread."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.formula import Formula
from define_cli.engine.model.families import Family
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed

STRANDED = Code("stranded-input", "warning", "An extension has left an input or a lever that no equation reads.")
FORMULA_KEYS = ("equation", "rule", "previous", "needs")


class Definition(NamedTuple):
    """One formula of the names `owners`. `yearly` is false for a formula that only derives the base year."""

    owners: Sequence[str]
    formula: Formula
    yearly: bool


def definitions(family: Family, keys: Iterable[str] = FORMULA_KEYS) -> list[Definition]:
    return [Definition(family.names, formula, key == "equation") for key in keys for formula in family.formulas(key)]


def reads_any(formula: Formula, names: Collection[str]) -> bool:
    # Writing out a formula's names is slow, and few formulas have even the stem of one of these.
    may_read = any(name.partition("_")[0] in formula.source for name in names)
    return may_read and not formula.names_read().isdisjoint(names)


def removed_but_read(formulas: Iterable[tuple[Formula, str]], removed: Mapping[str, str]) -> Iterator[InputError]:
    """An error for each formula that still reads a removed name. `removed` says where each name was removed."""
    for formula, where in formulas if removed else ():
        if reads_any(formula, removed):
            name = next(filter(formula.names_read().__contains__, removed))
            yield InputError(
                f'{removed[name]}: "{name}" is removed, but {where} still reads it. '
                "Replace that formula, or remove its entry too."
            )


def stranded(model: Model, retired: Sequence[tuple[Definition, str]]) -> Iterator[Diagnostic]:
    """The inputs and levers that only reached the run through the formulas that an extension has taken away.

    `retired` holds those formulas, each with the place of the entry that replaced or removed it.
    """
    if not retired:
        return
    former = [(old, old.formula.names_read()) for old, _ in retired]
    if all(name in model.removed or _is_plain_variable(model, name) for _, names in former for name in names):
        return
    families = model.quantities.families
    current = [(one, one.formula.names_read()) for family in families for one in definitions(family)]
    driving, read = _in_use(model, current)
    drove, was_read = _in_use(model, [*current, *former])
    lost = (drove - driving) | (was_read - read)
    for name in filter(lost.__contains__, model.quantities):
        q = model.quantities[name]
        levers = [f'"{lever.label}"' for lever in model.levers.values() if name in lever.targets]
        if levers or q.kind == "exogenous" or (q.kind == "parameter" and q.value is not None):
            places = (place for old, place in retired if reads_any(old.formula, lost))
            place = next((place for old, place in retired if reads_any(old.formula, {name})), next(places))
            rules = [reader.name for reader in model.rule_readers(name)]
            effect = f"only moves the base year's {listed(rules, 4)}" if rules else "changes nothing else"
            setting = f"Setting it, or moving the lever {listed(levers, 3)}," if levers else "Setting it"
            advice = f"Take it away with {name} = {{ remove = true }}" + ", and replace what reads it" * bool(rules)
            yield STRANDED(f'{place}: no equation depends on "{name}" any more. {setting} {effect}. {advice}.', name)


def _is_plain_variable(model: Model, name: str) -> bool:
    """Whether a name is a variable that no lever moves. Leaving it unread strands nothing."""
    is_variable = name in model.quantities and model.quantities[name].kind == "variable"
    return is_variable and not any(name in one.targets for one in model.levers.values())


def _in_use(model: Model, definitions: Iterable[tuple[Definition, set[str]]]) -> tuple[set[str], set[str]]:
    """The names that drive the yearly equations, directly or through a derived parameter; and all that are read."""
    driving: set[str] = set()
    read: set[str] = set()
    derived: list[tuple[Sequence[str], set[str]]] = []  # parameters, with what they are derived from
    for (owners, _, yearly), all_read in definitions:
        names = all_read.difference(owners)
        if yearly:
            driving |= names
        elif owners[0] in model.quantities and model.quantities[owners[0]].kind == "variable":
            read |= names
        else:
            derived.append((owners, names))
    return _with_sources(driving, derived), _with_sources(driving | read, derived)


def _with_sources(names: set[str], derived: Sequence[tuple[Sequence[str], set[str]]]) -> set[str]:
    found, new = set(names), names
    while new:
        new = {name for owners, sources in derived if not new.isdisjoint(owners) for name in sources} - found
        found |= new
    return found
