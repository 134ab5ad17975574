"""Opens a source that may hold a result of many runs."""

from collections.abc import Callable

from define_cli.errors import InputError
from define_cli.result.loading import Source, load_runs, opened, stored_in, stored_run
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble, read_ensemble
from define_cli.result.studies.front import Front, read_front
from define_cli.result.studies.sweep import Sweep, read_sweep
from define_cli.scenario.sources import Document

_READERS: dict[str, Callable[..., Ensemble | Sweep | Front]] = {
    Ensemble.kind: read_ensemble,
    Sweep.kind: read_sweep,
    Front.kind: read_front,
}


def load_any(source: Source) -> list[Run] | Ensemble | Sweep | Front:
    """An ensemble, a sweep or a front if the source is one, and otherwise its runs."""
    found = opened(source)
    if isinstance(found, Ensemble | Sweep | Front):
        return found
    if not isinstance(found, Document) or not (stored := stored_in(found)):
        return load_runs(found)
    kind = stored.about.text("kind", "") if stored.about else ""
    if stored.about is None or kind not in _READERS:
        return [stored_run(stored, found)]
    try:
        return _READERS[kind](stored, stored.about, found.label.removesuffix(f".{kind}"))
    except (KeyError, ValueError, IndexError, TypeError):
        raise InputError(f"{found.place} is not a whole {kind}: rows or columns were changed. Run it again.") from None
