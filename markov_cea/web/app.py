"""The routes of the explorer and the editor, and the guard that lets only their own page use them."""

import asyncio
import json
import secrets
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from starlette.applications import Starlette
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from markov_cea.errors import InputError
from markov_cea.web.editor.handlers import Editor, EditorRequest
from markov_cea.web.handlers import Explorer
from markov_cea.web.request import Body, Question, read_request
from markov_cea.web.serialize import Data, error_data
from markov_cea.web.worker import Worker

MAX_REQUEST_BYTES, MAX_EDIT_BYTES = 64_000, 5_000_000
# These have a worker of their own, so that the quick plots do not wait for them.
SLOW_TABS = ("tornado", "two-way", "psa")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(explorer: Explorer, editor: Editor | None, workers: Mapping[str, Worker], port: int) -> ASGIApp:
    """Make the application. Without an `editor`, it has no route that changes anything."""
    asset = partial(_asset, _assets(with_editor=editor is not None))
    locks: dict[object, asyncio.Lock] = {each: asyncio.Lock() for each in (explorer, *workers.values())}

    async def when_free(owner: object, work: Callable[[], Data], request: Request) -> Data:
        """Do the work once the explorer or worker is free, unless the page has closed meanwhile.

        An open page waits for each answer before it asks again, so only closed pages' requests could pile up.
        """
        async with locks[owner]:
            return {} if await request.is_disconnected() else await asyncio.to_thread(work)

    async def answered(work: Callable[[], Data], worker: Worker, request: Request) -> Response:
        answer = await when_free(explorer, work, request)
        if "job" in answer:
            answer |= await when_free(worker, partial(worker.run, answer.pop("job")), request)
        return _json(answer)

    async def version(_: Request) -> Response:
        return _json({"outdated": explorer.watched.is_outdated(), "version": explorer.watched.version})

    async def ask(request: Request) -> Response:
        if (topic := request.path_params["topic"]) not in explorer.topics:
            return PlainTextResponse("Not Found", 404)
        question = await _read(request, Question, MAX_REQUEST_BYTES)
        if isinstance(question, Response):
            return question
        worker = workers["slow" if question.tab in SLOW_TABS else "quick"]
        return await answered(partial(explorer.answer, topic, question), worker, request)

    async def ask_editor(request: Request) -> Response:
        if not editor or (topic := request.path_params["topic"]) not in (*editor.changes, *editor.topics):
            return PlainTextResponse("Not Found", 404)
        if not secrets.compare_digest(request.headers.get("x-token", "").encode(), editor.token.encode()):
            return _json({"errors": ["To edit, open the whole address that the editor printed in the terminal."]}, 403)
        asked = await _read(request, EditorRequest, MAX_EDIT_BYTES)
        if isinstance(asked, Response):
            return asked
        if topic in editor.changes:
            return _json(await asyncio.to_thread(editor.change, topic, asked))
        return await answered(partial(editor.answer, topic, asked), workers["check"], request)

    routes = [
        Route("/", asset),
        Route("/assets/{name:path}", asset),
        Route("/api/version", version),
        Route("/api/{topic}", ask, methods=["POST"]),
        Route("/api/editor/{topic}", ask_editor, methods=["POST"]),
    ]
    return _guarded(Starlette(routes=routes), port)


def _assets(*, with_editor: bool) -> dict[str, bytes]:
    """Read the page's files, once, so that no request's path ever reaches the disk."""
    folder = Path(__file__).parent / "assets"
    files = [path for path in folder.glob("**/*" if with_editor else "*") if path.suffix in _TYPES]
    assets = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    return assets | {
        "index.html": assets["index.html"].replace(b"<!-- editor -->", assets.get("editor/editor.html", b""))
    }


async def _asset(assets: Mapping[str, bytes], request: Request) -> Response:
    name = request.path_params.get("name", "index.html")
    if name not in assets:
        return PlainTextResponse("Not Found", 404)
    return Response(assets[name], media_type=_TYPES[Path(name).suffix])


async def _read(request: Request, kind: type[Body], most_bytes: int) -> Body | Response:
    """Read a request's body, or else return the refusal."""
    body = bytearray()
    try:
        async for piece in request.stream():
            body += piece
            if len(body) > most_bytes:
                return _json({"errors": [f"a request can have at most {most_bytes:,} bytes"]}, 413)
        return read_request(kind, bytes(body))
    except ClientDisconnect:
        return Response(status_code=400)
    except InputError as error:
        return _json(error_data(error), 400)


def _json(data: Data, status: int = 200) -> Response:
    return Response(json.dumps(data, allow_nan=False), status, media_type="application/json")


def _guarded(app: ASGIApp, port: int) -> ASGIApp:
    """Add security headers, and refuse cross-site requests (by their Origin) and DNS rebinding (by their Host)."""
    names = ("127.0.0.1", "localhost")
    hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        is_same_origin = origin == f"http://{host}" or (origin is None and scope["method"] in ("GET", "HEAD"))
        refusal = PlainTextResponse("The explorer answers only its own page, at the address that it printed.", 403)
        await (app if host in hosts and is_same_origin else refusal)(scope, receive, send_with_headers)

    return guard
