"""The explorer's server, and its page in Chromium."""

import csv
import http.client
import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import typing
import webbrowser
from contextlib import closing
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock
from urllib.parse import urlencode, urlsplit

import pytest

import markov_cea as mc
from markov_cea.web import handlers, server
from markov_cea.web.server import running
from markov_cea.web.worker import Worker
from tests.models import options, survival
from tests.tools import browser  # noqa: F401

MARKUP = '<img src=x onerror="window.ran=1"></script>'


def treat_or_wait(treat="Treat", label="Price of the drug", **keys):
    """Two years. Waiting gives 1 + (1 - risk) QALYs; treating costs `price` and halves the risk."""
    tree = {
        "decision": [
            {"name": "Wait", "markov": "life", "start": "Alive"},
            {"name": treat, "set": {"risk": "risk / 2"}, "pay": {"cost": "price"}, "markov": "life", "start": "Alive"},
        ]
    }
    parameters = {
        "price": {"value": 1000, "range": [0, 4000], "label": label},
        "risk": {"value": 0.2, "range": [0.1, 0.4], "distribution": {"type": "beta", "alpha": 2, "beta": 8}},
        "years": 2,
    }
    keys |= {"parameters": parameters, "analysis": {"wtp": 20000}, "scenarios": {"high": {"set": {"risk": 0.4}}}}
    return survival("risk", "years", tree, **keys)


def request(address, path, body=None, **headers):
    url = urlsplit(address)
    with closing(http.client.HTTPConnection(url.hostname, url.port, timeout=60)) as connection:
        if body is not None:
            headers = {"Origin": address.rstrip("/"), **headers}
        sent_headers = {name: value for name, value in headers.items() if value}
        connection.request(
            "GET" if body is None else "POST", path, None if body is None else json.dumps(body), sent_headers
        )
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def ask(address, topic="table", **question):
    return json.loads(request(address, f"/api/{topic}", question)[1])


def icer(answer):
    return float(list(csv.DictReader(answer["csv"].splitlines()))[-1]["icer"])


def save(file, model):
    """By a new file, as editors do: two quick writes of one size may have one time."""
    file.with_suffix(".new").write_text(json.dumps(model, indent=1))
    file.with_suffix(".new").replace(file)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """One explorer for most tests, as its workers take a second to start."""
    file = tmp_path_factory.mktemp("explorer") / "my model.json"
    save(file, treat_or_wait())
    with running(file) as address:
        yield address, file


@pytest.fixture
def file(served):
    yield served[1]
    save(served[1], treat_or_wait())


@pytest.fixture
def address(served):
    return served[0]


@pytest.mark.parametrize(
    ("question", "expected"),
    [
        ({}, 1000 / 0.1),
        ({"set": {"price": 300}}, 300 / 0.1),
        ({"scenario": "high"}, 1000 / 0.2),
        ({"discount": 0.25}, 1000 / (0.1 / 1.25)),
        ({"horizon": 3}, 1000 / (0.1 + 0.81 - 0.64)),
    ],
)
def test_options_reach_the_model(address, question, expected):
    assert icer(ask(address, **question)) == pytest.approx(expected)


def test_only_its_own_page_is_answered(address):
    port = urlsplit(address).port
    assert request(address, "/", Host=f"localhost:{port}")[0] == 200
    assert request(address, "/", Host=f"elsewhere.test:{port}")[0] == 403
    for origin in ("http://elsewhere.test", "null", f"http://127.0.0.1:{port + 1}", None):
        assert request(address, "/api/table", {}, Origin=origin)[0] == 403
    assert "default-src 'none'" in request(address, "/")[2]["Content-Security-Policy"]
    for path in ("/assets/../app.py", "/assets/..%2Fapp.py", "/assets/app.py", "/pyproject.toml"):
        assert request(address, path)[0] == 404


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"set": {"price": "risk * 2"}}, "must be set to a number"),
        ({"set": {"price": float("inf")}}, "finite"),
        ({"set": {"prize": 1}}, 'did you mean "price"'),
        ({"set": {"years": 60_000}}, "too long"),
        ({"set": {"years": 1e300}}, "from 1 to 200,000"),
        ({"tab": "psa", "draws": 10_001}, "10000"),
        ({"tab": "psa", "draws": 10_000, "set": {"years": 50_000}}, "too much work"),
        ({"horizon": 1e9}, "horizon"),
        ({"parameters_from": "a.csv"}, "not permitted"),
        ({"scenario": "x" * 65_000}, "at most 64,000 bytes"),
    ],
)
def test_bad_or_large_requests_are_refused(address, question, message):
    assert message in ask(address, "plot", **question)["errors"][0]


