"""Finds names by what they mean, for searches and for the hint that follows an unknown name."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from define_cli.errors import aside, nearest

_MOST_HINTS = 3
_SHORTEST_WORD = 3  # shorter ones begin too many words to point anywhere
_PLURAL = re.compile(r"(?<=[a-z]{3})(ies|(?:(?<=x)|(?<=ss)|(?<=[cs]h))es|(?<!s)s)\b")


class Meaning(NamedTuple):
    """What is known of a name. `keywords` are other words for it, and `sets` those whose member it belongs to."""

    unit: str
    description: str
    label: str = ""
    keywords: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()

    def text(self, name: str) -> str:
        return " ".join([name, self.description, self.label, *self.keywords, *self.sets]).casefold()


def search(text: str, meanings: Mapping[str, Meaning]) -> list[str]:
    """The names whose entries have all the words of `text`, or failing that their singulars, best first."""
    for wanted in text, _PLURAL.sub(lambda ending: "y" * (ending[0] == "ies"), text.casefold()):
        words = wanted.casefold().split()
        if found := [name for name, meaning in meanings.items() if all(word in meaning.text(name) for word in words)]:
            return sorted(found, key=lambda name: _rank(wanted, name, meanings[name]))
    return []


def hint(unknown: str, meanings: Mapping[str, Meaning]) -> str | None:
    """A question that offers the names that `unknown` most likely stands for, by its spelling or its meaning."""
    unknown = unknown[:100]
    spelled = nearest(unknown, meanings)
    called = [name for name, meaning in meanings.items() if _letters(unknown) and _is_called(unknown, meaning)]
    meant = sorted(called, key=lambda name: not meanings[name].label) or _by_words(unknown, meanings)
    if spelled and (not meant or _letters(spelled) == _letters(unknown)):
        return f'Did you mean "{spelled}"{aside(meanings[spelled].unit)}?'
    offers = [f'"{name}"{aside(meanings[name].label or meanings[name].description)}' for name in meant[:_MOST_HINTS]]
    return f"Did you mean {' or '.join(offers)}?" if offers else None


def _by_words(text: str, meanings: Mapping[str, Meaning]) -> list[str]:
    """The names whose meaning has a word that starts with each word of `text`, best first."""
    words = _words(text)
    if not words or min(map(len, words)) < _SHORTEST_WORD:
        return []
    found = search(" ".join(words), meanings)
    return [
        name
        for name in found
        if all(any(own.startswith(word) for own in _words(meanings[name].text(""))) for word in words)
    ]


def _rank(text: str, name: str, meaning: Meaning) -> tuple[int, ...]:
    """Sort first the name itself, then what is called just so, key indicators, and the shortest descriptions.

    A word also stands for the name that spells it in capitals. A letter does not: `c` and `C` may both be names.
    """
    is_word_for_name = len(text) >= _SHORTEST_WORD and name.casefold() == text.casefold()
    opens_with = _words(meaning.description)[: len(_words(text))] == _words(text)
    in_label = all(word in " ".join([meaning.label, *meaning.keywords]).casefold() for word in _words(text))
    merits = name == text, _is_called(text, meaning), is_word_for_name, in_label, bool(meaning.label), opens_with
    return *(not merit for merit in merits), len(meaning.description)


def _is_called(text: str, meaning: Meaning) -> bool:
    return _letters(text) in map(_letters, (meaning.label, meaning.description, *meaning.keywords))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _letters(text: str) -> str:
    return "".join(_words(text))
