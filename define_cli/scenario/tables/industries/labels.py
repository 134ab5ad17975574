"""What the labels of an input-output table mean: totals, prefixes, and codes that lie within others."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_TOTALS = {"total", "totals", "totale", "subtotal", "sum", "summe", "insgesamt", "intermediate"}
_WITH_TOTALS = re.compile(
    r"all|cpa|ttl|of|at|basic|prices|gross|final|demand|supply|consumption|industries|(?:use|input|output|product|sector)s?"
)
# A section of NACE or ISIC, with a division or a range of them, and perhaps a part: C, C10, CPA_C10-12, L68A.
_CODE = re.compile(r"(?:[a-z]+_)?([a-u])(?:(\d\d)(?:[_t][a-u]?(\d\d))?([a-z])?)?")


def name_of(label: str) -> str:
    """An industry's name in formulas."""
    return re.sub(r"\W+", "_", label).strip("_")


def key_of(label: str) -> str:
    """What is equal for a row's and a column's spelling of one label. A spreadsheet makes 1 of the code 01."""
    key = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", label).casefold()).strip("_")
    return re.sub(r"^0*([0-9]+)(?:_0+)?$", r"\1", key)


def code_in(label: str) -> str:
    """The code of a label such as "C10: Food products", and any other label whole."""
    found = re.match(r"([A-Z][A-Z0-9_-]*)(?::| - )", label)
    return found[1] if found else label


def code_within(inner: Sequence[str], outer: Sequence[str]) -> tuple[str, str] | None:
    """The national accounts' codes of two lines, if the first lies within the second: D11 in D1, or P3_S13 in P3."""
    wholes = [code for code in map(code_in, outer) if re.fullmatch(r"[DP]\.?\d+", code)]
    pairs = ((part, whole) for part in map(code_in, inner) for whole in wholes)
    return next(((part, whole) for part, whole in pairs if part != whole and part.startswith(whole)), None)


def is_total(label: str) -> bool:
    """True of "Total intermediate use", and not of "Total manufacturing", which may be an industry."""
    words = key_of(code_in(label)).split("_")
    others = [word for word in words if word not in _TOTALS]
    return (len(others) < len(words) or words[0] == "all") and all(map(_WITH_TOTALS.fullmatch, others))


def readings(labels: Sequence[str]) -> Iterator[list[str]]:
    """The labels' keys as they are, and then without each prefix that several have, as CPA_A01 has."""
    keys = [key_of(label) for label in labels]
    yield keys
    prefixes = Counter(found[0] for key in keys if (found := re.match(r"[a-z]+_|[a-z](?=\d)", key)))
    for prefix, count in prefixes.most_common(4):
        if count > 1:
            yield [key_of(key.removeprefix(prefix)) for key in keys]
    numbered = [re.sub(r"^[a-z]?\d+_(?=[^\W\d])", "", key) for key in keys]  # "1. Agriculture"
    if numbered != keys:
        yield numbered


class IndustryCode(NamedTuple):
    section: str
    divisions: range
    part: str

    def holds(self, other: "IndustryCode") -> bool:
        within = other.divisions[0] in self.divisions and other.divisions[-1] in self.divisions
        return self != other and self.section == other.section and within and not self.part


def code_of(label: str) -> IndustryCode | None:
    if not (found := _CODE.fullmatch(key_of(code_in(label)))):
        return None
    section, first, last, part = found.groups("")
    divisions = range(int(first), int(last or first) + 1) if first else range(100)
    return IndustryCode(section, divisions, part) if divisions else None
