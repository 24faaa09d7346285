"""The commands that start the explorer and the editor."""

from typing import Annotated

import typer

from markov_cea.cli.app import command
from markov_cea.cli.options import AsJson, ModelOptions

Port = Annotated[
    int | None,
    typer.Option(metavar="N", help="The port to listen on; 0 picks a free one. Default: 8765 if it is free."),
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Only print the address.")]


@command("holland-2011")
def serve(options: ModelOptions, port: Port = None, no_browser: NoBrowser = False, as_json: AsJson = False) -> None:
    """Explore the model in the browser, with sliders.

    The page updates whenever the model's file is saved.
    """
    from markov_cea.web.server import running, until_interrupted

    until_interrupted(running(options.model, port=port, **options.keywords), browser=not no_browser, as_json=as_json)


@command("model.json")
def edit(options: ModelOptions, port: Port = None, no_browser: NoBrowser = False, as_json: AsJson = False) -> None:
    """Draw and change the model in the browser.

    The file is made if it is missing. A bundled tree is saved as a copy.
    """
    from markov_cea.web.server import edit_until_interrupted

    edit_until_interrupted(options.model, port, options.keywords, browser=not no_browser, as_json=as_json)
