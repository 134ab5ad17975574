"""Drives an installed Firefox through Marionette, its own remote protocol. Playwright drives only a patched build."""

import json
import os
import socket
import subprocess
import time
from contextlib import contextmanager

# Marionette's own defaults switch off updates and telemetry. Any request but to the loopback meets a closed proxy.
PREFERENCES = {"marionette.port": 0, "network.proxy.type": 1, "network.proxy.allow_hijacking_localhost": False}
PREFERENCES |= {f"network.proxy.{kind}": "127.0.0.1" for kind in ("http", "ssl")}
PREFERENCES |= {"network.dns.disabled": True, "network.proxy.failover_direct": False, "network.trr.mode": 5}
PATIENCE = 60  # seconds


class Firefox:
    def __init__(self, connection):
        self._stream = connection.makefile("rwb")
        self._read()  # its greeting
        self.send("NewSession")

    def _read(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, reply = self._read()
        assert not error, error
        return reply

    def evaluate(self, expression):
        return self.send("ExecuteScript", script=f"return {expression}", args=[], sandbox=None)["value"]

    def wait_for(self, expression):
        return until(lambda: self.evaluate(expression))

    def drag(self, start, end):
        moves = [{"type": "pointerMove", "x": round(x), "y": round(y), "duration": 100} for x, y in (start, end)]
        actions = [moves[0], {"type": "pointerDown", "button": 0}, moves[1], {"type": "pointerUp", "button": 0}]
        self.send("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": actions}])


def until(found):
    deadline = time.monotonic() + PATIENCE
    while not (value := found()):
        assert time.monotonic() < deadline, "Firefox did not get there"
        time.sleep(0.05)
    return value


@contextmanager
def firefox(program, profile):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ports = {f"network.proxy.{kind}_port": closed.getsockname()[1] for kind in ("http", "ssl")}
        lines = (
            f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in (PREFERENCES | ports).items()
        )
        (profile / "user.js").write_text("".join(lines))
        command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile, "--window-size=1366,768"]
        quiet, port = subprocess.DEVNULL, profile / "MarionetteActivePort"
        with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | {"HOME": str(profile)}) as process:
            try:
                number = int(until(lambda: port.exists() and port.read_text()))
                with socket.create_connection(("127.0.0.1", number), timeout=PATIENCE) as connection:
                    yield Firefox(connection)
            finally:
                process.terminate()