def test_messages_name_no_keyword_or_flag(address, file):
    model = treat_or_wait()
    model["parameters"]["spare"] = 1
    model["outcomes"] = model["outcomes"] | {"years": {"kind": "effect"}}
    model["chains"]["life"]["states"]["Alive"]["per_year"] |= {"years": "1.03 ^ -cycle", "cost": "cycle == 1"}
    save(file, model)
    messages = ask(address, effect="years", horizon=3, discount=0.03, set={"spare": 2})["warnings"]
    del model["analysis"]
    model["parameters"]["risk"]["distribution"] = {"type": "normal", "mean": 0.2, "sd": 0.2}
    save(file, model)
    for tab in ("tornado", "psa"):
        messages += ask(address, "plot", tab=tab, draws=100)["errors"]
    text = "\n".join(messages)
    assert not re.findall("`.*|--[a-z].*", text)
    for words in (
        'the changed input spare: "spare" changes nothing',
        'give a willingness to pay for "years"',
        "the chosen horizon",
        "the chosen discount rate",
        "give a willingness to pay, or",
        "option to drop invalid draws",
    ):
        assert words in text


@pytest.mark.parametrize(("wtp", "winner"), [(0, "Cheap"), (1000, "Good")])
def test_the_marked_line_is_the_preferred_strategy_though_errors_lie_between(address, file, wtp, winner):
    frailty = {"frailty": {"distribution": {"type": "uniform", "low": 0, "high": 1}}}
    save(file, options({"Cheap": ("frailty", 0), "Good": (10, 1)}, attributes=frailty, analysis={"wtp": wtp}))
    answer = ask(address)
    names = answer["table"]["columns"][0]["texts"]
    assert names[answer["preferred"]] == winner
    assert [name for name, status in zip(names, answer["statuses"], strict=True) if status] == ["Cheap", "Good"]
    assert "· standard error" in names


def test_a_microsimulation_is_run_once_for_its_table_and_its_frontier(address, file, monkeypatch):
    model = treat_or_wait(attributes={"frailty": {"distribution": {"type": "uniform", "low": 0, "high": 1}}})
    model["tree"]["pay"] = {"cost": "frailty"}
    model["chains"]["life"]["cycles"] = "2 + (frailty > 0.5)"
    save(file, model)
    simulate = Mock(wraps=handlers.microsim)
    monkeypatch.setattr(handlers, "microsim", simulate)
    answer = ask(address, versus="Wait")
    assert "<svg" in ask(address, "plot")["svg"]
    assert simulate.call_count == 1
    mc.load(model).run(versus="Wait").save(file.with_suffix(".csv"))
    assert answer["csv"] == file.with_suffix(".csv").read_bytes().decode()


def test_a_worker_that_dies_is_replaced():
    with closing(Worker()) as worker:
        assert "failed" in worker.run(partial(os._exit, 1))["errors"][0]
        assert worker.run(partial(dict, svg="drawn"))["svg"] == "drawn"
    assert "stopped" in worker.run(dict)["errors"][0]


def test_the_table_and_frontier_are_answered_while_a_slow_tab_runs(address, monkeypatch):
    run, meanwhile = Worker.run, []

    def slowly(worker, job):
        monkeypatch.setattr(Worker, "run", run)
        meanwhile.extend([icer(ask(address, set={"price": 7})), ask(address, "plot")["svg"]])
        return {}

    monkeypatch.setattr(Worker, "run", slowly)
    ask(address, "plot", tab="tornado")
    assert meanwhile[0] == pytest.approx(70) and "<svg" in meanwhile[1]


