"""What `explain` shows."""

from define_cli.analysis.explain.contributions import Split
from define_cli.analysis.explain.explanation import Explanation, Input
from define_cli.analysis.query import Point
from define_cli.errors import argument, aside, glossed
from define_cli.numbers import change_with_unit, with_unit
from define_cli.result.footnotes import caveats
from define_cli.table import Table
from define_cli.views.terminal.page import Page

_LEAST_ROOM = 20  # for a description; a narrower terminal wraps the row
_MOST_INPUTS = 12  # from one entry


def show_explanation(page: Page, found: Explanation) -> None:
    """Show the answer in plain words, and then the equations and tables behind it."""
    if found.base:
        page.line(found.summary, "bold")
    show_chain(page, found)
    page.heading(glossed(f"{found.quantity.name} in {found.point.year}", found.quantity.description))
    show_workings(page, found)


def show_workings(page: Page, found: Explanation) -> None:
    q, run = found.quantity, found.run
    if found.base and found.split:
        before, after = (with_unit(value, q.unit) for value in (found.split.base, found.value))
        change = change_with_unit(found.split.difference, q.unit)
        page.line(f"{before} in {found.base.caption}, {after} in {run.caption}: {change}")
    else:
        page.line(f"{with_unit(found.value, q.unit, 6)} in {run.caption}")
    for caveat in caveats(found.runs):
        page.line(caveat, "italic")
    calibrated = found.point.year == run.years[0] or q.kind == "parameter"
    _show_formula(page, found, calibrated)
    if found.split:
        _show_split(page, found, found.point, found.split)
        if found.fork:
            _show_split(page, found, *found.fork)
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
    """Show the equation's inputs. Of an indexed entry with many members among them, only the largest are listed."""
    rows, family_of = [], found.run.model.quantities.family_of
    entries: dict[tuple[int, int], list[Input]] = {}
    for one in found.inputs:
        entries.setdefault((id(family_of.get(one.point.name, one)), one.point.year), []).append(one)
    long = [sorted(own, key=lambda one: -abs(one.value)) for own in entries.values() if len(own) > _MOST_INPUTS]
    in_long = {one.symbol for own in long for one in own}
    for inputs, most in [
        ([one for one in found.inputs if one.symbol not in in_long], None),
        *((own, 3) for own in long),
    ]:
        for symbol, point, value in inputs[:most]:
            unit, description = found.meaning(point.name)
            rows.append([symbol, description + aside(unit), f"{value:.6g}"])
        if most:
            rows.append([f"and {len(inputs) - most} smaller ones", f"{argument('format')} json has all.", ""])
    page.line()
    page.table(Table(["Input", "Meaning", "Value"], rows, words=2))


def _show_split(page: Page, found: Explanation, point: Point, split: Split) -> None:
    page.line()
    if not split.difference and not split.shares:
        page.line("The runs agree here, and in everything that goes into it.")
        return
    # Each row gets one line. Descriptions are shortened to fit; names and numbers never are.
    table = split.table(point, found.meaning)
    header, rows = table.header, table.rows
    room = page.width - sum(max(len(row[n]) for row in [header, *rows]) + 2 for n in range(1, len(header)))
    fitted = [[_shortened(first, room) if room > first.find(":") + 8 else first, *rest] for first, *rest in rows]
    page.table(Table(header, fitted))


def show_chain(page: Page, found: Explanation) -> None:
    """Show the strongest chain of causes from its origin on, by label, with the name to ask about next."""
    if not found.trail:
        return
    chain, rows = found.chain, []
    room = page.width - max(len("Difference"), *(len(link.change) for link in chain)) - 2
    for link in chain:
        name = aside(link.name) * (link.name != link.label)
        rows.append([_shortened(f"{link.years:>9} {link.label}", room - len(name)) + name, link.change])
    page.line()
    page.table(Table(["Year(s)   The strongest chain of causes", "Difference"], rows))
    page.line(f"Origin{' of this chain' * bool(found.alone)}: {found.cause}.", hang=2)
    if skipped := len(found.trail) - len(rows):
        page.line(f"{skipped} steps that pass an amount on are left out; {argument('format')} json has all.")


def _shortened(text: str, room: int) -> str:
    room = max(room, _LEAST_ROOM)
    return text if len(text) <= room else text[: room - 3].rstrip(" ,:") + "..."
