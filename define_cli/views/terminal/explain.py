"""What `explain` shows."""

from define_cli.analysis.compare.difference import caveats
from define_cli.analysis.explain.contributions import Split
from define_cli.analysis.explain.explanation import Explanation
from define_cli.analysis.query import Point
from define_cli.engine.model.model import is_fraction
from define_cli.errors import argument, aside, glossed, listed
from define_cli.numbers import change_unit, change_with_unit, figures, with_unit
from define_cli.result.run import PAST_MEANING
from define_cli.table import Table
from define_cli.views.terminal.page import Page

_MOST_SHARES = 4
_MOST_STEPS = 12


def show_explanation(page: Page, found: Explanation) -> None:
    q, run = found.quantity, found.run
    page.heading(glossed(f"{q.name} in {found.point.year}", q.description))
    if found.base and found.split:
        before, after = (with_unit(value, q.unit) for value in (found.split.base, found.value))
        change = change_with_unit(found.split.difference, q.unit)
        page.line(f"{before} in {found.base.caption}, {after} in {run.caption}: {change}")
    else:
        page.line(f"{with_unit(found.value, q.unit, 6)} in {run.caption}")
    for caveat in caveats(found.runs):
        page.line(caveat, "italic")
    page.line()
    calibrated = found.point.year == run.years[0] or q.kind == "parameter"
    _show_formula(page, found, calibrated)
    if found.split:
        _show_split(page, found, found.point, found.split)
        if found.fork:
            _show_split(page, found, *found.fork)
        _show_trail(page, found)
        _show_alone(page, found, found.split.difference)
    elif found.inputs:
        _show_inputs(page, found)
        if calibrated and "[-" in (found.formula or ""):
            page.line("Values of the year before the base year are inferred from the base year's.")


def _show_formula(page: Page, found: Explanation, calibrated: bool) -> None:
    q = found.quantity
    if found.formula is None:
        page.line(f"A free input of the calibration{f' ({q.basis})' if q.basis else ''}.")
    elif calibrated and (q.rule or not q.number):
        page.line(f"Calibration: {q.name} = {found.formula}", hang=4)
    else:
        page.line(f"{f'Eq. {q.number}' if q.number else 'Equation'}: {q.name} = {found.formula}", hang=4)
    for shock in found.shocks:
        page.line(f"Shock: {shock}", hang=4)
    for steer in found.steers:
        page.line(f"Steer: {steer}", hang=4)


def _show_inputs(page: Page, found: Explanation) -> None:
    rows = []
    for symbol, point, value in found.inputs:
        unit, description = found.meaning(point.name)
        rows.append([symbol, description + aside(unit), f"{value:.6g}"])
    page.line()
    page.table(Table(["Input", "Meaning", "Value"], rows, words=2))


def _show_split(page: Page, found: Explanation, point: Point, split: Split) -> None:
    page.line()
    if not split.difference and not split.shares:
        page.line("The runs agree here, and in everything that goes into it.")
        return
    groups = split.netted
    # A pair that cancels is named if its members are among the largest, since readers will look for them.
    largest = split.shares[:2]
    shown = [item for n, item in enumerate(groups) if n < _MOST_SHARES or item[0][0] in largest]
    rest = [share for item in groups if item not in shown for share in item[0]]
    rows, parts = [], [net for _, net in shown]
    for (share, *others), _ in shown:
        if others:
            rows.append([f"{share.symbol} and {others[0].symbol}: they cancel out", "", ""])
            continue
        unit, description = found.meaning(share.point.name)
        levels = [text + "%" * is_fraction(unit) for text in figures([share.base, share.value], unit, 4)]
        rows.append([glossed(share.symbol, description), *levels])
    extras = [
        (f"{len(rest)} smaller input{'s' * (len(rest) > 1)}", sum(share.contribution for share in rest), bool(rest)),
        ("Its own shock, steer, setting or changed equation", split.direct, bool(split.direct)),
        ("Remainder (inputs acting together)", split.remainder, True),
    ]
    for label, value, wanted in extras:
        if wanted:
            rows.append([label, "", ""])
            parts.append(value)
    unit, _ = found.meaning(point.name)
    rows = [[*row, text] for row, text in zip(rows, figures(parts, unit, signed=True))]
    _table(page, [f"What moved {point}{aside(change_unit(unit))}", "From", "To", "Adds"], rows)


def _show_trail(page: Page, found: Explanation) -> None:
    if not found.trail:
        return
    steps, rows = found.trail, []
    if len(steps) > _MOST_STEPS:
        units = [found.meaning(step.point.name)[0] for step in steps]
        steps = [step for n, step in enumerate(steps) if n in (0, 1, len(steps) - 1) or units[n] != units[n - 1]]
    for step in steps:
        name, year = step.point
        unit, description = found.meaning(name)
        when = f"{step.since}-{year}" if step.since < year else f"{year:9}"
        rows.append([f"{when} {glossed(name, description)}", change_with_unit(step.difference, unit)])
    page.line()
    _table(page, ["Year(s)   The strongest channel, to its origin", "Difference"], rows)
    page.line(f"Origin{' of this channel' * bool(found.alone)}: {found.cause}.", "bold", hang=2)
    if len(steps) < len(found.trail):
        page.line(
            f"{len(found.trail) - len(steps)} steps that pass an amount on are left out; {argument('format')} "
            f"json has all."
        )


def _show_alone(page: Page, found: Explanation, total: float) -> None:
    if not found.alone or not total:
        return
    unit, known = found.quantity.unit, [effect for effect in found.alone.values() if effect is not None]
    texts = {name: "breaks down" if e is None else change_with_unit(e, unit) for name, e in found.alone.items()}
    late = found.alone_past_meaning
    each = listed((f"{name} {text}{PAST_MEANING * (name in late)}" for name, text in texts.items()), 5)
    all_known = len(known) == len(found.alone)
    more = change_with_unit(total - sum(known), unit) + PAST_MEANING * bool(late)
    together = f" Together they add {more} more." if all_known else ""
    page.line(f"Each setting alone: {each}.{together}", "bold", hang=2)
    if late:
        page.line(f"{PAST_MEANING} Not meaningful: it rests on a run that has lost its meaning by then.", hang=2)


def _table(page: Page, header: list[str], rows: list[list[str]]) -> None:
    """One line for each row, so that the whole fits a screen. Descriptions give way; names and numbers do not."""
    room = page.width - sum(max(len(row[n]) for row in [header, *rows]) + 2 for n in range(1, len(header)))
    for row in rows:
        if len(row[0]) > room > row[0].find(":") + 8:
            row[0] = row[0][: room - 3].rstrip(" ,:") + "..."
    page.table(Table(header, rows))
