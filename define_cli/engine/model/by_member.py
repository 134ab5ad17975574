"""Reads numbers that are given member by member: in a table of the TOML file, or in a CSV file that it names."""

import csv
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from define_cli.engine.language.indexed import Over
from define_cli.engine.model.fields import Fields, as_number
from define_cli.errors import InputError, listed, quoted, suggest

_FILE_KEYS = ("file", "column", "keys")
_DELIMITERS = ",;\t"


def names_file(value: object) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("file"), str)


def labels_of(over: Over) -> Sequence[str]:
    """Each member's label: its indices' members, joined as in a name."""
    return [name[2:] for name in over.names("_".join(["X", *(index.name for index in over.indices)]))]


def for_all_members(value: object, over: Over, where: str, read: Callable[[str], str]) -> list[float]:
    """A number for each member. `read` gives the text of a file, which may have other members too."""
    if not names_file(value):
        if not isinstance(value, Mapping):
            return [as_number(value, where)] * len(over.numbers)
        return [_of_member(value, where, bindings) for bindings in over.members()]
    fields = Fields(value, where, _FILE_KEYS)
    found, labels = _from_file(fields, over, read), labels_of(over)
    if missing := [label for label in labels if label not in found]:
        seen = f' It names members as in "{next(iter(found))}".' if found and len(missing) == len(labels) else ""
        raise fields.error(f"{fields.text('file')} has no number for {listed(missing, 3)}.{seen} Add one for each.")
    return [found[label] for label in labels]


def for_some_members(
    value: Mapping[str, object], over: Over, where: str, read: Callable[[str], str]
) -> dict[int, float]:
    """The numbers that are given, by their members' numbers in `over`. A label that is no member is refused."""
    pairs = (
        _from_file(Fields(value, where, _FILE_KEYS), over, read).items() if names_file(value) else _flat(value, where)
    )
    numbers = {label: number for number, label in enumerate(labels_of(Over(over.indices)))}
    found: dict[int, float] = {}
    for label, amount in pairs:
        if label not in numbers:
            raise InputError(f'{where}: {quoted(label)} is not among the members of "over". {suggest(label, numbers)}')
        if numbers[label] in found:
            raise InputError(f"{where} has {quoted(label)} twice. Keep one.")
        found[numbers[label]] = amount
    if chosen := {number: found[number] for number in over.numbers if number in found}:
        return chosen
    raise InputError(f'{where} has a number for no member of "over". Add one.')


def _of_member(value: object, where: str, bindings: Mapping[str, str]) -> float:
    for member in bindings.values():
        if isinstance(value, Mapping):
            if member not in value:
                raise InputError(f"{where} has no entry for {quoted(member)}. Add one.")
            value = value[member]
    return as_number(value, where)


def _flat(table: Mapping[str, object], where: str, before: str = "") -> Iterator[tuple[str, float]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, where, f"{before}{key}_")
        else:
            yield f"{before}{key}", as_number(value, f"{where} for {before}{key}")


def _from_file(fields: Fields, over: Over, read: Callable[[str], str]) -> dict[str, float]:
    """Read the numbers by label. Without a `column` the file is a matrix, and a label is a row's key plus a heading."""
    file = fields.text("file")
    if not over.indices:
        raise fields.error('a file gives a number for each member of a set. Add "over", or write the number here.')
    (_, header), *rows = _rows(read(file), file, fields)
    keys = [_place(key, header, fields) for key in fields.texts("keys") or _key_columns(header, over)]
    if "column" in fields:
        endings = {_place(fields.text("column"), header, fields): ""}
    elif len(keys) >= len(over.indices):
        others = [heading for n, heading in enumerate(header) if n not in keys]
        raise fields.error(f'say which "column" of {file} holds the numbers. It has: {listed(others, 20)}.')
    else:
        endings = {n: f"_{heading}" for n, heading in enumerate(header) if n not in keys}
    found: dict[str, float] = {}
    for line, cells in rows:
        if len(cells) != len(header):
            raise fields.error(f"{file}, line {line}, has {len(cells)} cells, and its header has {len(header)}.")
        start = "_".join(cells[n] for n in keys)
        for n, ending in endings.items():
            if start + ending in found:
                raise fields.error(
                    f'{file}, line {line}, gives {quoted(start + ending)} again. Remove it, or name in "keys" all the '
                    "columns that tell the members apart."
                )
            if cells[n]:
                found[start + ending] = _number(cells[n], fields, line, header[n])
    return found


def _rows(text: str, file: str, fields: Fields) -> list[tuple[int, list[str]]]:
    """Each row with its line's number, without blank lines, comments and empty columns at the end."""
    lines = ["" if line.startswith("#") else line for line in text.split("\n")]
    first = next(filter(str.strip, lines), "")
    reader = csv.reader(lines, delimiter=max(_DELIMITERS, key=first.count), skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise fields.error(f"{file}, line {reader.line_num}, is not valid CSV: {error}.") from None
    if not rows:
        raise fields.error(f"{file} is empty. It needs a header, and a row for each member.")
    width = max(n for n, heading in enumerate(rows[0][1], 1) if heading)
    return [(line, cells if any(cells[width:]) else cells[:width]) for line, cells in rows]


def _key_columns(header: Sequence[str], over: Over) -> list[str]:
    """The columns that are headed by the indices or by their sets, or else the first."""
    for names in [index.name for index in over.indices], [index.set_name for index in over.indices]:
        if len(set(names).intersection(header) - {""}) == len(names):
            return names
    return [header[0]]


def _place(heading: str, header: list[str], fields: Fields) -> int:
    if header.count(heading) != 1:
        problem = f"no column {quoted(heading)}. {suggest(heading, header)}"
        twice = f"two columns {quoted(heading)}. Keep one."
        raise fields.error(f"{fields.text('file')} has {twice if heading in header else problem}")
    return header.index(heading)


def _number(cell: str, fields: Fields, line: int, heading: str) -> float:
    try:
        if math.isfinite(number := float(cell)):
            return number
    except ValueError:
        pass
    raise fields.error(
        f"{fields.text('file')}, line {line}, column {quoted(heading)}: {quoted(cell)} is not a finite number. "
        "Write it plainly, with a decimal point."
    )
