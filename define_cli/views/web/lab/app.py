"""The laboratory's web application: one page, and the questions that it asks."""

from collections.abc import Awaitable, Callable

from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp

from define_cli import limits
from define_cli.views.web.lab.experiments import OWN, Workbench
from define_cli.views.web.lab.guards import HEADERS, as_response
from define_cli.views.web.lab.screen import CURRENT, PINNED
from define_cli.views.web.lab.workers import QUESTIONS, Lanes, Reply, refusal
from define_cli.views.web.markup import asset, document

_SCRIPTS = [f"lab/page/{name}.js" for name in ("address", "levers", "results", "dialogs", "main", "actions")]


def application(bench: Workbench, lanes: Lanes) -> ASGIApp:
    setup = {
        "first": bench.first,
        # The state of an address that has none. A user's own scenario opens as `define run` gives it.
        "opening": f"scenario={bench.first}" + "&climate=ar6" * (bench.first != OWN),
        "choices": bench.choices(),
        "pinned": PINNED,
        "current": CURRENT,
        "mostCharts": limits.LAB_CHARTS,
    }
    body = asset("lab/page/body.html")
    page = document("define lab", body, setup, style="lab/page/lab.css", scripts=_SCRIPTS, served=True)

    async def show_page(request: Request) -> Response:
        return HTMLResponse(page, headers=HEADERS)

    def endpoint(path: str) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            return as_response(await _reply(lanes, path, request))

        return respond

    questions = [Route(f"/{path}", endpoint(path), methods=["POST"]) for path in QUESTIONS]
    return Router([Route("/", show_page), *questions], redirect_slashes=False)


async def _reply(lanes: Lanes, path: str, request: Request) -> Reply:
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        return refusal(415, "a request must be JSON.")
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limits.LAB_REQUEST_BYTES:
                return refusal(413, f"the request is past the limit of {limits.LAB_REQUEST_BYTES:,} bytes.")
    except ClientDisconnect:
        return refusal(400, "the request was withdrawn.")
    return await lanes.ask(path, body, request.is_disconnected)