def test_the_map_starts_with_inputs_that_change_the_decision(address, file):
    model = treat_or_wait()
    # Treating is preferred while price + fee < 10,000 * risk, which no fee in its range undoes.
    model["parameters"] = {"fee": {"value": 0, "range": [0, 50]}, **model["parameters"]}
    model["parameters"]["risk"]["range"] = [0.05, 0.4]
    model["tree"]["decision"][1]["pay"]["cost"] = "price + fee"
    save(file, model)
    answer = ask(address, "plot", tab="two-way")
    assert (answer["x"], answer["y"]) == ("price", "risk")
    for name in ("fee", "price"):
        del model["parameters"][name]["range"]
    save(file, model)
    assert "two parameters" in ask(address, "plot", tab="two-way")["errors"][0]


def test_a_saved_view_is_repeated_by_its_command_and_by_its_scenario(address, file, cli):
    view = {"scenario": "high", "horizon": 3, "discount": 0.25}
    assert ask(address, "save", **view)["scenario"] is None
    saved = ask(address, "save", **view, set={"price": 300})
    assert saved["beyond"] == "--horizon 3 --discount 0.25"
    scenario = json.loads(saved["scenario"])
    expected = 300 / (0.2 / 1.25 + (0.64 - 0.36) / 1.25**2)
    for command in (saved["command"], scenario["scenarios"]["explored"]["note"].partition(": ")[2]):
        words = [word.strip('"') for word in shlex.split(command, posix=os.name == "posix")]
        assert cli(*words[1:], "--json").json["strategies"][1]["icer"] == pytest.approx(expected)
        save(file, treat_or_wait() | scenario)
    assert "explored_2" in ask(address, "save", set={"price": 1})["scenario"]


def test_a_starting_expression_is_kept_and_saved_over_its_scenario():
    with running(treat_or_wait(), set={"risk": "risk / 2", "price": "500"}, scenario="high") as address:
        start = ask(address, "model")["start"]
        assert icer(ask(address, **start)) == pytest.approx(500 / 0.1)
        saved = json.loads(ask(address, "save", **start)["scenario"])
    assert "note" not in saved["scenarios"]["explored"]
    ranked = mc.load(treat_or_wait() | saved).run(scenario="explored").to_dict()["strategies"]
    assert ranked[1]["icer"] == pytest.approx(500 / 0.1)


def test_files_that_the_model_reads_are_followed(tmp_path):
    model = treat_or_wait(tables={"fee": {"file": "fee.csv", "index": "x", "value": "y"}})
    model["tree"]["decision"][1]["pay"]["cost"] = "price + fee(0)"
    (tmp_path / "m.json").write_text(json.dumps(model))
    (tmp_path / "fee.csv").write_text("x,y\n0,0\n1,0\n")
    (tmp_path / "sheet.csv").write_text("name,value\nprice,100\n")
    with running(tmp_path / "m.json", parameters_from=tmp_path / "sheet.csv") as address:
        assert icer(ask(address)) == pytest.approx(1000)
        (tmp_path / "fee.csv").write_text("x,y\n0,50\n1,0\n")
        assert icer(ask(address)) == pytest.approx(1500)
        (tmp_path / "sheet.csv").write_text("name,value\nprice,10\n")
        assert icer(ask(address)) == pytest.approx(600)
        (tmp_path / "fee.csv").unlink()
        assert "fee.csv" in ask(address, "model")["findings"][0]
        assert icer(ask(address)) == pytest.approx(600)


