"""Numbers as tables spell them: with either decimal mark, thousands separators, signs of currency and flags."""

import re
from typing import NamedTuple

CURRENCY = r"(?:US ?\$|[A-Z]{0,2}\$|[€£¥₹]|USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|INR)"
_SPELLED = re.compile(
    rf"(?P<sign>[-+−–]?)(?:(?P<before>{CURRENCY})\s*(?P<late_sign>[-−]?))?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?:\s*(?:(?P<percent>%)|(?P<after>{CURRENCY})))?"
    # Eurostat's letters, such as p for provisional. "bn" would be billions.
    r"(?P<flag>\s+(?!bn$)[bcdefinprsuz]{1,3}|\s*\([bcdefinprsuz]{1,3}\)|\s*\[\w{1,4}\]|\s*[*†‡]{1,3})?"
)
_DATED_MONEY = re.compile(r"(?:US\$|USD|EUR)(?:19|20)[0-9]{2}")  # US$2010 is a unit
_MISSING = re.compile(
    r"|\.{1,3}|…|\*{3,}|[-–—]{1,2}|:(?:\s*@?[a-z]{1,3}|\s*\([a-z]{1,3}\))?|n/a|n\.? ?a\.?|no data|null", re.IGNORECASE
)
_EITHER_MARK = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a fraction or a thousand
_WITH_MARK = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,_][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[._][0-9]{3})+)(?:,[0-9]*)?"),
}
_LONGEST = 400


class Exact(str):
    """A number that a workbook stores as one, so that its point is certainly a decimal mark."""

    shown_with = ""  # the sign of currency or the unit that the cell's format adds


class Numeral(NamedTuple):
    """A number taken apart. `digits` has "_" for each space or apostrophe."""

    negative: bool
    digits: str
    exponent: int
    percent: bool
    currency: str
    flag: str

    @property
    def shows_its_mark(self) -> bool:
        return not _EITHER_MARK.fullmatch(self.digits)

    def readings(self) -> dict[str, float]:
        """The number's value under each decimal mark that it could be written with."""
        readings = {}
        for mark, pattern in _WITH_MARK.items():
            if pattern.fullmatch(self.digits):
                plain = "".join(c for c in self.digits if c.isdigit() or c == mark).replace(",", ".")
                # Shifting the exponent keeps 2.9% equal to 0.029, which dividing would not.
                readings[mark] = float(f"{'-' * self.negative}{plain}e{self.exponent - 2 * self.percent}")
        return readings


def numeral(text: str) -> Numeral | None:
    if not is_numeric(text) or not (parts := _SPELLED.fullmatch(text)) or (parts["sign"] and parts["late_sign"]):
        return None
    return Numeral(
        negative=(parts["sign"] or parts["late_sign"] or "+") != "+",
        digits=re.sub(r"['’\s]", "_", parts["digits"]),
        exponent=int((parts["exponent"] or "e0")[1:]),
        percent=bool(parts["percent"]),
        currency=parts["before"] or parts["after"] or "",
        flag=(parts["flag"] or "").strip(),
    )


def is_numeric(text: str) -> bool:
    return len(text) < _LONGEST and bool(_SPELLED.fullmatch(text)) and not _DATED_MONEY.fullmatch(text)


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or holds one of the marks by which agencies say so."""
    return bool(_MISSING.fullmatch(text))


def is_withheld(text: str) -> bool:
    """Whether a cell marks a value that exists but is not known or not published. A dash means no value."""
    return is_missing(text) and bool(re.search(r"[\w:*]", text))


def may_be_a_value(text: str) -> bool:
    """Whether a cell is a number, or was meant as one but is unreadable: 50k, ~3, R 50, #REF!, or a formula."""
    return is_numeric(text) or bool(re.match(r"(?:[A-Z]{1,3}\s|[A-Z]{0,3}[^\w\s]|kr\.? ?)?\W{0,2}\d|#[A-Z]|=", text))
