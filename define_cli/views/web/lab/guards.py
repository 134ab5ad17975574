"""Decides who is answered: on the loopback only the laboratory's own page, and in a class whoever has the token.

Any site that the user visits can make the browser send requests to the loopback, or rebind its own name to it. So a
private laboratory must be named as a request's host. A shared one may stand behind a proxy of any name, and its token
does that job. Questions are JSON sent by POST, which a browser does not send to another site unasked.
"""

from secrets import compare_digest

from starlette.datastructures import Headers
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from define_cli.views.web.lab.workers import Reply, refusal

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_WRONG_ADDRESS = "the laboratory answers only at the address that it printed. Ask whoever started it for that address."


def as_response(reply: Reply) -> Response:
    status, content = reply
    return Response(content, status, HEADERS, "application/json")


class Guard:
    """Stands in front of `app`. With a `token`, every path must begin with it, and `app` sees the rest."""

    def __init__(self, app: ASGIApp, port: int, token: str | None) -> None:
        self._app, self._token = app, token
        ports = [f":{port}", *[""] * (port == 80)]
        self._hosts = {name + suffix for name in ("127.0.0.1", "localhost") for suffix in ports}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, path = Headers(scope=scope), scope["path"]
        if self._token:
            given, slash, rest = path.removeprefix("/").partition("/")
            is_addressed, path = compare_digest(given.encode(errors="replace"), self._token.encode()), slash + rest
            is_own_origin = True
        else:
            host = headers.get("host", "").lower()
            is_addressed = host in self._hosts
            is_own_origin = headers.get("origin", f"http://{host}") == f"http://{host}"
        # A link may lead here: whoever holds it cannot read the page that opens.
        is_visit = (scope["method"], path, headers.get("sec-fetch-dest")) == ("GET", "/", "document")
        is_from_here = headers.get("sec-fetch-site", "none") in ("none", "same-origin") or is_visit

        app = self._app
        if not is_addressed:
            app = as_response(refusal(403, _WRONG_ADDRESS))
        elif not path:  # the page asks its questions relative to its own address, which must end in a slash
            app = RedirectResponse(f"{self._token}/", headers=HEADERS)
        elif not (is_from_here and is_own_origin):
            app = as_response(refusal(403, "the laboratory answers only its own page."))
        await app({**scope, "path": path}, receive, send)