def test_bad_starts_are_refused(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = cli("serve", treat_or_wait(), "--no-browser", "--port", taken.getsockname()[1])
    assert ran.status == 2 and "cannot listen" in ran.err
    assert cli("serve", treat_or_wait(), "--no-browser", "--port", 0, "--set", "prize=1").status == 2


def test_serve_answers_until_ctrl_c(monkeypatch, capsys):
    seen = {}

    def visit_and_interrupt(_seconds):
        seen["address"] = re.search(r"http://127\.0\.0\.1:\d+/", capsys.readouterr().out)[0]
        seen["strategies"] = ask(seen["address"], "model")["strategies"]
        raise KeyboardInterrupt

    monkeypatch.setattr(server, "time", SimpleNamespace(sleep=visit_and_interrupt))
    monkeypatch.setattr(webbrowser, "open", Mock())
    mc.serve("starter", port=0, browser=False)
    assert seen["strategies"] == mc.load("starter").strategies
    webbrowser.open.assert_not_called()
    with pytest.raises(ConnectionRefusedError):
        request(seen["address"], "/")


def test_serve_documents_each_parameter_and_its_type():
    assert set(typing.get_type_hints(mc.serve)) == {"model", "port", "browser", "options", "return"}
    for name in ("model", "port", "browser", "wtp"):
        assert f"\n    {name} : " in mc.serve.__doc__


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_the_command_prints_its_address_and_stops_at_ctrl_c():
    # A test run in the background has Ctrl-C ignored, and so would its children.
    script = "import signal; signal.signal(2, signal.default_int_handler); from markov_cea.cli import main; main()"
    command = [sys.executable, "-c", script, "serve", "starter", "--port", "0", "--no-browser", "--wtp", "7", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = json.loads(process.stdout.readline())["url"]
            assert ask(address, "model")["start"]["wtp"] == 7
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 0
        finally:
            process.kill()


@pytest.fixture
def page(browser):  # noqa: F811
    """Fails the test on a script's error, a breach of the policy, or a request that leaves this computer."""
    with closing(browser.new_page()) as page:
        page.set_default_timeout(15_000)
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: "Content Security" in message.text and trouble.append(message.text))
        page.on("request", lambda sent: "http://127.0.0.1:" in sent.url or trouble.append(sent.url))
        yield page
        assert not trouble


def shows(page, selector, text):
    page.locator(selector).filter(has_text=text).first.wait_for()


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_text(encoding="utf-8")


def test_a_view_is_changed_by_keyboard_bookmarked_downloaded_and_reset(page, address):
    page.goto(address)
    shows(page, "#decision", "Treat is preferred")
    slider, asked = page.get_by_role("slider", name="Price of the drug"), []
    page.on("request", lambda sent: sent.url.endswith("/table") and asked.append(sent.post_data_json["set"]))
    slider.evaluate("it => [100, 200, 300].map(at => { it.value = at; it.dispatchEvent(new Event('input')) })")
    shows(page, "#changes", "= 300")
    assert asked == [{"price": 100}, {"price": 300}], "a move that a later one overtakes is never asked for"
    slider.press("End")
    shows(page, "#ranking", "40,000")
    shows(page, "#decision", "Wait is preferred")
    page.get_by_role("combobox", name="Scenario").select_option("high")
    page.get_by_label("Discount, % a year").fill("25")
    page.keyboard.press("Enter")
    page.get_by_label("Ratios").select_option("Wait")
    page.wait_for_url("**versus=Wait*")
    page.reload()
    shows(page, "#ranking", "Ratio vs Wait")
    assert icer({"csv": downloaded(page, "Table as CSV")}) == pytest.approx(4000 / (0.2 / 1.25))
    page.get_by_role("button", name="Save as scenario").click()
    shows(page, "#beyond", "does not hold --discount 0.25 --versus Wait")
    saved = json.loads(downloaded(page, "Download scenario"))
    assert saved["scenarios"]["explored"]["set"] == {"risk": 0.4, "price": 4000}
    page.keyboard.press("Escape")
    page.get_by_label("Search inputs").fill("drug")
    assert page.locator(".input:visible").count() == 1
    page.get_by_role("button", name="Reset all").click()
    shows(page, "#ranking", "10,000")

    page.goto(f"{address}#set.risk=2")
    shows(page, "#errors", "probability")
    assert "10,000" in page.inner_text("#ranking") and page.is_disabled("#save-table")
    page.goto(f"{address}#horizon=2.2")
    shows(page, "#warnings", "ends after 2 years")
    page.goto(f"{address}#set.price=99999")
    shows(page, "#warnings", "outside its range")


def test_every_tab_fits_a_phone_and_markup_stays_text(page, address, file):
    page.set_viewport_size({"width": 360, "height": 700})
    save(file, treat_or_wait(MARKUP, MARKUP, title=MARKUP, description=MARKUP))
    page.goto(f"{address}#{urlencode({'scenario': MARKUP, 'versus': MARKUP})}")
    page.focus("#tab-frontier")
    for tab in ("Frontier", "Diagrams", "Trace", "Tornado", "Two-way map", "PSA"):
        page.locator(f'#plot[alt^="{tab}"]').wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.keyboard.press("ArrowRight")
    assert page.is_visible("#ranking .sideways")
    page.get_by_role("button", name="Save as scenario").click()
    shows(page, "#command", MARKUP)
    for selector in ("#title", "#description", "#decision", "#ranking", "#inputs", "[name=versus]", "#dropped"):
        assert MARKUP in page.text_content(selector)
    assert page.locator("img").count() == 1 and page.evaluate("window.ran") is None


def test_choices_that_the_model_no_longer_has_are_dropped_and_named(page, address, file):
    page.goto(f"{address}#set.price=300&set.risk=0.3&scenario=high&effect=gone&tab=gone&horizon=long")
    shows(page, "#ranking", "2,000")
    renamed = json.loads(json.dumps(treat_or_wait()).replace("price", "fee").replace("high", "worst"))
    save(file, renamed)
    shows(page, "#ranking", "6,667")
    for dropped in ("price = 300", "scenario = high", "effect = gone", "tab = gone", "horizon = long"):
        assert dropped in page.inner_text("#dropped")
    page.wait_for_url(f"{address}#set.risk=0.3&tab=frontier")


def test_one_control_holds_the_discount_rate(page, address, file):
    model = treat_or_wait()
    model["parameters"]["rate"] = {"value": 0.25, "label": "Yearly rate"}
    model["outcomes"] = {name: each | {"discount": "rate"} for name, each in model["outcomes"].items()}
    save(file, model)
    page.goto(address)
    shows(page, "#rates", "Cost 25%, QALYs 25%")
    assert page.is_hidden("[data-name=rate]")
    page.goto(f"{address}#set.rate=0.1")
    shows(page, "[data-name=rate]:visible", "Yearly rate")
    shows(page, "#ranking", "11,000")
    page.get_by_label("Discount, % a year").fill("20")
    page.keyboard.press("Enter")
    shows(page, "#ranking", "12,000")
    assert page.is_hidden("[data-name=rate]")


def test_a_choice_is_a_drop_down_that_a_link_keeps(page, address, file):
    drug = {"value": "generic", "options": ["generic", "007"], "label": "Which drug"}
    save(file, options({"Wait": (0, 0), "Treat": ("if(drug == '007', 7777, 1111)", 1)}, parameters={"drug": drug}))
    page.goto(address)
    shows(page, "#ranking", "1,111")
    page.get_by_role("combobox", name="Which drug").select_option("007")
    shows(page, "#ranking", "7,777")
    page.wait_for_url(lambda url: "set.drug=007" in url)
    page.reload()
    shows(page, "#ranking", "7,777")
    assert page.get_by_role("combobox", name="Which drug").input_value() == "007"


def test_the_page_follows_the_file_and_outlasts_a_mistake(page, tmp_path):
    file, text = tmp_path / "m.json", json.dumps(treat_or_wait(), indent=1)
    line = text[: text.index('"risk / 2"')].count("\n") + 1
    file.write_text(text)
    with running(file) as address:
        page.goto(address)
        shows(page, "#ranking", "10,000")
        file.write_text(text.replace("risk / 2", "rusk / 2"))
        shows(page, "#mistakes", f"m.json:{line}")
        page.reload()
        shows(page, "#ranking", "10,000")
        file.write_text(text.replace("risk / 2", "risk * 0"))
        shows(page, "#ranking", "5,000")
        assert page.is_hidden("#mistakes")
    shows(page, "#offline", "stopped")
    assert list(tmp_path.iterdir()) == [file]
