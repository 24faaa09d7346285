"""Edits by path, against the same edits of plain Python data."""

import copy
import json
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markov_cea as mc
from markov_cea.spec.loading import bundled
from markov_cea.spec.text_edits import ModelText
from markov_cea.web.editor.draft import Draft
from tests import random_models

FILE = Path("model.json")
VALUES = [0, 2.5e-7, 'é // "not" /* a comment', "療法 \\", True, [], {}, [1, [2, {}]], {"chance": [{"p": "#"}]}]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]


def oddly_formatted(value, chooser, newline, encoding):
    """Write JSON with random spaces, comments, trailing commas and spellings. Each comment has its own number."""
    comments = iter(range(10**6))

    def gap():
        kinds = ["", "", " ", "\t", "\n", "\n    ", "\n\n ", " /* <{}> , ] */ ", ' // <{}> "x", é \n', "\n // <{}>\n  "]
        return chooser.choice(kinds).format(next(comments)).replace("\n", newline)

    def write(part):
        if isinstance(part, dict | list):
            pairs = part.items() if isinstance(part, dict) else [(None, each) for each in part]
            entries = [
                gap() + ("" if key is None else write(key) + gap() + ":" + gap()) + write(each) for key, each in pairs
            ]
            text = ",".join(each + (gap() if chooser.random() < 0.2 else "") for each in entries)
            text += "," * (bool(entries) and chooser.random() < 0.3) + gap()
            return f"{{{text}}}" if isinstance(part, dict) else f"[{text}]"
        if type(part) in (int, float) and chooser.random() < 0.3:
            return f"{part:.17E}"
        return json.dumps(part, ensure_ascii=encoding == "cp1252" or chooser.random() < 0.2)

    return (gap() + write(value) + gap()).encode(encoding)


def paths(value, path=()):
    yield path
    for key, each in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield from paths(each, (*path, key))


def at(value, path):
    return at(value[path[0]], path[1:]) if path else value


def random_edit(data, chooser):
    """Make an edit of the data, and return it as the editor's page would send it."""

    def add(value):
        holder = chooser.choice([path for path in paths(data) if isinstance(at(data, path), dict | list)])
        if isinstance(inside := at(data, holder), dict):
            inside[key := f"new {chooser.random()}"] = value
        else:
            inside.insert(key := chooser.randint(0, len(inside)), value)
        return [*holder, key]

    action, value = chooser.choice(["set", "insert", "remove", "move", "wrap"]), copy.deepcopy(chooser.choice(VALUES))
    if action == "insert" or not data:
        return {"action": "insert", "value": copy.deepcopy(value), "path": add(value)}
    path = chooser.choice(list(paths(data))[1:])
    holder, edit = at(data, path[:-1]), {"action": action, "path": list(path)}
    if action == "set":
        holder[path[-1]] = value
        return edit | {"value": copy.deepcopy(value)}
    if action == "wrap":
        holder[path[-1]] = {"value": holder[path[-1]]}
        return edit | {"name": "value"}
    moved = holder.pop(path[-1])
    return edit | {"to": add(moved)} if action == "move" else edit


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(["\n", "\r\n", "\r"]), st.sampled_from(ENCODINGS))
def test_random_edits_give_the_edited_value_and_undo_gives_the_bytes(tmp_path_factory, seed, newline, encoding):
    chooser, model = random.Random(seed), json.loads(json.dumps(random_models.model(seed % 100)))
    data = {key: model[key] for key in chooser.sample(sorted(model), 3) if len(json.dumps(model[key])) < 3000}
    file = tmp_path_factory.getbasetemp() / "odd.json"
    file.write_bytes(oddly_formatted(data, chooser, newline, encoding))
    draft, contents = Draft(file), [file.read_bytes()]
    for _ in range(8):
        edit, before = random_edit(data, chooser), draft.content.decode(encoding)
        lost = ModelText(draft.content, file).source(tuple(edit["path"])) if edit["action"] in ("set", "remove") else ""
        draft.edit([edit])
        after = draft.content.decode(encoding)
        assert ModelText(draft.content, file).data == data
        assert set(re.findall(r"\r\n|\r|\n", after)) <= {newline} or newline not in before
        gone = set(re.findall(r"<\d+>", before)) - set(re.findall(r"<\d+>", after + lost))
        # Only what stands between a key and its value goes with the key.
        assert len(gone) <= 2 * (edit["action"] == "remove" and isinstance(edit["path"][-1], str))
        contents += [draft.content] if draft.content != contents[-1] else []
    for expected in reversed(contents[:-1]):
        draft.undo()
        assert draft.content == expected
    for _ in contents:
        draft.redo()
    assert draft.content == contents[-1]


