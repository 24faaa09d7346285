"""The sections, put together as one page that needs no other file."""

import base64
import hashlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from markov_cea.analyses.common.context import Context
from markov_cea.analyses.common.option_warnings import option_warnings
from markov_cea.display.cells import printable
from markov_cea.display.keywords import in_plain_words
from markov_cea.display.plot_style import off_screen
from markov_cea.display.progress import progress_bar
from markov_cea.engines.evaluate import load_machine_code
from markov_cea.errors import MarkovCeaError, ModelWarning
from markov_cea.exporters.report import inputs, methods, results, sensitivity, structure, submission
from markov_cea.exporters.report.analyses import Study
from markov_cea.exporters.report.blocks import Block, Text
from markov_cea.exporters.report.decision import decision
from markov_cea.fileio.atomic_write import extension, write_files

REPORT_FILES = (".html", ".htm")

_Writer = Callable[[Study], Iterable[Block]]
_SECTIONS: dict[str, tuple[str, _Writer]] = {
    "results": ("Results", results.ranking),
    "diagrams": ("Structure", structure.diagrams),
    "inputs": ("Inputs", inputs.inputs),
    "curves": ("Survival curves", submission.survival),
    "traces": ("Traces", structure.traces),
    "sensitivity": ("Sensitivity and thresholds", sensitivity.sensitivity),
    "scenarios": ("Scenarios", results.scenarios),
    "probabilistic": ("Probabilistic analysis", results.probabilistic),
    "information": ("Value of information", results.information),
    "budget": ("Budget impact", submission.budget),
    "published": ("Comparison with published figures", results.published),
    "checks": ("Checks", results.checks),
    "methods": ("Methods", methods.methods),
}


@dataclass(frozen=True)
class Section:
    """A section of the report. One that is left out has a `reason` in place of blocks."""

    anchor: str
    title: str
    blocks: list[Block]
    reason: str | None = None


def write_report(context: Context, path: Path, draws: int | None, seed: int) -> None:
    extension(path, REPORT_FILES)

    def content() -> Iterator[bytes]:
        """Make the page only once the file is open, so that a bad path is refused before the work is done."""
        yield _page(context, draws, seed).encode()

    write_files({path: content()})


def _page(context: Context, draws: int | None, seed: int) -> str:
    hashes = [
        (each.name, hashlib.sha256(each.read_bytes()).hexdigest()) for each in dict.fromkeys(context.loaded.files)
    ]
    sections: list[Section] = []
    with progress_bar("Report") as progress, off_screen():
        show = progress or (lambda _: None)
        show(0)
        load_machine_code()
        study = Study(context, draws, seed)
        # Most models have neither, and their readers would not miss them.
        applies = {"curves": study.spec.has_curves, "budget": study.spec.budget is not None}
        for anchor, (title, writer) in _SECTIONS.items():
            show((len(sections) + 1) / (len(_SECTIONS) + 1))
            if applies.get(anchor, True):
                sections.append(_section(study, anchor, title, writer))

    def for_the_reader(value: object) -> object:
        """Make a text printable, and cut each file's path down to its name: the report may be sent to others."""
        if type(value) is not str:
            return value
        for each in context.loaded.files:
            value = value.replace(str(each), each.name)
        return printable(value)

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, finalize=for_the_reader, trim_blocks=True, lstrip_blocks=True
    )
    style = _asset("report.css")
    shown_in_checks = set(map(str, context.plan.warnings))
    return environment.from_string(_asset("report.html")).render(
        title=context.title or "Cost-effectiveness model",
        description=context.plan.spec.description,
        decision=decision(study),
        notes=[in_plain_words(text) for text in dict.fromkeys(option_warnings(context)) if text not in shown_in_checks],
        sections=[each for each in sections if each.reason is None],
        left_out=[each for each in sections if each.reason is not None],
        hashes=hashes,
        version=version("markov-cea"),
        seed=seed,
        style=style,
        style_hash=base64.b64encode(hashlib.sha256(style.encode()).digest()).decode(),
    )


def _section(study: Study, anchor: str, title: str, writer: _Writer) -> Section:
    """Write a section, with its analysis's warnings as notes, since the reader never sees the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        try:
            blocks = list(writer(study))
        except MarkovCeaError as error:
            return Section(anchor, title, [], in_plain_words(error))
    for warning in caught:
        if warning.category is not ModelWarning:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    notes = dict.fromkeys(in_plain_words(warning.message) for warning in caught if warning.category is ModelWarning)
    return Section(anchor, title, [*blocks, *(Text(f"Note: {note}.", "note") for note in notes)])


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
