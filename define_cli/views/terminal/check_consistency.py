"""What `check-consistency` shows."""

from collections.abc import Sequence

from define_cli.analysis.consistency import Verdict
from define_cli.engine.model.model import TOLERANCE
from define_cli.table import Table
from define_cli.views.terminal.page import Page


def show_checks(page: Page, verdict: Verdict, tolerance_follows: bool = False) -> None:
    """A table of the matrices and identities. An unusual tolerance is stated, unless the caller does so."""
    if not verdict.checks:
        page.line("The model has no matrix or identity to check.")
        return
    page.table(verdict.table)
    if verdict.tolerance != TOLERANCE and not tolerance_follows:
        page.line(f"The relative tolerance is {verdict.tolerance:g}.")


def show_verdicts(page: Page, verdicts: Sequence[Verdict]) -> None:
    if len(verdicts) <= 3:
        for verdict in verdicts:
            page.heading(f"{verdict.caption}, model {verdict.model}")
            show_checks(page, verdict, tolerance_follows=True)
    else:
        rows = [
            [
                v.caption,
                str(len(v.checks)),
                f"{max((check.worst.residual for check in v.checks), default=0):.1e}" * bool(v.checks),
                "nothing to check" if not v.checks else "ok" if v.consistent else "FAILS",
            ]
            for v in verdicts
        ]
        failing = [n for n, verdict in enumerate(verdicts) if not verdict.consistent]
        page.table(Table(["Scenario", "Checks", "Largest residual", "Status"], rows, failing=failing))
    page.line()
    checked = [verdict for verdict in verdicts if verdict.checks]
    if not checked:
        page.line("There was nothing to check. A model's accounts go in its file matrices.toml.")
        return
    passed = sum(verdict.consistent for verdict in checked)
    tolerances = " or ".join(f"{tolerance:g}" for tolerance in sorted({verdict.tolerance for verdict in checked}))
    rest = f" In {len(verdicts) - len(checked)} more there was nothing to check." * (len(checked) < len(verdicts))
    page.line(f"{passed} of {len(checked)} consistent, at a relative tolerance of {tolerances}.{rest}")
