"""Serves the laboratory on the loopback, from a thread of its own."""

import errno
import socket
import threading
from typing import Self

from define_cli.errors import InputError, argument
from define_cli.result.notebook import Displayed
from define_cli.scenario.scenario import Scenario
from define_cli.views.drawing import require
from define_cli.views.web.lab.experiments import Workbench
from define_cli.views.web.markup import tag

USUAL_PORT = 8421
_HOST = "127.0.0.1"
_MOST_CONNECTIONS = 64
_PATIENCE = 5  # seconds


class Laboratory(Displayed):
    """A laboratory that is being served, until `stop` is called, its `with` block ends or Python does.

    Attributes
    ----------
    address : str
        Where a browser on this computer finds it.
    running : bool
        Whether it is still served.

    Examples
    --------
    >>> import define_cli
    >>> laboratory = define_cli.lab("pc/baseline", port=0, browser=False)
    >>> laboratory.stop()
    >>> laboratory.running
    False
    """

    def __init__(self, scenario: Scenario, port: int | None) -> None:
        for library in "starlette", "uvicorn":
            require(library, "lab")
        import uvicorn

        from define_cli.views.web.lab.app import application

        bench = Workbench(scenario)
        bench.origin(bench.first, False)  # so that a scenario is refused here, and not on the page
        listener = _listening(port)
        port = listener.getsockname()[1]
        self.address = f"http://{_HOST}:{port}/"
        config = uvicorn.Config(
            application(bench, port),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            limit_concurrency=_MOST_CONNECTIONS,
        )
        self._server = uvicorn.Server(config)
        self._ended = threading.Event()
        threading.Thread(target=self._serve, args=[listener], name="define lab", daemon=True).start()

    def _serve(self, listener: socket.socket) -> None:
        try:
            with listener:
                self._server.run([listener])
        finally:
            self._ended.set()

    @property
    def running(self) -> bool:
        return not self._ended.is_set()

    def wait(self) -> None:
        """Serves until Ctrl-C, and then stops. A script needs this, or it would end at once."""
        try:
            while not self._ended.wait(0.2):  # on Windows an endless wait cannot be interrupted
                pass
        except KeyboardInterrupt:
            self.stop()

    def stop(self) -> None:
        """Finishes the answers that are under way, and frees the port."""
        self._server.should_exit = True
        self._ended.wait(_PATIENCE)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.stop()

    def _headline(self) -> str:
        return f"at {self.address}" if self.running else "that was stopped"

    def _repr_html_(self) -> str:
        link = tag("a", self.address, href=self.address, target="_blank")
        return tag("p", tag("strong", "Laboratory"), *([" at ", link] if self.running else [" that was stopped"]))


def _listening(port: int | None) -> socket.socket:
    """Without a port, the usual one, so that bookmarks keep working, or any if that is taken."""
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{argument('port')} must be from 0 to 65535, not {port}.")
    try:
        return socket.create_server((_HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        why = (
            "another program is using it, perhaps another laboratory"
            if error.errno == errno.EADDRINUSE
            else error.strerror
        )
        raise InputError(f"port {port} is not free: {why}. Give another {argument('port')}, or 0 for any.") from None
