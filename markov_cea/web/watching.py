"""A model that follows its files, and keeps the last version that worked."""

import os
from collections.abc import Iterable
from pathlib import Path

from markov_cea.analyses.common.context import Context, Options, make_context
from markov_cea.errors import Finding, MarkovCeaError
from markov_cea.fileio.tables.reader import split_sheet
from markov_cea.spec.loading import Loaded, read_model
from markov_cea.web.request import check_work

# Each file's time of change, size and inode; None if it is missing.
Stamps = dict[Path, tuple[int, int, int] | None]


class Watched:
    """A model that is read again whenever one of its files changes.

    `context` is the last version that worked, with only the `fixed` options, which the page cannot change. `findings`
    are the errors in the files as they are now.
    """

    def __init__(self, context: Context, fixed: Options) -> None:
        self.context, self._fixed = context, fixed
        self.file = context.loaded.source.file
        self.findings: tuple[Finding, ...] = ()
        self.version = 0
        self._stamps = _stamps(self._with_sheet(context.loaded.files) if self.file else ())

    def is_outdated(self) -> bool:
        """Say whether a file has changed since it was read. Any thread may call this."""
        stamps = self._stamps
        return _stamps(stamps) != stamps

    def refresh(self) -> None:
        if self.file is None or not self.is_outdated():
            return
        # Taken before reading, so that a save during it is noticed.
        before = _stamps(self._stamps)
        files = list(before)
        try:
            loaded = self._read(self.file)
            files += loaded.files
            context = make_context(loaded, {}).changed(**self._fixed)
            if not context.capabilities.has_monte_carlo_error:
                check_work(context, 1)
                context.rank(context.totals)
        except MarkovCeaError as error:
            self.findings = error.findings
            # The error may be in a newly included file, which is not yet watched. So watch the whole folder.
            files += [self.file.parent, *self.file.parent.glob("*.json")]
        else:
            self.context, self.findings, files = context, (), self._with_sheet(loaded.files)
        self._stamps = {path: before.get(path, stamp) for path, stamp in _stamps(files).items()}
        self.version += 1

    def _read(self, file: Path) -> Loaded:
        return read_model(file)

    def _with_sheet(self, files: list[Path]) -> list[Path]:
        sheet = self._fixed.get("parameters_from")
        return [*files, split_sheet(Path(sheet))[0]] if sheet else files


def _stamps(files: Iterable[Path]) -> Stamps:
    def stamp(path: Path) -> tuple[int, int, int] | None:
        try:
            status = os.stat(path)  # noqa: PTH116
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino

    return {path: stamp(path) for path in files}
