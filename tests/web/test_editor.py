"""The editor's server: its file, its guards and its numbers."""

import json
import math
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest

import markov_cea as mc
from markov_cea.spec.loading import bundled
from markov_cea.web.editor.draft import Draft
from markov_cea.web.editor.pasting import read_cells
from markov_cea.web.server import editing, running
from tests.web.test_explorer import ask, icer, request, save, treat_or_wait

PRICE = ["parameters", "price", "value"]


class Client:
    """Asks as the page does."""

    def __init__(self, url):
        self.url, self.address = url, url.partition("?")[0]
        self.headers = {"X-Token": parse_qs(urlsplit(url).query)["token"][0]}

    def __call__(self, topic, **body):
        return json.loads(request(self.address, f"/api/editor/{topic}", body, **self.headers)[1])

    def edit(self, action, path, **others):
        return self("edit", revision=self("draft")["revision"], edits=[{"action": action, "path": path, **others}])


@contextmanager
def client_of(file):
    with editing(Draft.of(file)) as url:
        yield Client(url)


@pytest.fixture
def file(tmp_path):
    save(tmp_path / "model.json", treat_or_wait())
    return tmp_path / "model.json"


@pytest.fixture
def client(file):
    with client_of(file) as client:
        yield client


def test_results_follow_an_edit_and_only_saving_writes(client, file):
    before = file.read_bytes()
    assert not client.edit("set", PRICE, value=300)["is_saved"]
    assert (icer(ask(client.address)), file.read_bytes()) == (pytest.approx(3000), before)
    assert client("save")["is_saved"]
    assert file.read_bytes() == before.replace(b"1000", b"300")
    client("undo")
    client("save")
    assert (file.read_bytes(), list(file.parent.iterdir())) == (before, [file])


def test_a_change_needs_the_token_and_the_page(client, file):
    before, body = client("draft"), {"revision": 0, "edits": [{"action": "set", "path": PRICE, "value": 1}]}
    own = client.headers
    wrong = [{}, {"X-Token": "é"}, {"X-Token": own["X-Token"][:-1]}, own | {"Origin": "http://elsewhere.test"}]
    for headers in [*wrong, own | {"Origin": None}, own | {"Host": "elsewhere.test"}]:
        for topic in ("edit", "save", "undo", "take-file"):
            assert request(client.address, f"/api/editor/{topic}", body, **headers)[0] == 403
    assert request(client.address, "/api/editor/save", {"file": "other.json"}, **own)[0] == 400
    assert own["X-Token"].encode() not in request(client.address, "/")[1]
    assert client("draft") == before
    with running(file) as address:
        assert request(address, "/api/editor/save", {}, **own)[0] == 404
        assert b"editor.css" not in request(address, "/")[1]


def test_a_step_is_made_whole_or_not_at_all(client):
    before, good = client("draft"), {"action": "set", "path": PRICE, "value": 1}
    deep = json.loads("[" * 150 + "]" * 150)
    bad = [{"action": "remove", "path": ["nothing"]}, good | {"value": math.inf}, good | {"value": 10**25}]
    for each in [*bad, {"action": "set", "path": ["a"] * 100, "value": deep}]:
        assert client("edit", revision=0, edits=[good, each])["errors"]
    assert "changed meanwhile" in client("edit", revision=7, edits=[good])["errors"][0]
    assert client("draft") == before


def test_the_file_is_followed_or_else_never_overwritten(client, file):
    save(file, treat_or_wait(title="Theirs"))
    assert client("draft")["data"]["title"] == "Theirs"
    client.edit("set", PRICE, value=300)
    save(file, treat_or_wait(title="Theirs again"))
    theirs, refused = file.read_bytes(), client("save")
    assert (refused["has_conflict"], refused["data"]["title"], file.read_bytes()) == (True, "Theirs", theirs)
    assert client("take-file")["data"]["title"] == "Theirs again"
    assert client("undo")["data"]["parameters"]["price"]["value"] == 300


