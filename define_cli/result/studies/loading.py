"""Opens a source that may hold a result of many runs."""

from importlib import import_module
from importlib.util import find_spec

from define_cli.errors import InputError
from define_cli.result.loading import Source, load_runs, opened, stored_in, stored_run
from define_cli.result.run import Run
from define_cli.result.studies.study import Study
from define_cli.scenario.sources import Document


def load_any(source: Source) -> list[Run | Study]:
    """The study that a source holds, or else its runs. A file is read by the module that is named after its kind."""
    found = opened(source)
    if not isinstance(found, Document) or not (stored := stored_in(found)):
        return [found] if isinstance(found, Study) else [*load_runs(found)]
    kind = stored.about.text("kind", "") if stored.about else ""
    module = f"{__package__}.{kind}"
    if not (read := kind.isalpha() and find_spec(module) and getattr(import_module(module), "read", None)):
        return [stored_run(stored, found)]
    try:
        return [read(stored, stored.about, found.label.removesuffix(f".{kind}"))]
    except (KeyError, ValueError, IndexError, TypeError):
        raise InputError(f"{found.place} is not a whole {kind}: rows or columns were changed. Run it again.") from None
