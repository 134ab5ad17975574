"""The description of a model, as the rest of the program sees it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from heapq import nlargest
from typing import NamedTuple, cast

from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.expr import Expr, Ref, op, path, refs, substitute
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.indexed import Sets
from define_cli.engine.model.cells import Cells
from define_cli.engine.model.equations import Equation, Equations, Indexed, Member
from define_cli.engine.model.families import Family, Kind
from define_cli.engine.model.search import Meaning, hint, search
from define_cli.engine.model.trends import Trend
from define_cli.errors import InputError, command, quoted

TOLERANCE = 1e-9  # of accounts, unless a model states its own
# From this many repeats of one term on, as in a sum over 16 industries for each of 16, a model runs on arrays.
LARGE = 256
WORLD = "World"


class Quantity(NamedTuple):
    """A variable or parameter. Its base-year value is `value` if it is a free input, and otherwise derived."""

    name: str
    kind: Kind
    unit: str
    description: str
    file: str
    equation: Formula | None = None
    needs: tuple[Formula, ...] = ()
    number: str = ""
    identity: bool = False
    value: float | None = None
    basis: str = ""
    rule: Formula | None = None
    previous: Formula | None = None
    at_least: float = -math.inf
    at_most: float = math.inf
    suspect_above: float = math.inf
    hint: str = ""
    base_year_hint: str = ""
    soft_range: bool = False  # leaving the range deserves a note, and does not end the run's meaning
    keywords: tuple[str, ...] = ()  # other words by which people look for it
    source: str = ""  # whom to credit for its value or equation, among a result's assumptions
    footnote: str = ""  # what a reader of its values should know
    before: tuple[tuple[int, float], ...] = ()  # its values in the years before the base year, in order
    compact: bool = False  # a result has a series for it only if it changes

    @property
    def cited(self) -> str:
        return f"{self.name} (Eq. {self.number})" if self.number else self.name

    @property
    def expr(self) -> Expr | None:
        """The equation, which has no value where one of its needs is not met."""
        if self.equation is None:
            return None
        expr = self.equation.expr
        for need in self.needs:
            expr = op("where", need.expr, expr, math.nan)
        return expr


class Past(NamedTuple):
    """The values that some names had before the base year. For other names, a lag reads the base year's value."""

    base_year: int
    values: Mapping[str, tuple[tuple[int, float], ...]]

    def applied(self, formula: Formula) -> Formula:
        """The formula written out, with each lag reading these values where it reaches before the base year."""
        expr = substitute(formula.expr, self._lagged) if self.values else formula.expr
        return Formula(formula.source, formula.bindings, expr)

    def bears_on(self, formula: Formula) -> bool:
        return bool(self.values) and not formula.names_read(lagged=True).isdisjoint(self.values)

    def _lagged(self, ref: Ref) -> Expr:
        if ref.lag <= 0 or ref.name not in self.values:
            return ref
        given = path((year + ref.lag, value) for year, value in self.values[ref.name])
        return op("during", float(self.base_year), float(self.base_year + ref.lag - 1), given, ref)


NO_PAST = Past(0, {})


class Quantities(Mapping[str, Quantity]):
    """A model's names in order. In a `large` model, a name's `Quantity` is made only when it is looked up.

    What runs for every scenario should therefore ask `where` or `formulas`, and not go through all the values.
    """

    def __init__(self, family_of: Mapping[str, Family], labels: Mapping[str, str], past: Past) -> None:
        self.family_of, self._labels, self._past = family_of, labels, past
        self.families = list({id(family): family for family in family_of.values()}.values())
        self.large = any(family.breadth >= LARGE for family in self.families)
        self._made: dict[str, Quantity] = {}
        self._formulas: dict[str, Equations] = {}

    def __getitem__(self, name: str) -> Quantity:
        if name not in self._made:
            self._made[name] = self._make(name, self.family_of[name])
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self.family_of

    def __iter__(self) -> Iterator[str]:
        return iter(self.family_of)

    def __len__(self) -> int:
        return len(self.family_of)

    def _make(self, name: str, family: Family) -> Quantity:
        fields = {key: family.of_member(name, key, self._labels) for key in family.keys if key != "exogenous"}
        for key in fields.keys() & {"equation", "rule", "previous"}:
            if not self.keeps_whole(family, key):
                fields[key] = self._past.applied(fields[key])
        fields["needs"] = tuple(map(self._past.applied, fields.get("needs", ())))
        return Quantity(name, family.kind, **{"unit": "", "description": "", **fields})

    def keeps_whole(self, family: Family, key: str) -> bool:
        """Whether the family's formula under a key stays one equation over arrays."""
        formula: Formula = family.keys[key]
        return self.large and formula.over is not None and not self._past.bears_on(formula)

    def where(self, test: Callable[[Quantity], object]) -> list[str]:
        """The names that pass a test. Only one name of each family is tested, so the test must not
        depend on a value.
        """
        passing = {id(family) for family, sample in self._samples if test(sample)}
        return [name for name, family in self.family_of.items() if id(family) in passing] if passing else []

    @cached_property
    def _samples(self) -> list[tuple[Family, Quantity]]:
        return [(family, self[family.names[0]]) for family in self.families]

    def formulas(self, key: str) -> Equations:
        """The "equation", "rule" or "previous" of each name that has one."""
        if key not in self._formulas:
            found: dict[str, Equation] = {}
            for family in (family for family in self.families if key in family.keys):
                if self.keeps_whole(family, key):
                    whole = Indexed(family.keys[key].tree, family.entries[key].over)
                    found.update({name: Member(whole, n) for name, n in zip(family.names, family.numbers(key))})
                else:
                    found.update({name: getattr(self[name], key).expr for name in family.names})
            self._formulas[key] = Equations(found)
        return self._formulas[key]

    def changed(self, dropped: Iterable[str], added: Iterable[Family]) -> "Quantities":
        """A copy without some names, and with further families."""
        gone = set(dropped)
        family_of = {name: family for name, family in self.family_of.items() if name not in gone}
        family_of.update({name: family for family in added for name in family.names})
        copy = Quantities(family_of, self._labels, self._past)
        copy._made = {name: quantity for name, quantity in self._made.items() if name not in gone}
        copy._formulas = self._formulas  # only names without formulas come and go
        return copy


