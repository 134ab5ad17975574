import os

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.errors import InputError
from define_cli.views import streams


@click.command("new")
@click.argument("file", required=False)
@options.model_option
def command(file: str | None, model: str | None) -> None:
    """Write a commented scenario to start from.

    Without FILE it goes to standard output. An existing file is never replaced.

    \b
    Example:
      define new my_policy.toml
    """
    from define_cli.scenario.catalog import model_names
    from define_cli.scenario.template import template

    if file is None or file == "-":
        streams.write_data(template(model))
        return
    path = options.output_file(file)
    path = path if path.suffix else path.with_suffix(".toml")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Name another file.")
    own = model and model not in model_names()
    way = os.path.join(os.curdir, os.path.relpath(str(model), path.parent)) if own else None  # noqa: PTH118 (keeps "./")
    files.write_bytes(path, template(model, way).encode())
    streams.write(streams.encodable(f"Wrote {path}. Edit it, then: define run {path}\n", False))
