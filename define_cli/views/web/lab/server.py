"""Serves the laboratory from a thread of its own: on the loopback, or to a class at an address with a token."""

import asyncio
import errno
import math
import re
import secrets
import socket
import threading
from contextlib import ExitStack, closing
from typing import Self

from define_cli.errors import DefineError, InputError, argument, quoted
from define_cli.markup import tag
from define_cli.result.notebook import Displayed
from define_cli.scenario.scenario import Scenario
from define_cli.views.drawing import require
from define_cli.views.web.lab.experiments import Experiment, Workbench

USUAL_PORT = 8421
_LOOPBACK = "127.0.0.1"
_TOKEN_BYTES = 12
_PATIENCE = 5  # seconds


class Laboratory(Displayed):
    """A laboratory that is being served, until `stop` is called, its `with` block ends or Python does.

    Attributes
    ----------
    address : str
        Where a browser finds it. The address of a shared laboratory holds its token.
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

    def __init__(self, scenario: Scenario, port: int | None, host: str | None = None) -> None:
        for library in "starlette", "uvicorn":
            require(library, "lab")
        import uvicorn

        from define_cli.views.web.lab.app import application
        from define_cli.views.web.lab.connections import IDLE_SECONDS, Connection
        from define_cli.views.web.lab.guards import Guard
        from define_cli.views.web.lab.workers import Lanes

        bench = Workbench(scenario)
        bench.origin(Experiment(bench.first))  # so that a scenario is refused here, and not on the page
        token = None if host is None else secrets.token_hex(_TOKEN_BYTES)
        with ExitStack() as stack:
            listener = stack.enter_context(_listening(_LOOPBACK if host is None else host, port))
            port = listener.getsockname()[1]
            self.address = f"http://{reachable_name(host or _LOOPBACK)}:{port}/{f'{token}/' if token else ''}"
            lanes = stack.enter_context(closing(Lanes(bench, scenario, shared=host is not None)))
            config = uvicorn.Config(
                Guard(application(bench, lanes), port, token),
                http=Connection,
                lifespan="off",
                ws="none",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                timeout_keep_alive=math.ceil(IDLE_SECONDS),
            )
            config.load()
            self._server = uvicorn.Server(config)
            self._ended = threading.Event()
            serving = listener, stack.pop_all()
        threading.Thread(target=self._serve, args=serving, name="define lab", daemon=True).start()
        while not self._server.started:
            if self._ended.wait(0.005):
                raise DefineError("the laboratory's server did not start. The traceback above says why.")

    def _serve(self, listener: socket.socket, resources: ExitStack) -> None:
        # Not `Server.run`: nest_asyncio, which many notebooks apply, replaces the `asyncio.run` that it calls.
        try:
            with resources, closing(asyncio.SelectorEventLoop()) as loop:
                asyncio.set_event_loop(loop)
                loop.run_until_complete(self._server.serve([listener]))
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


def reachable_name(host: str) -> str:
    """Return the host as it stands in a URL. For "every interface", that is this computer's address on its network."""
    if host in ("0.0.0.0", "::"):
        import psutil

        up = [name for name, state in psutil.net_if_stats().items() if state.isup]
        found = (one for name in up for one in psutil.net_if_addrs().get(name, ()) if one.family == socket.AF_INET)
        others = (one.address for one in found if not one.address.startswith(("127.", "169.254.")))
        return next(others, socket.gethostname())
    return f"[{host}]" if ":" in host else host


def _listening(host: str, port: int | None) -> socket.socket:
    """Open the socket. Without a port it takes the usual one, so that bookmarks keep working, or any that is free."""
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"{argument('port')} must be from 0 to 65535, not {port}.")
    no_such_host = InputError(
        f"{argument('host')}: {quoted(host)} is not an address of this computer. Give its address on the class's "
        f"network, or 0.0.0.0 for all of its addresses. The port goes in {argument('port')}."
    )
    if not re.fullmatch(r"[\w.-]+|[\da-fA-F.]*:[\da-fA-F.]*:[\da-fA-F.:]*", host, re.ASCII):
        raise no_such_host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = host, USUAL_PORT if port is None else port
        return socket.create_server(address, family=family, dualstack_ipv6=host == "::" and socket.has_dualstack_ipv6())
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise no_such_host from None
        if port is None:
            return _listening(host, 0)
        in_use = error.errno == errno.EADDRINUSE
        why = "another program is using it, perhaps another laboratory" if in_use else error.strerror
        raise InputError(f"port {port} is not free: {why}. Give another {argument('port')}, or 0 for any.") from None
