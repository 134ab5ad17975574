"""Finds signs that a series is in another multiple of its unit than the one in which it would be read.

Words around a table are too loose to convert by, but they are enough to stop a run and ask. They can speak of four
things: the size of the unit, carbon or CO2, the currency, and the year of the prices.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from define_cli.scenario.tables import headers
from define_cli.scenario.tables.units.stated import Place, StatedUnit, Words, under
from define_cli.scenario.tables.units.unit import CARBON_IN_CO2, TONNE, Unit, units_in

_CURRENT = re.compile(
    r"\bcurr(?:ent|\.)(?: and constant| market| basic)? (?:price|dollar|US|\$|ppp)\S*|\bnominal\b|\bNGDPD?\b|\S+\.CD\b"
    r"|\b(?:not |un)adjusted for inflation|\bnot inflation.adjusted|\bmoney of the day|\bprevious.year(?:'?s)? prices",
    re.I,
)
_CONSTANT = re.compile(r"\b(?:real(?! estate)|constant|chained|volumes?|deflated)\b", re.IGNORECASE)
_CARBON = re.compile(r"(?<!low.)\bcarbon\b(?!.(?:price|tax|dioxide|neutral))|\bC emissions|^C\b", re.IGNORECASE)
_CO2 = re.compile(r"co[2₂]|dioxide", re.IGNORECASE)


def rival_unit(words: Words, stated: StatedUnit | None, own: Unit, price_year: int | None) -> StatedUnit | None:
    """Find a unit in the words that would change how the values are read, compared with `stated` or else `own`.

    Words that stand further from the series than the stated unit count only for what that unit leaves open.
    """
    settled = _traits(stated.unit) if stated else {}
    taken = {"prices": price_year} | _traits(own) | settled
    taken["size"] = stated.unit.size if stated and stated.unit.known_words else own.size
    rivals = list(_rivals(words, stated, own))
    # A bare "millions" can only be about an amount, and one whose multiple no fuller unit gives.
    is_amount = own.known_words and all(name in ("money", TONNE, "joule") and n > 0 for name, n in _kind(own))
    is_open = is_amount and not any(_kind(rival.unit) == _kind(own) and rival.unit.size != 1 for rival in rivals)
    for rival in rivals:
        traits, kind = _traits(rival.unit), _kind(rival.unit)
        if kind != _kind(own):
            if kind and not (kind == {("money", 1)} and own.currency):
                continue  # it is about something else
            if kind or not is_open:
                traits.pop("size", None)
        if not own.currency:
            traits.pop("prices", None)
        if stated and rival.place > stated.place:
            # A bare $ may be any country's.
            is_vague = rival.place < Place.NOTE and not re.search(r"(?i)us|u\.s|[^\x00-\x7f]|eur|gbp", stated.text)
            closed = settled.keys() - {"currency"} if is_vague else settled.keys()
            closed |= {"size"} if rival.place == Place.NOTE else set()
            traits = {name: value for name, value in traits.items() if name not in closed}
        if any(taken.get(name) not in (None, value) for name, value in traits.items()):
            return rival
    return None


def current_prices(words: Words) -> StatedUnit | None:
    """The words that say a series is in current prices, unless words nearer to it say that prices are constant."""
    codes = [
        text for text in under(words.labels, headers.PRICE_BASES) if re.match(r"(?:V|Y|CP|CUR|[Cc]urrent)\b", text)
    ]
    codes += [text for text in under(words.labels, ["measure"]) if re.match(r"\w+_V\b", text)]
    if codes:
        return StatedUnit(f"current prices (code {codes[0]})", Unit(current_prices=True), False, Place.COLUMN)
    for place, text in words.texts:
        found, is_constant = _CURRENT.search(text := text.replace("_", " ")), _CONSTANT.search(text)
        if found and not (is_constant and place == Place.NOTE):
            # It yields to a price year that is stated beside it.
            return StatedUnit(found[0], Unit(current_prices=True), False, max(place, Place.TITLE))
        if is_constant:
            break
    return None


def _rivals(words: Words, stated: StatedUnit | None, own: Unit) -> Iterator[StatedUnit]:
    for place, text in words.texts:
        yield from (StatedUnit(found, unit, False, place) for found, unit in units_in(text))
    yield from filter(None, [current_prices(words)])
    unit = stated.unit if stated else own
    if unit.dimensions[TONNE] <= 0 or (stated and (unit.carbon or unit.co2)):
        return
    # In "Carbon (Gt)", the tonnes may be of carbon or of CO2. Without any unit, only "CO2-C" raises a doubt.
    for place, text in ((place, text.replace("_", " ")) for place, text in words.texts if place < Place.NOTE):
        is_co2 = bool(_CO2.search(text))
        is_carbon = bool(re.search(CARBON_IN_CO2, text) or (stated and not is_co2 and _CARBON.search(text)))
        if is_carbon or (stated and is_co2):
            name = f"{stated.text if stated else 'tonnes'} of {'carbon' if is_carbon else 'CO2'}"
            yield StatedUnit(name, replace(unit, carbon=int(is_carbon), co2=int(not is_carbon)), False, place)
        if is_carbon or is_co2:
            return


def _kind(unit: Unit) -> set[tuple[str, int]]:
    """What a unit measures, whatever its currency, its gas and the words that are not known."""
    unknown = {word.casefold().removesuffix("s") for word in unit.unknown_words} | {"other gases"}
    return {("money" if name == unit.currency else name, n) for name, n in unit.powers.items() if name not in unknown}


def _traits(unit: Unit) -> dict[str, Fraction | str | int | None]:
    """The unit's size, substance, currency and price year, as far as it states them."""
    traits: dict[str, Fraction | str | int | None] = {
        "size": unit.size if unit.size != 1 else None,
        "substance": "carbon" if unit.carbon else "CO2" if unit.co2 else None,
        "currency": unit.currency,
        "prices": "current" if unit.current_prices else unit.price_year,
    }
    return {name: value for name, value in traits.items() if value}