def test_a_file_that_is_no_json_is_left_alone_until_it_is_mended(file):
    file.write_text('{"format": 1,,}')
    with client_of(file) as client:
        assert client.edit("set", ["title"], value="x")["errors"]
        assert (client("save")["data"], file.read_text()) == (None, '{"format": 1,,}')
        assert not client("errors")["has_results"]
        save(file, treat_or_wait())
        assert client("draft")["data"] == treat_or_wait()
        assert client("errors")["findings"] == []


def test_a_bundled_tree_is_saved_as_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "starter.json").write_text("mine")
    original = bundled()["starter"].read_bytes()
    with client_of("starter") as client:
        client.edit("set", ["title"], value="Copy")
        assert client("save")["file"] == "starter-2.json"
        assert client("errors")["findings"] == []
    assert mc.load("starter-2.json").run().to_dict()["strategies"] == mc.load("starter").run().to_dict()["strategies"]
    assert (bundled()["starter"].read_bytes(), (tmp_path / "starter.json").read_text()) == (original, "mine")


@pytest.mark.parametrize(("name", "message"), [("a.txt", ".json"), ("no/a.json", "no folder"), ("startr", "starter")])
def test_what_cannot_be_made(cli, tmp_path, name, message):
    ran = cli("edit", name)
    assert (ran.status, message in ran.err, list(tmp_path.iterdir())) == (2, True, [])


def test_errors_and_warnings_are_those_of_check_with_their_paths(client, file):
    client.edit("set", ["parameters", "idle"], value=1)
    (warning,) = [each for each in client("check")["findings"] if each["path"] == ["parameters", "idle"]]
    assert warning["message"] == 'the parameter "idle" is unused'
    client.edit("rename", ["chains", "life", "states", "Alive"], name="a.b[0]")
    client.edit("set", path := ["chains", "life", "states", "a.b[0]", "per_year", "qaly"], value="utility")
    client("save")
    (error,) = client("errors")["findings"]
    with pytest.raises(mc.ModelError) as raised:
        mc.load(file)
    assert (error["path"], error["unknown"], error["message"]) == (path, "utility", raised.value.findings[0].message)
    assert icer(ask(client.address)) == pytest.approx(10000)


def test_values_are_those_at_the_place(client):
    client.edit("set", ["parameters", "risk", "value"], value="0.2 + cycle / 10")
    state = ["chains", "life", "states", "Alive"]
    paths = [[*state, "chance", 0, "p"], ["tree", "decision", 1, "set", "risk"], ["tree", "decision", 1, "pay", "cost"]]
    found = client("values", routes=[[], [0], [1, "Alive", 0], [9]], selected=[1], paths=paths, cycle=1)
    assert [each and each.get("totals") for each in found["nodes"]] == ["1,000 / 1.9", "0 / 1.8", None, None]
    assert (found["nodes"][1]["is_preferred"], found["nodes"][2]["p"]) == (False, "0.15")
    assert found["expressions"] == ["= 0.15 in cycle 1", "= 0.15 in cycle 1", "= 1,000"]
    assert found["matrix"] == {"states": ["Alive", "Dead"], "rows": [["0.85", "0.15"], ["", "1"]]}


def test_a_state_that_a_branch_never_reaches_says_so(client):
    client.edit("set", ["tree", "decision", 0, "start"], value="Dead")
    found = client("values", routes=[[0, "Alive"], [1, "Alive"]], selected=[0, "Alive", 0])
    assert ["is_unreached" in each for each in found["nodes"]] == [True, False]
    assert found["matrix"] == {"states": ["Dead"], "rows": [["1"]]}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in mc.trees() if "tree" in bundled()[name].read_text(encoding="utf-8")])
