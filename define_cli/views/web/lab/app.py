"""The laboratory's web application: one page, the questions that it asks, and the guards in front of them.

Any site that the user visits can make the browser send requests to the loopback, or rebind its own name to it. So a
request must name this server as its host, and come from this server's page. Questions are JSON sent by POST, which a
browser does not send to another site unasked.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable
from typing import Any, TypeAlias

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from define_cli import limits
from define_cli.engine.model.fields import Fields
from define_cli.errors import DefineError, InputError
from define_cli.views.web.lab.answers import CURRENT, answer
from define_cli.views.web.lab.bands import bands
from define_cli.views.web.lab.controls import controls, search
from define_cli.views.web.lab.downloads import download
from define_cli.views.web.lab.experiments import Workbench
from define_cli.views.web.lab.explanations import explanation
from define_cli.views.web.markup import asset, document, sentence

Answerer: TypeAlias = Callable[[Workbench, Fields], Any]

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_SCRIPTS = [f"lab/page/{name}.js" for name in ("address", "levers", "results", "dialogs", "main")]


def application(bench: Workbench, port: int) -> ASGIApp:
    setup = {"first": bench.first, "choices": bench.choices(), "current": CURRENT, "mostCharts": limits.LAB_CHARTS}
    body = asset("lab/page/body.html")
    page = document("define lab", body, setup, style="lab/page/lab.css", scripts=_SCRIPTS, served=True)

    async def show_page(request: Request) -> Response:
        return HTMLResponse(page, headers=_HEADERS)

    # Each queue works on one request at a time. What takes long has its own, so that it never holds up a slider.
    quick, slow = asyncio.Lock(), asyncio.Lock()
    queues: dict[str, tuple[Answerer, asyncio.Lock]] = {
        "controls": (controls, quick),
        "search": (search, quick),
        "run": (answer, quick),
        "explain": (explanation, quick),
        "bands": (bands, slow),
        "download": (download, slow),
    }
    routes = [Route(f"/{name}", _endpoint(bench, *pair), methods=["POST"]) for name, pair in queues.items()]
    return Starlette(routes=[Route("/", show_page), *routes], middleware=[Middleware(_OwnPageOnly, port=port)])


class _OwnPageOnly:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {
            name + suffix for name in ("127.0.0.1", "localhost") for suffix in (f":{port}", "")[: 1 + (port == 80)]
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        # A link may lead here: whoever holds it cannot read the page that opens.
        is_visit = (scope["method"], scope["path"], headers.get("sec-fetch-dest")) == ("GET", "/", "document")
        from_here = headers.get("sec-fetch-site", "none") in ("none", "same-origin") or is_visit
        if host not in self._hosts:
            await _refusal(403, "the laboratory answers only at the address that it printed.")(scope, receive, send)
        elif not from_here or headers.get("origin", f"http://{host}") != f"http://{host}":
            await _refusal(403, "the laboratory answers only its own page.")(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def _endpoint(bench: Workbench, answerer: Answerer, queue: asyncio.Lock) -> Callable[[Request], Awaitable[Response]]:
    async def respond(request: Request) -> Response:
        if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return _refusal(415, "a request must be JSON.")
        try:
            body = b""
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.LAB_REQUEST_BYTES:
                    return _refusal(413, f"the request is past the limit of {limits.LAB_REQUEST_BYTES:,} bytes.")
            async with queue:
                # The page withdraws a question when the levers move on, and it then needs no answer.
                if await request.is_disconnected():
                    raise ClientDisconnect
                return _as_json(200, await run_in_threadpool(answerer, bench, _read(body)))
        except DefineError as error:
            return _refusal(400, str(error))
        except ClientDisconnect:
            return _refusal(400, "the request was withdrawn.")

    return respond


def _read(body: bytes) -> Fields:
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise InputError("the request is not a JSON object.")
    return Fields(data, "the request")


def _refusal(status: int, reason: str) -> Response:
    return _as_json(status, {"error": sentence(reason)})


def _as_json(status: int, content: object) -> Response:
    return Response(json.dumps(content, separators=(",", ":"), allow_nan=False), status, _HEADERS, "application/json")
