import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import typer

import markov_cea as mc
from markov_cea.cli import app
from tests.models import model, options, survival

PRICED = options({"A": (0, 1), "B": ("price", 3)}, parameters={"price": 10}, scenarios={"dear": {"set": {"price": 30}}})


def test_run_json(cli):
    ran = cli("run", PRICED, "--scenario", "dear", "--set", "price=price * 2", "--wtp", 40, "--json")
    assert ran.json["preferred"] == "B"
    assert ran.json["strategies"][1] == {
        **{"name": "B", "outcomes": {"cost": 60, "qaly": 3}, "cost": 60, "effect": 3, "status": "frontier"},
        **{"versus": "A", "incremental_cost": 60, "incremental_effect": 2, "icer": 30, "nmb": 60},
    }


@pytest.mark.parametrize(
    ("flag", "file", "mark"),
    [
        ("--out", "t.csv", b"strategy,cost,effect"),
        ("--out", "t.md", b"| Strategy"),
        ("--out", "t.tex", b"\\toprule"),
        ("--out", "t.xlsx", b"PK"),
        ("--plot", "p.png", b"PNG"),
        ("--plot", "p.svg", b"<svg"),
        ("--plot", "p.pdf", b"%PDF"),
    ],
)
def test_files_by_extension(cli, flag, file, mark):
    assert cli("run", PRICED, flag, file).status == 0
    assert mark in Path(file).read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", survival(1.5)),
        ("run", "holand-2011"),
        ("run", PRICED, "--set", "price"),
        ("run", PRICED, "--plot", "p.gif"),
        ("run", PRICED, "--plot", "nowhere/p.png"),
        ("trace", PRICED, "--strategy", "A"),
        ("check", survival("rsk")),
        ("rank", "kept.csv"),
    ],
)
def test_bad_input_exits_2_and_touches_nothing(cli, arguments):
    Path("kept.csv").write_text("old")
    ran = cli(*arguments, "--out", "kept.csv")
    assert (ran.status, ran.out, Path("kept.csv").read_text()) == (2, "", "old")
    assert ran.err.startswith("error: ")


def test_the_model_is_never_overwritten(cli):
    assert cli("run", PRICED, "--out", "model1.json").status == 2
    assert cli("new", "model1.json").status == 2
    assert json.loads(Path("model1.json").read_text()) == PRICED


def test_check_warns(cli):
    tree = {"set": {"risk": 0.2}, "markov": "life", "start": "Alive"}
    loose = survival("risk", tree=tree, parameters={"risk": 0.1, "spare": 1})
    loose["chains"]["life"]["states"]["Limbo"] = {}
    findings = cli("check", loose, "--json").json["findings"]
    for text in ('"Limbo" is unreachable', '"risk" is hidden', '"spare" is unused'):
        assert any(text in each["message"] and each["level"] == "warning" and each["line"] for each in findings)
    assert (cli("check", loose).status, cli("check", loose, "--strict").status) == (0, 1)


def test_check_reports_errors_as_json_and_runs_the_scenarios(cli):
    risky = survival("risk", parameters={"risk": 0.1}, scenarios={"grim": {"set": {"risk": 2}}})
    for broken, text in ((survival("rsk"), "rsk"), (risky, 'scenario "grim"')):
        ran = cli("check", broken, "--json")
        assert ran.status == 2
        assert text in ran.json["findings"][0]["message"]


def test_reproduce_tells_figures_apart(cli):
    def figure(value, **keys):
        return {"label": "x", "kind": "total", "outcome": "cost", "strategy": "B", "value": value, **keys}

    published = [
        figure(10.4, within="5%"),
        figure(30, within=0, scenario="dear", fitted=True),
        figure(12, interval=[11, 14], miss="The paper rounds."),
        {"label": "y", "kind": "icer", "strategy": "B", "value": 5, "within": 0},
    ]
    ran = cli("reproduce", {**PRICED, "published": published}, "--json")
    assert ran.status == 0
    assert [each["verdict"] for each in ran.json["figures"]] == ["reproduced", "fitted", "known miss", "reproduced"]
    assert cli("reproduce", {**PRICED, "published": [figure(11, within="5%")]}).status == 1


def test_schema_describes_every_key_and_refuses_unknown_ones(cli):
    schema = cli("schema").json
    for part in (schema, *schema["$defs"].values()):
        assert all("description" in key or "const" in key for key in part["properties"].values())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(model({"chnace": []}), schema)


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_has_an_example(cli, name):
    assert f"markov-cea {name} " in cli(name, "--help").out.partition("Example:")[2]


def test_help_lists_the_commands_in_order(cli):
    lines = cli("--help").out.partition("Commands:\n")[2].partition("\n\n")[0].splitlines()
    milestones = ["run", "check", "one-way", "tornado", "psa", "voi", "calibrate", "export", "report"]
    assert [name for name, *_ in map(str.split, lines) if name in milestones] == milestones
    assert not [line for line in lines if line.endswith("...")], "shorten the first sentence of the command's help"


def test_a_message_names_the_flag_in_a_terminal_and_the_keyword_in_python(cli):
    ranged = PRICED | {"parameters": {"price": {"value": 10, "range": [5, 50]}}}
    error = cli("tornado", ranged).err
    assert "give --wtp" in error and "`" not in error
    with pytest.raises(mc.InputError, match="give `wtp`"):
        mc.load(ranged).tornado()


def test_check_places_an_override_by_its_flag_in_json_and_by_its_keyword_in_python(cli):
    spare = PRICED | {"parameters": {"price": 10, "spare": 1}}
    findings = cli("check", spare, "--set", "spare=2", "--json").json["findings"]
    assert [finding["path"] for finding in findings] == ["--set spare", "parameters.spare"]
    findings = mc.load(spare).check(set={"spare": 2}).findings
    assert [finding.place.path for finding in findings] == ["`set` spare", "parameters.spare"]


SLOW_LIBRARIES = {"pandas", "matplotlib", "scipy", "llvmlite", "networkx", "openpyxl"}


def libraries_imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "markov_cea", *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines()}


def test_help_imports_neither_numpy_nor_pydantic():
    assert libraries_imported_by("--help") & {"typer", "numpy", "pydantic", *SLOW_LIBRARIES} == {"typer"}


def test_run_imports_no_slow_library():
    assert libraries_imported_by("run", "holland-2011") & {"numpy", *SLOW_LIBRARIES} == {"numpy"}
