"""The model's errors and warnings, each with the path by which the page pins it to a node and a field."""

import re
from collections.abc import Iterable
from pathlib import Path

from markov_cea.analyses.check.compute import check
from markov_cea.errors import Finding
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.spec.source import path_text
from markov_cea.web.serialize import Data, message_text
from markov_cea.web.tabs import unpack

_UNKNOWN_NAME = re.compile(r'unknown name "([^"]+)"')


def pin_findings(findings: Iterable[Finding], file: Path | None, paths: Iterable[KeyPath]) -> list[Data]:
    """Describe findings, given all the `paths` that are written in the file. One elsewhere gets no path."""
    by_text = {path_text(path): path for path in paths}

    def path_of(text: str) -> KeyPath:
        if text in by_text:
            return by_text[text]
        # A key that is missing, or that is written in short, has only its holder in the file.
        end = max(text.rfind("."), text.rfind("["), 0)
        return (*path_of(text[:end]), text[end:].lstrip(".")) if text else ()

    return [
        {
            "level": finding.level,
            "message": message_text(finding.message),
            "place": message_text(finding.place.path or finding.place if is_own else finding.place),
            "path": path_of(finding.place.path) if is_own and finding.place.path else None,
            "unknown": match[1] if (match := _UNKNOWN_NAME.match(finding.message)) else None,
        }
        for finding in findings
        for is_own in [finding.place.file == str(file)]
    ]


def run_check(packed: bytes) -> Data:
    """Run `check`, in a worker."""
    context = unpack(packed)
    return {"findings": pin_findings(check(context), context.plan.source.file, context.plan.source.lines)}
