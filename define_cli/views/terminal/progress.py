"""A progress bar on standard error, shown only by a command on a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager

from define_cli.analysis.batch.executors import Progress
from define_cli.errors import SPELLING
from define_cli.views import streams


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    if not (SPELLING.get() and streams.is_terminal(True)):
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TextColumn("{task.description} runs"), progress.TimeRemainingColumn()
    console = Console(stderr=True, no_color=not streams.in_colour(True))
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None, visible=False)
        yield lambda done, total: bar.update(
            task,
            completed=done,
            total=total,
            description=f"{done:,}" + f" of {total or 0:,}" * bool(total),
            visible=True,
        )
