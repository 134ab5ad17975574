"""Closes connections that ask for nothing, so that they cannot lock visitors out."""

import asyncio

from uvicorn.protocols.http.h11_impl import H11Protocol

IDLE_SECONDS = 15.0
MOST_CONNECTIONS = 200  # macOS lets a process open 256 files


class Connection(H11Protocol):
    """A connection that times out before and during a request too, where Uvicorn's does only between requests.

    Past `MOST_CONNECTIONS`, a new connection takes the place of the one that has been idle longest.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        idle = [other for other in self.connections if isinstance(other, Connection) and other.is_idle]
        if idle and len(self.connections) >= MOST_CONNECTIONS:
            oldest = min(idle, key=lambda other: other.timer.when())
            self.connections.discard(oldest)
            oldest.transport.abort()
        super().connection_made(transport)
        self._start_timer()

    def on_response_complete(self) -> None:
        self.timer.cancel()
        self._start_timer()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self.timer.cancel()
        super().connection_lost(exc)

    @property
    def is_idle(self) -> bool:
        """Whether the server is waiting for the visitor: to send a whole request, or to read an answer."""
        cycle = self.cycle
        return cycle is None or cycle.more_body or cycle.response_complete or self.flow.write_paused

    def _start_timer(self) -> None:
        self.timer: asyncio.TimerHandle = self.loop.call_later(IDLE_SECONDS, self._time_out)

    def _time_out(self) -> None:
        if self.is_idle:
            self.transport.abort()
        else:
            self._start_timer()