def edited(before, action, *args):
    text = ModelText(before.encode(), FILE)
    getattr(text, action)(*args)
    return text.content.decode()


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ('{"a": 1.0E2, "b": [1.50, 2]}', ("set", (), {"a": 100, "b": [1.5, 3]}), '{"a": 1.0E2, "b": [1.50, 3]}'),
        ('{"a": 1}', ("set", ("a",), True), '{"a": true}'),
        ('{"a":1}', ("set", ("b", "c"), [1, 2]), '{"a":1,"b":{"c":[1,2]}}'),
        ('{"a": "\\u00e9"}', ("set", ("b",), "ü"), '{"a": "\\u00e9", "b": "\\u00fc"}'),
        ('{"e\u0301": 1}', ("set", ("é",), 2), '{"e\u0301": 2}'),
        (
            '{\r\n\t"a": 1 // one\r\n}',
            ("set", ("b",), {"c": [2]}),
            '{\r\n\t"a": 1, // one\r\n\t"b": {\r\n\t\t"c": [\r\n\t\t\t2\r\n\t\t]\r\n\t}\r\n}',
        ),
        ("[\n  1,\n]", ("insert", (1,), 2), "[\n  1,\n  2,\n]"),
        ("[\n  // one\n  1]", ("insert", (0,), 0), "[\n  0,\n  // one\n  1]"),
        ('{"tree": {"to": "A"}}', ("set", ("tree", "p"), 1), '{"tree": {"p": 1, "to": "A"}}'),
        ('{"m": {"states": []}}', ("set", ("m", "rows"), []), '{"m": {"states": [], "rows": []}}'),
        ("[\n  1,\n  2,\n  3]", ("remove", (1,)), "[\n  1,\n  3]"),
        ("[\n  1,\n  2]", ("remove", (1,)), "[\n  1]"),
        ("[\n  1,\n  2,\n\n  3\n]", ("remove", (1,)), "[\n  1,\n\n  3\n]"),
        ("[1, // one\n 2]", ("remove", (1,)), "[1 // one\n ]"),
        ("[1, 2, 3]", ("remove", (0,)), "[2, 3]"),
        (
            "[\n  1.0,\n  // two\n  2.00, // even\n  3\n]",
            ("move", (1,), (0,)),
            "[\n  // two\n  2.00, // even\n  1.0,\n  3\n]",
        ),
        ('{"x": 0.50}', ("wrap", ("x",), "value"), '{"x": {"value": 0.50}}'),
    ],
)
def test_new_text_follows_the_files_style(before, edit, after):
    assert edited(before, *edit) == after


def test_a_new_strategy_in_holland_is_one_new_line():
    before = bundled()["holland-2011"].read_text(encoding="utf-8")
    after = edited(before, "insert", ("tree", "decision", 1), {"name": "New", "use": "treat"})
    assert after == before.replace('    {"name": "9H"', '    {"name": "New", "use": "treat"},\n    {"name": "9H"')
    assert edited(after, "remove", ("tree", "decision", 1)) == before


@pytest.mark.parametrize(
    "edit", [("remove", ("b",)), ("remove", ()), ("insert", ("a",), 1), ("insert", (0,), 1), ("set", ("a", "b"), 1)]
)
def test_an_edit_of_what_is_not_there_is_refused(edit):
    with pytest.raises(mc.InputError):
        edited('{"a": 1}', *edit)


def test_a_long_paste_keeps_comments():
    assert edited("[0 /* mine */]", "set", (), list(range(40))).count("/* mine */") == 1
