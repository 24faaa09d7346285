"""Reading a model and its tables, from a path, the name of a bundled tree or a dict."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from markov_cea.errors import Finding, InputError, nearest, unknown
from markov_cea.expressions.lookup import Lookup
from markov_cea.expressions.ops import Floats
from markov_cea.fileio.jsonc import KeyPath
from markov_cea.fileio.tables.draws import may_stand_for, read_draws
from markov_cea.fileio.tables.reader import read_sheet, split_sheet
from markov_cea.spec import rules, walk
from markov_cea.spec.distributions import SavedDraws
from markov_cea.spec.includes import read_file, with_includes
from markov_cea.spec.matrix_file import read_matrix
from markov_cea.spec.schema import Matrix, Spec, Table
from markov_cea.spec.source import Source
from markov_cea.spec.survival_table import survival_problem
from markov_cea.spec.validation import validate

ModelLike = str | os.PathLike[str] | Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Loaded:
    """A model as written, with its data files read. If it has `findings`, it can be checked further but not run.

    `saved_draws` has each parameter's column, for the joint distributions that are files.
    """

    spec: Spec
    source: Source
    tables: Mapping[str, Lookup]
    findings: tuple[Finding, ...]
    warnings: tuple[Finding, ...] = ()
    saved_draws: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def files(self) -> list[Path]:
        """The model's own file, then those that it reads."""
        tables = [_data_file(self.source, path, part.file) for path, part in _data_parts(self.spec) if part.file]
        model_file = [self.source.file] if self.source.file else []
        return [*model_file, *self.source.included, *(split_sheet(table)[0] for table in tables)]


def bundled() -> dict[str, Path]:
    """Return the files of the models that ship with the package, by name."""
    package = Path(__file__).parent.parent
    folder = package / "bundled_trees" if (package / "bundled_trees").is_dir() else package.parent / "trees"
    return {path.stem: path for path in sorted(folder.glob("*.json"))}


def locate(name: str | os.PathLike[str]) -> Path:
    """Return the model's file. A file of that name wins over a bundled tree."""
    path, trees = Path(name), bundled()
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f'"{name}" is a table, not a model; a model is a JSON file')
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if str(name) in trees:
        return trees[str(name)]
    if os.path.lexists(path):
        return path
    match = f"{name}.json" if os.path.lexists(f"{name}.json") else nearest(path.stem, trees)
    advice = f'did you mean "{match}"?' if match else '"markov-cea list" shows the bundled trees'
    raise InputError(f'there is no file or bundled tree named "{name}"; {advice}')


def read_model(model: ModelLike, content: bytes | None = None) -> Loaded:
    """Read a model. If its file's `content` is given, the file need not be saved."""
    if isinstance(model, Mapping):
        spec, findings = validate(model, Source(), [])
        spec, source, findings = with_includes((spec, Source(), findings))
    else:
        spec, source, findings = with_includes(read_file(locate(model) if content is None else Path(model), content))
    tables, saved_draws = {}, dict[str, Floats]()
    for path, part in _data_parts(spec):
        file = _data_file(source, path, part.file or "")
        try:
            if isinstance(part, SavedDraws):
                saved_draws |= _read_draws(part, file)
            elif isinstance(part, Matrix):
                spec, source = _with_matrix_read(spec, source, str(path[1]), file)
            elif lookup := _read_table(str(path[1]), part, file):
                tables[lookup.name] = lookup
        except InputError as error:
            findings += [source.finding((*path, "file"), str(finding)) for finding in error.findings]
    findings += [source.finding(*finding) for finding in rules.findings(spec)]
    for path, curve in walk.curves(spec):
        if curve.table in tables and (problem := survival_problem(tables[curve.table])):
            findings.append(
                source.finding((*path, "table"), f'the table "{curve.table}" is no survival curve: {problem}')
            )
    errors, warnings = (tuple(each for each in findings if each.level == level) for level in ("error", "warning"))
    return Loaded(spec, source, tables, errors, warnings, saved_draws)


def _data_parts(spec: Spec) -> Iterator[tuple[KeyPath, Table | Matrix | SavedDraws]]:
    """Yield the parts of a model that may name a file of data."""
    yield from ((("tables", name), table) for name, table in spec.tables.items())
    yield from ((("matrices", name), matrix) for name, matrix in spec.matrices.items() if matrix.file)
    for position, joint in enumerate(spec.joint_distributions):
        if isinstance(joint, SavedDraws):
            yield ("joint_distributions", position), joint


def _data_file(source: Source, path: KeyPath, name: str) -> Path:
    return source.of(path).folder / name.replace("\\", "/")


def _with_matrix_read(spec: Spec, source: Source, name: str, file: Path) -> tuple[Spec, Source]:
    written = spec.matrices[name]
    if written.states or written.rows:
        raise InputError('a matrix has either "states" and "rows", or "file"')
    matrix, places = read_matrix(written, read_sheet(file, {}, sheet=written.sheet, where=written.where))
    cells = {**source.cells, **{("matrices", name, *path): place for path, place in places.items()}}
    return spec.model_copy(update={"matrices": spec.matrices | {name: matrix}}), replace(source, cells=cells)


def _read_draws(written: SavedDraws, file: Path) -> dict[str, Floats]:
    draws, columns = read_draws(file, list(written.parameters.values()), written.sheet), {}
    for name, heading in written.parameters.items():
        asked = heading if heading in draws.headings else heading.removeprefix("parameter.")
        found = [asked] if asked in draws.headings else [each for each in draws.headings if may_stand_for(each, asked)]
        if len(found) != 1:
            several = f'"{asked}" could be any of these columns: {", ".join(found[:5])}'
            raise InputError(several if found else unknown("column", asked, draws.headings), draws.sheets[0].file)
        columns[name] = np.array(draws.numbers(found[0], asked))
    return columns


def _read_table(name: str, table: Table, file: Path) -> Lookup | None:
    if table.rows and table.columns > 0 and len(set(map(len, table.rows))) == 1:
        (index, *values), open_ended = map(list, zip(*table.rows, strict=True)), False
    elif table.file and table.index and table.value:
        columns = {f"value {number}": [heading] for number, heading in enumerate(table.headings, 1)}
        wanted = {"index": [table.index], **columns}
        sheet = read_sheet(file, wanted, sheet=table.sheet, where=table.where)
        sheet.end_at_last_value(list(columns))
        (index, open_ended), values = sheet.index("index"), [sheet.numbers(key) for key in columns]
    else:
        return None
    order = np.argsort(index)
    return Lookup(name, np.array(index)[order], np.array(values).T[order], table.lookup, table.outside, open_ended)
