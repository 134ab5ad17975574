"""What must be read with runs' numbers, as notes under a table or a figure."""

from collections.abc import Sequence

from define_cli.errors import listed
from define_cli.numbers import not_meaningful
from define_cli.result.assessed import UNBALANCED, caveats_of
from define_cli.result.run import Run
from define_cli.scenario.assumptions import credit_lines


def footnotes(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    """What the runs' models say must be read with these names' values, once each."""
    return list(dict.fromkeys(text for run in runs for text in run.footnotes(names)))


def caveats(runs: Sequence[Run], names: Sequence[str] = ()) -> list[str]:
    """The footnotes of these names, then the caveats and sources of all the runs."""
    return [*footnotes(runs, names), *caveats_of(runs), *credit_lines(one for run in runs for one in run.sources)]


def unbalanced_notes(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    """A footnote that names the runs whose accounts fail, since a figure or table outlives the warning."""
    failed = [name for name, run in zip(names, runs) if UNBALANCED.among(run.diagnostics)]
    return [f"The accounts do not balance in {listed(failed)}."] * bool(failed)


def doubt_notes(runs: Sequence[Run], names: Sequence[str], last_year: int) -> list[str]:
    """Footnotes that name the runs that lose their meaning before `last_year`, and those whose accounts fail."""
    lost = [not_meaningful(run.loss_in_words(name)) for name, run in zip(names, runs) if run.collapses_by(last_year)]
    return [*lost, *unbalanced_notes(runs, names)]
