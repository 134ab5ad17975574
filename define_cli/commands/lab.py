from typing import Any

import click

from define_cli.commands.common import options
from define_cli.views import streams


@click.command("lab")
@click.argument("scenario", type=options.SOURCE, default="baseline", metavar="[SCENARIO]")
@click.option("--port", type=int, metavar="N", help="The port; 0 takes any.  [default: 8421, if free]")
@click.option("--host", metavar="ADDRESS", help="Serve a class on this address, or with 0.0.0.0 on all.")
@click.option("--no-browser", is_flag=True, help="Print the address, and do not open it.")
@options.scenario_options
def command(host: str | None, no_browser: bool, **asked: Any) -> None:
    """Move a model's levers in a browser.

    The page has the levers beside charts against the baseline, and the books. It is served until Ctrl-C: to this
    computer only, or with --host to everyone who has the printed address.

    \b
    Examples:
      define lab
      define lab eco-3io-pc/baseline
      define lab --host 0.0.0.0
    """
    from define_cli.api.lab import lab

    with lab(host=host, browser=not no_browser, **asked) as laboratory:
        streams.write(f"{laboratory.address}\n")
        shared = "" if host is None else " Everyone who has it can use the laboratory, and nothing is encrypted."
        streams.say("note", f"the laboratory is open at this address.{shared} Ctrl-C ends it.")
        laboratory.wait()
