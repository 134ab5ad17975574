"""The base class of every result: its diagnostics and caveats, as attributes, as JSON and in a notebook."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from define_cli.diagnostics import Code, Diagnostic, distinct, sentences
from define_cli.result.notebook import Displayed, for_notebook
from define_cli.table import Table

UNBALANCED = Code("unbalanced", "error", "The accounts do not balance: a matrix or an identity fails.")


class Assessed(Displayed):
    """A result that carries diagnostics. A subclass provides `diagnostics`, `caveats`, `_headline` and `_tables`."""

    if TYPE_CHECKING:  # a subclass may store these or work them out

        @property
        def diagnostics(self) -> Sequence[Diagnostic]: ...
        @property
        def caveats(self) -> Sequence[str]: ...

    @property
    def consistent(self) -> bool:
        """Whether the accounts hold."""
        return not UNBALANCED.among(self.diagnostics)

    @property
    def warnings(self) -> list[str]:
        """The errors and warnings in the model's symbols, with a sentence for each value that left its range."""
        return [
            text
            for found in self.diagnostics
            for text in (sentences([found], "warning", "error") if found.details is None else found.details)
        ]

    @property
    def brief_warnings(self) -> list[str]:
        """The errors and warnings, with one sentence for all the values that made the run lose its meaning."""
        return sentences(self.diagnostics, "warning", "error")

    @property
    def notes(self) -> list[str]:
        """Notes on what was assumed, chosen or converted, and on values that left a soft range."""
        return sentences(self.diagnostics, "note")

    @property
    def caveat(self) -> str:
        """The caveats as one paragraph."""
        return " ".join(self.caveats)

    @property
    def small_print(self) -> list[str]:
        """The caveats and credits, which are printed wherever the result is shown."""
        return list(self.caveats)

    def diagnostic_keys(self) -> dict[str, Any]:
        """The JSON keys that every result has: `consistent`, `caveats` and `diagnostics`."""
        diagnostics = [found.to_json() for found in self.diagnostics]
        return {"consistent": self.consistent, "caveats": list(self.caveats), "diagnostics": diagnostics}

    def _title(self) -> str:
        return self._headline()

    def _tables(self) -> list[Table]:
        """What a terminal and a notebook show under the title."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return for_notebook(type(self).__name__, self._title(), self._tables(), self.small_print, self.diagnostics)


def merged_diagnostics(results: Iterable[tuple[str, Iterable[Diagnostic]]], checking: bool = False) -> list[Diagnostic]:
    """Merge the diagnostics of several results, given as (label, diagnostics), without repeats.

    Warnings and errors get their result's label as a prefix; a note already names its own file or entry. An error
    becomes a warning, unless the caller is `checking` these results and so should fail.
    """
    pairs = list(results)
    named = ["warning", "error"] if len(pairs) > 1 else ["error"] * checking
    found = (one.prefixed(label) if one.level in named else one for label, own in pairs for one in own)
    return distinct(one._replace(level="warning") if one.level == "error" and not checking else one for one in found)


def caveats_of(results: Iterable[Assessed]) -> list[str]:
    return list(dict.fromkeys(caveat for result in results for caveat in result.caveats))
