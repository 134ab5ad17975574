"""What `check-consistency` shows."""

from collections.abc import Sequence

from define_cli.analysis.consistency import Verdict
from define_cli.views.terminal.page import Page


def show_checks(page: Page, verdict: Verdict) -> None:
    if not verdict.checks:
        page.line("The model has no matrix or identity to check.")
        return
    rows, styles = [], []
    for check in verdict.checks:
        gaps = check.gaps(verdict.tolerance)
        rows.append([check.title, f"{check.worst.residual:.1e}", f"FAILS from {gaps[0].year}" if gaps else "ok"])
        styles.append("red" if gaps else "")
    page.table(["Accounts", "Largest relative residual", "Status"], rows, styles=styles)


def show_verdicts(page: Page, verdicts: Sequence[Verdict]) -> None:
    if len(verdicts) <= 3:
        for verdict in verdicts:
            page.heading(f"{verdict.label} (model {verdict.model})")
            show_checks(page, verdict)
    else:
        rows = [
            [
                v.label,
                str(len(v.checks)),
                f"{max((check.worst.residual for check in v.checks), default=0):.1e}",
                "ok" if v.consistent else "FAILS",
            ]
            for v in verdicts
        ]
        styles = ["" if verdict.consistent else "red" for verdict in verdicts]
        page.table(["Scenario", "Checks", "Largest residual", "Status"], rows, styles=styles)
    page.line()
    passed = sum(verdict.consistent for verdict in verdicts)
    page.line(f"{passed} of {len(verdicts)} consistent, at a relative tolerance of {verdicts[0].tolerance:g}.")
