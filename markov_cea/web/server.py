"""Starting and stopping the explorer and the editor."""

import json
import os
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Unpack, cast

import uvicorn

from markov_cea.analyses.common.context import Options, make_context
from markov_cea.arguments import public
from markov_cea.docstrings import with_shared_options
from markov_cea.errors import InputError, warn
from markov_cea.model import Model, context_of, load
from markov_cea.spec.loading import ModelLike
from markov_cea.web.app import make_app
from markov_cea.web.editor.draft import Draft
from markov_cea.web.editor.handlers import Editor, WatchedDraft
from markov_cea.web.handlers import Explorer, starting_view
from markov_cea.web.serialize import recorded_warnings
from markov_cea.web.watching import Watched
from markov_cea.web.worker import Worker

LOOPBACK = "127.0.0.1"
# The same port each time keeps bookmarks working.
USUAL_PORT = 8765


@with_shared_options
@public
def serve(
    model: ModelLike | Model, *, port: int | None = None, browser: bool = True, **options: Unpack[Options]
) -> None:
    """Explore a model in the browser, with sliders for its inputs.

    This prints the explorer's address, and returns when you press Ctrl-C. Only this computer can reach the page. It
    updates whenever the model's file is saved, and never writes to that file.

    Parameters
    ----------
    model : str, path-like, dict or Model
        A model's file, the name of a bundled tree, a model as a dict, or a model that is already loaded.
    port : int, optional
        The port to listen on; 0 picks a free one. Default: 8765, or a free one if that is taken.
    browser : bool, default True
        Whether to open the page in your browser.
    **options
        The shared options, listed below.

    Raises
    ------
    ModelError
        If the model is invalid.
    InputError
        If an option is invalid, or the port that you gave is taken.

    Examples
    --------
    >>> import markov_cea as mc
    >>> mc.serve("starter", port=0, browser=False)  # doctest: +SKIP
    The explorer is at http://127.0.0.1:49152/ (Ctrl-C stops it)
    """
    until_interrupted(running(model, port=port, **options), browser=browser)


@with_shared_options
@public
def edit(
    file: str | os.PathLike[str], *, port: int | None = None, browser: bool = True, **options: Unpack[Options]
) -> None:
    """Draw and change a model in the browser, with its results beside it.

    This prints the editor's address, and returns when you press Ctrl-C. Only this computer can reach the page, and
    only with that whole address. The file changes only when you save, and only where you have edited it.

    Parameters
    ----------
    file : str or path-like
        The model's file, which is made if it is missing; or the name of a bundled tree, which is saved as a copy.
    port : int, optional
        The port to listen on; 0 picks a free one. Default: 8765, or a free one if that is taken.
    browser : bool, default True
        Whether to open the page in your browser.
    **options
        The shared options, listed below. They choose the results that are shown first, and are not saved.

    Raises
    ------
    InputError
        If the file cannot be read or made, if an option is invalid, or if the port that you gave is taken.

    Examples
    --------
    >>> import markov_cea as mc
    >>> mc.edit("model.json", port=0, browser=False)  # doctest: +SKIP
    The editor is at http://127.0.0.1:49152/?token=4Vq… (Ctrl-C stops it)
    """
    edit_until_interrupted(file, port, options, browser=browser)


def edit_until_interrupted(
    file: str | os.PathLike[str], port: int | None, options: Options, *, browser: bool, as_json: bool = False
) -> None:
    draft = Draft.of(file)
    until_interrupted(editing(draft, port=port, **options), browser=browser, as_json=as_json, draft=draft)


def until_interrupted(
    server: AbstractContextManager[str], *, browser: bool, as_json: bool = False, draft: Draft | None = None
) -> None:
    """Start the server, print its address, and wait for Ctrl-C. With unsaved edits, that must come twice."""
    with suppress(KeyboardInterrupt), server as address:
        sentence = f"The {'editor' if draft else 'explorer'} is at {address} (Ctrl-C stops it)"
        print(json.dumps({"url": address}) if as_json else sentence, flush=True)
        if browser:
            # A browser that runs in the terminal does not return.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        warned_at = None
        while True:
            try:
                time.sleep(1)
            except KeyboardInterrupt:
                if draft is None or draft.is_saved or warned_at == draft.revision:
                    raise
                warned_at = draft.revision
                warn("there are unsaved edits; save them on the page, or press Ctrl-C again to lose them")


@contextmanager
def running(model: ModelLike | Model, *, port: int | None = 0, **options: Unpack[Options]) -> Iterator[str]:
    """Run an explorer in the background, and yield its address."""
    start = context_of(model if isinstance(model, Model) else load(model)).changed(**options)
    watched = Watched(make_context(start.loaded, _fixed(start.options)), _fixed(start.options))
    name = str(start.loaded.source.file or "MODEL") if isinstance(model, Model | Mapping) else os.fspath(model)
    with _serving(Explorer(watched, starting_view(start.options), name), None, port) as address:
        yield address


@contextmanager
def editing(draft: Draft, *, port: int | None = 0, **options: Unpack[Options]) -> Iterator[str]:
    """Run an editor in the background, and yield its address. The draft need not be a valid model."""
    watched = WatchedDraft(draft, _fixed(options))
    with recorded_warnings():  # The page shows them.
        watched.refresh()
        if not watched.findings:
            watched.context.changed(**options)
    given = cast(Options, {key: value for key, value in options.items() if value is not None})
    explorer = Explorer(watched, starting_view(given), draft.file.name)
    editor = Editor(explorer, watched)
    with _serving(explorer, editor, port) as address:
        yield f"{address}?token={editor.token}"


def _fixed(options: Options) -> Options:
    return Options(people=options.get("people"), parameters_from=options.get("parameters_from"))


@contextmanager
def _serving(explorer: Explorer, editor: Editor | None, port: int | None) -> Iterator[str]:
    workers = {name: Worker() for name in ("quick", "slow", "check")}
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        app = make_app(explorer, editor, workers, port)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", proxy_headers=False, server_header=False
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            yield f"http://{LOOPBACK}:{port}/"
        finally:
            server.should_exit = True
            for worker in workers.values():
                worker.close()
            thread.join()


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port <= 65535:
        raise InputError(f"the port must be from 0 to 65535, not {port}")
    try:
        listener = socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = os.strerror(error.errno).lower() if error.errno else error
        raise InputError(f"cannot listen on port {port}: {reason}; port 0 picks a free one") from None
    # Otherwise the body of each small answer waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
