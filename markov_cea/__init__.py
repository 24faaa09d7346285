"""Decision trees and Markov cost-effectiveness models, written as one JSON file.

>>> import markov_cea as mc
>>> mc.load("sick-sicker").run().preferred
'B'
"""

from typing import TYPE_CHECKING

from markov_cea.errors import Finding, InputError, MarkovCeaError, ModelError, ModelWarning, Place, RunError

if TYPE_CHECKING:
    from markov_cea.display.result import Result
    from markov_cea.importers.files import import_model
    from markov_cea.model import Model, fit, load, psa, rank, voi
    from markov_cea.starter import new, schema, trees
    from markov_cea.web.server import edit, serve

__version__ = "0.1.0"
__all__ = [
    "Finding",
    "InputError",
    "MarkovCeaError",
    "Model",
    "ModelError",
    "ModelWarning",
    "Place",
    "Result",
    "RunError",
    "edit",
    "fit",
    "import_model",
    "load",
    "new",
    "psa",
    "rank",
    "schema",
    "serve",
    "trees",
    "voi",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that the command line's help need not wait for NumPy."""
        match name:
            case "Model" | "fit" | "load" | "psa" | "rank" | "voi":
                import markov_cea.model as home
            case "new" | "schema" | "trees":
                import markov_cea.starter as home
            case "Result":
                import markov_cea.display.result as home
            case "import_model":
                import markov_cea.importers.files as home
            case "edit" | "serve":
                import markov_cea.web.server as home
            case _:
                raise AttributeError(f"module 'markov_cea' has no attribute {name!r}")
        return getattr(home, name)


def __dir__() -> list[str]:
    return __all__