class Line(NamedTuple):
    """A row or column of a matrix. Its entries must add up to `total`; None means that they need not."""

    title: str
    total: Formula | None
    group: str = ""  # of an input-output matrix's column: where a picture pools small industries, it pools by group


class Matrix(NamedTuple):
    name: str
    title: str
    kind: str
    unit: str
    rows: tuple[Line, ...]
    columns: tuple[Line, ...]
    cells: Cells

    @property
    def first_offset(self) -> int:
        """Stocks can be checked in the base year; flows need the year before."""
        return 0 if self.kind == "balance-sheet" else 1


class Identity(NamedTuple):
    """Two formulas that must be equal. Their gap is measured against the largest of them and `scale`."""

    name: str
    title: str
    left: Formula
    right: Formula
    scale: Expr = 0.0


class Condition(NamedTuple):
    """A test that must hold for the inputs to describe an economy at all, and the error to give `otherwise`."""

    holds: Formula
    otherwise: str


class Note(NamedTuple):
    """What a reader should be told of a run in which a test holds."""

    when: Formula
    text: str


class Iamc(NamedTuple):
    variable: str
    unit: str
    formula: Formula
    region: str = WORLD


class LeverShock(NamedTuple):
    """One of the shocks that a lever stands for. In `amount`, `lever` is its position and `start` the first year."""

    target: str
    kind: str
    amount: Formula
    pattern: str  # the target with * for its indices, if the lever has this shock for each member of a set
    table: tuple[str, str] | None = None  # its "target" and "over" as written, if a scenario should have them so too