def test_every_bundled_tree_has_values(name):
    with client_of(name) as client:
        data = client("draft")["data"]
        roots = [["tree"], *([key, each] for key in ("chains", "subtrees") for each in data.get(key, ()))]
        routes = [[], [0], [0, 0], *([state] for each in data.get("chains", {}).values() for state in each["states"])]
        paths = [["parameters", each, "value"] for each in data.get("parameters", ())]
        for root in roots[:4]:
            assert len(client("values", root=root, routes=routes, paths=paths, cycle=2)["nodes"]) == len(routes)
        assert "errors" not in client("shapes")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0\t0,5\r\n1.000\t12 %\r\n", [[0, 0.5], [1000, 0.12]]),
        ('1,200\t0.5\n\n"$3,000"\t#\nR0\t\n', [[1200, 0.5], [3000, "#"], ["R0", None]]),
        ("A\tDead\tB\tTotal\nA\t5\t3\t2\t10\nB\t-\t1\t4\t5\n", [[5, 2, 3], [None, 4, 1]]),
        ("\t1\t2\n1\t0.9\t0.1\n", [[0.9, 0.1]]),
        ("From\twell\till\tSource\nWell\t90%\t10%\tTrial\nIll\tn/a\t100%\t\n", [[0.9, 0.1], [None, 1]]),
        ("A\tB\nA\t0,9\t0,1\n", [[0.9, 0.1]]),
        ("#\tp\np\t#\n", [["#", "p"], ["p", "#"]]),
        ("\t0.1\t0.2\n0.1\t\t0.3\n0.2\t0.3\t", [[None, 0.1, 0.2], [0.1, None, 0.3], [0.2, 0.3, None]]),
        ("0.9\t0.1\nn/a\t1\n", [[0.9, 0.1], [None, 1]]),
        ("Table 2\t\t\n\tTo\t\nFrom\tA\tB\nA\t0.9\t0.1\nB\t0\t1\nSource: trial\t\t\n", [[0.9, 0.1], [0, 1]]),
        ("Age\tM\tF\n40\t2\t1\n", [["Age", "M", "F"], [40, 2, 1]]),
        ("Age\tRisk (%)\n40\t1%\n", [["Age", "Risk (%)"], [40, 0.01]]),
    ],
)
def test_pasted_cells(text, expected):
    assert read_cells(text)["rows"] == expected


def test_pasted_rows_and_columns_are_matched_by_their_names():
    assert read_cells("\tA\tB\nB\t0\t1\nA\t#\tp\n") == {"states": ["B", "A"], "rows": [[1, 0], ["p", "#"]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\t1,200", "two ways"),
        ("40\t1.200\n50\t950", "two ways"),
        ("0.5\t0,5", "mix decimal"),
        ("Age\tRisk (%)\n40\t1", "scales the numbers"),
        ("Age\tDeaths per 1000\n40\t10", "scales the numbers"),
        ("To / from\tA\tB\nA\t0.9\t0.1\nB\t0.1\t0.9", "transpose"),
        ("\tWell\tSick\tDead\nWell\t1\t0\t0\nSik\t0\t1\t0\nDead\t0\t0\t1", 'did you mean "Sick"'),
    ],
)
def test_pasted_numbers_that_could_be_misread_are_refused(text, message):
    with pytest.raises(mc.InputError, match=message):
        read_cells(text)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_the_command_makes_the_file_and_warns_before_it_loses_edits(tmp_path):
    # A job in the background inherits an order to ignore Ctrl-C.
    script = "import signal; signal.signal(2, signal.default_int_handler); from markov_cea.cli import main; main()"
    command = [sys.executable, "-c", script, "edit", tmp_path / "new.json", "--port", "0", "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            client = Client(json.loads(process.stdout.readline())["url"])
            assert client.edit("set", ["title"], value="New")["data"]["tree"] == {}
            process.send_signal(signal.SIGINT)
            assert "unsaved edits" in process.stderr.readline()
            client("save")
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 0
        finally:
            process.kill()
    assert json.loads((tmp_path / "new.json").read_text())["title"] == "New"
