"""The Python call for the laboratory."""

import threading
import webbrowser
from typing import Unpack

from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.result.loading import Source, load_scenario
from define_cli.views.web.lab.server import Laboratory


@takes(ScenarioOptions)
def lab(
    scenario: Source = "baseline",
    *,
    port: int | None = None,
    host: str | None = None,
    browser: bool = True,
    **options: Unpack[ScenarioOptions],
) -> Laboratory:
    """Opens the laboratory: a page on which levers move a model, by default for this computer only.

    The call returns at once, so a notebook stays usable. A script goes on serving with `.wait()`.

    Parameters
    ----------
    scenario : str, path, dict or Result, default "baseline"
        The scenario to start from, of any model.
    port : int, optional
        The port, or 0 for any free one. By default 8421, or any if that is taken.
    host : str, optional
        Serves other computers too, on this address of this computer, or with "0.0.0.0" on all of its addresses. Only
        those who have the laboratory's `address`, which then holds a random token, are answered. Nothing is encrypted.
    browser : bool, default True
        Whether to open the page in the web browser.

    Returns
    -------
    Laboratory
        Its `address`, and `stop` to end it.

    Raises
    ------
    InputError
        If the scenario is refused, the host or the port cannot be used, or the extra "lab" is not installed.

    Examples
    --------
    >>> import define_cli
    >>> with define_cli.lab("eco-3io-pc/baseline", port=0, browser=False) as laboratory:
    ...     print(laboratory.address)
    http://127.0.0.1:.../
    """
    opens = arguments.flag(browser, "browser")
    loaded = load_scenario(scenario, arguments.overrides(options))
    port = arguments.optional(arguments.whole, port, "port")
    laboratory = Laboratory(loaded, port, arguments.optional(arguments.text, host, "host"))
    if opens:
        # From a thread, since some browsers' commands return only when their window closes.
        threading.Thread(target=webbrowser.open, args=[laboratory.address], daemon=True).start()
    return laboratory