class Lever(NamedTuple):
    """A choice with a plain label and a range. Its position either is a free input's value, or sizes some shocks.

    At `rest` the shocks change nothing. A lever on an `input` rests at whatever value a scenario gives that input.
    """

    name: str
    label: str
    description: str
    unit: str
    low: float
    high: float
    step: float
    group: str
    rest: float = 0.0
    input: str = ""
    shocks: tuple[LeverShock, ...] = ()

    @property
    def targets(self) -> list[str]:
        """The names that the lever changes."""
        return [self.input] if self.input else list(dict.fromkeys(shock.target for shock in self.shocks))

    @property
    def patterns(self) -> list[str]:
        """The names that the lever changes, with one pattern such as L_* for all the members of a set."""
        return [self.input] if self.input else list(dict.fromkeys(shock.pattern for shock in self.shocks))


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """All that a model's folder says, parsed and checked."""

    name: str
    title: str
    description: str
    credit: str
    caveat: str  # goes on every run, figure and report
    base_year: int
    price_year: int | None  # the year whose prices its money is in
    end: int
    tolerance: float  # the largest relative residual at which its accounts count as balanced
    sets: Sets
    labels: Mapping[str, str]  # of the sets' members, where they have one
    quantities: Quantities
    start_at_zero: bool
    growth: Formula | None
    growing_units: tuple[str, ...]
    indicators: Mapping[str, str]
    headlines: tuple[str, ...]  # the few indicators that come first where there is little room
    events: Mapping[str, Formula]
    conditions: tuple[Condition, ...]
    notes: tuple[Note, ...]
    matrices: tuple[Matrix, ...]
    identities: tuple[Identity, ...]
    iamc: tuple[Iamc, ...]
    industries: tuple[str, str] | None  # the set that a scenario may replace, and the stem of its coefficients
    past: Past
    warm_up: int | None = None  # the years up to this one are by default neither shown nor held to ranges
    collapse: str = ""  # in plain words, what has happened when a run loses its meaning
    out_of_range: Mapping[str, str] = field(default_factory=dict)  # plain words for a name or pattern outside its range
    levers: Mapping[str, Lever] = field(default_factory=dict)
    trends: tuple[Trend, ...] = ()
    removed: tuple[str, ...] = ()  # the names that extensions have taken away
    lever_start: int = 0  # the year from which levers act, unless another is chosen
    diagnostics: tuple[Diagnostic, ...] = ()  # what is valid in its files, but probably not what was meant
    inferred_stocks: tuple[str, ...] = ()  # those that an extension adds without saying where they start

    def quantity(self, name: str, where: str) -> Quantity:
        if name in self.quantities:
            return self.quantities[name]
        if name in self.removed:
            raise InputError(f'{where}: the model "{self.name}" has removed "{name}" from the model that it extends.')
        advice = hint(name, self.meanings_near(name)) or f"Search the names with {command('describe', 'WORD')}."
        raise InputError(f'{where}: {quoted(name)} is not a name in model "{self.name}". {advice}')

    @cached_property
    def variables(self) -> list[str]:
        """All names but the parameters."""
        return self.quantities.where(lambda q: q.kind != "parameter")

    @cached_property
    def parameters(self) -> list[str]:
        return self.quantities.where(lambda q: q.kind == "parameter")

    @cached_property
    def inputs(self) -> dict[str, float]:
        """The free inputs with their values."""
        family_of = self.quantities.family_of
        return {name: family.keys["value"][name] for name, family in family_of.items() if "value" in family.keys}

    @property
    def is_large(self) -> bool:
        """Whether the model runs on arrays, because writing all its equations out would take longer than a run."""
        return self.quantities.large

    @cached_property
    def equations(self) -> Equations:
        """Each variable's equation, which has no value where one of its needs is not met."""
        given = dict(self.quantities.formulas("equation").given)
        for family in (f for f in self.quantities.families if f.keys.get("needs") and "equation" in f.keys):
            given.update({name: cast("Expr", self.quantities[name].expr) for name in family.names})
        return Equations(given)

    @property
    def first_shown(self) -> int:
        """The first year after the warm-up, or the base year if there is none."""
        return self.base_year if self.warm_up is None else self.warm_up + 1

    def shown(self, years: Sequence[int]) -> Sequence[int]:
        """The years that come after the warm-up, or all the years if none does."""
        return [year for year in years if year >= self.first_shown] or years if self.warm_up is not None else years

    @cached_property
    def meanings(self) -> dict[str, Meaning]:
        """Each name with the words by which it can be found."""
        return {name: self._meaning(name) for name in self.quantities}

    def meanings_near(self, unknown: str) -> dict[str, Meaning]:
        """The meanings among which to look for a hint. Of an entry with very many names, only the likeliest count."""
        if not self.is_large:
            return self.meanings
        stem, parts = unknown.partition("_")[0].casefold(), Counter(unknown.split("_"))
        names: list[str] = []
        for family in self.quantities.families:
            if len(family.names) < LARGE:
                names += family.names
            elif family.names[0].partition("_")[0].casefold() == stem:
                names += nlargest(200, family.names, key=lambda name: (Counter(name.split("_")) & parts).total())
        return {name: self._meaning(name) for name in names}

    def _meaning(self, name: str) -> Meaning:
        family = self.quantities.family_of[name]
        unit, description, keywords = (
            family.of_member(name, key, self.labels) if key in family.keys else ""
            for key in ("unit", "description", "keywords")
        )
        sets = tuple(set_name for part in name.split("_")[1:] for set_name in self._sets_of.get(part, ()))
        return Meaning(unit, description, self.indicators.get(name, ""), tuple(keywords), sets)

    @cached_property
    def _sets_of(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for set_name, members in self.sets.items():
            for member in members:
                found.setdefault(member, []).append(set_name)
        return found

    def search(self, text: str) -> list[Quantity]:
        """The quantities whose name, label, description or keywords have all the words of `text`, best first."""
        return [self.quantities[name] for name in search(text, self.meanings)]

    def check_names(self, formula: Formula, where: str) -> None:
        for ref in refs(formula.expr):
            if ref.name not in self.quantities:
                self.quantity(ref.name, where)

    def label(self, name: str) -> str:
        return self.indicators.get(name) or self.quantities[name].description or name

    def footnotes(self, names: Iterable[str]) -> list[str]:
        """The sentences that belong under a table or a figure of these names. Other names are passed over."""
        known = (self.quantities[name].footnote for name in names if name in self.quantities)
        return list(dict.fromkeys(filter(None, known)))

    def readers(self, name: str) -> list[Quantity]:
        """The variables whose equation reads a name."""
        return self._reading(name, "equation")

    def rule_readers(self, name: str) -> list[Quantity]:
        """The quantities whose calibration rule reads a name."""
        return self._reading(name, "rule", "previous")

    def _reading(self, name: str, *keys: str) -> list[Quantity]:
        found = {reader for key in keys for reader, _ in self.quantities.formulas(key).readings([name])}
        return [self.quantities[reader] for reader in self.quantities if reader in found]
