import codecs
import json
import math
import re
import shutil
from pathlib import Path

import pytest

import markov_cea as mc
from markov_cea.analyses.common.parameter_range import axis
from markov_cea.errors import InputError, ModelWarning, RunError
from markov_cea.fileio.jsonc import parse_json
from markov_cea.model import context_of
from markov_cea.spec.loading import bundled
from markov_cea.spec.text_edits import ModelText
from tests.models import model, options, survival

pytestmark = pytest.mark.filterwarnings("error")


def ranged(value, low, high):
    return {"value": value, "range": [low, high]}


def total(value, outcome="cost", **keys):
    return {"label": outcome, "kind": "total", "outcome": outcome, "strategy": "A", "value": value, **keys}


def paying(cost, qaly, targets, scenarios=None, **parameters):
    amounts = {"A": (cost, qaly), "B": (0, 0)}
    return options(amounts, parameters=parameters, targets=targets, scenarios=scenarios or {})


def alive(value, time, **keys):
    return {
        "label": "Alive",
        "kind": "state",
        "strategy": "Model",
        "state": "Alive",
        "time": time,
        "value": value,
        **keys,
    }


def fitted(spec, *names, **keys):
    return mc.load(spec).calibrate(names, **keys).values


def test_two_totals_determine_two_parameters():
    spec = paying("x * y", "x - y", [total(12), total(1, "qaly")], x=ranged(1, 0, 10), y=ranged(9, 0, 10))
    assert fitted(spec, "x", "y") == {"x": 4, "y": 3}


def test_an_icer_is_fitted_from_where_there_is_none():
    target = {"label": "ICER", "kind": "icer", "strategy": "A", "value": 50, "parameters": ["x"]}
    for keys in ({}, {"versus": "B"}):
        result = mc.load(paying(100, "x", [{**target, **keys}], x=ranged(-1, -5, 5))).calibrate()
        assert result.values == {"x": 2}
        assert result.to_dict()["targets"][0]["before"] is None


def test_a_state_share_gives_the_risk():
    spec = survival("p", 10, parameters={"p": ranged(0.5, 0, 1)}, targets=[alive(500, 7, times=1000)])
    assert fitted(spec, "p")["p"] == pytest.approx(1 - 0.5 ** (1 / 7), rel=1e-5)


def test_a_state_share_weighs_branches_and_allows_for_their_delays():
    chain = {"markov": "life", "start": "Alive"}
    tree = {"chance": [{"p": 0.5, **chain}, {"p": 0.3, "delay": 2, **chain}, {"p": "#", "pay": {"cost": 1}}]}
    expected = 0.5 * 0.9**5 + 0.3 * 0.9**3
    figure = alive(expected, 5, within=1e-12)
    spec = survival("p", 10, tree, parameters={"p": ranged(0.1, 0, 1)}, published=[figure], targets=[figure])
    assert mc.load(spec).reproduce().passed
    spec["parameters"]["p"]["value"] = 0.7
    assert fitted(spec, "p") == {"p": 0.1}


@pytest.mark.parametrize(("time", "message"), [(1.5, "nearest are 1 and 2"), (4, "past the horizon")])
def test_a_time_without_a_share_is_an_error(time, message):
    figures = [alive(0.5, time, within=0.1)]
    loaded = mc.load(survival("p", parameters={"p": ranged(0.1, 0, 1)}, targets=figures, published=figures))
    for ask, key in ((lambda: loaded.calibrate(["p"]), "targets"), (loaded.reproduce, "published")):
        with pytest.raises(InputError, match=message) as raised:
            ask()
        assert raised.value.path == f"{key}[0].time"


def test_a_scenario_that_scales_the_parameter_still_does():
    scenarios = {"double": {"set": {"x": "2 * x"}}}
    assert fitted(paying("x", 0, [total(6, scenario="double")], scenarios, x=ranged(1, 0, 10)), "x") == {"x": 3}
    assert fitted(paying("x", 0, [total(6)], scenarios, x=ranged(1, 0, 10)), "x", scenario="double") == {"x": 3}
    assert fitted(paying("x", 0, [total(6, set={"x": "x + 1"})], x=ranged(1, 0, 10)), "x") == {"x": 5}


def test_named_parameters_take_only_their_own_targets():
    targets = [total(2, parameters=["x"]), total(3, "qaly", parameters=["y"])]
    loaded = mc.load(paying("x", "y", targets, x=ranged(1, 0, 10), y=ranged(1, 0, 10)))
    assert loaded.calibrate().values == {"x": 2, "y": 3}
    assert [each["label"] for each in loaded.calibrate(["y"]).to_dict()["targets"]] == ["qaly"]


def test_targets_in_conflict_are_weighed_by_their_scales():
    spec = paying("x", "x", [total(2, within=1), total(7, "qaly", within=2)], x=ranged(1, 0, 10))
    with pytest.warns(ModelWarning, match="is not met"):
        assert fitted(spec, "x")["x"] == pytest.approx((2 / 1 + 7 / 4) / (1 / 1 + 1 / 4), rel=1e-5)


def test_it_leaves_faults_and_local_minima():
    faulty = paying("log(x - 9)", 0, [total(-1)], x=ranged(1, 0, 10))
    assert fitted(faulty, "x")["x"] == pytest.approx(9 + math.exp(-1), rel=1e-5)
    trap = paying("min(5 + (x - 1)^2, 20 * (9 - x))", 0, [total(2)], x=ranged(1, 0, 10))
    assert fitted(trap, "x") == {"x": 8.9}


def test_a_range_of_many_magnitudes():
    assert fitted(paying("1 / x", 0, [total(4e7)], x=ranged(0.5, 1e-9, 1)), "x") == {"x": 2.5e-8}


def test_digits_are_kept_where_the_fit_needs_them():
    spec = paying("3 * (x - 1000)", 0, [total(0.001)], x=ranged(1000.5, 1000, 1001))
    assert fitted(spec, "x")["x"] - 1000 == pytest.approx(0.001 / 3, rel=1e-4)


def test_a_fault_everywhere_is_explained():
    with pytest.raises(RunError, match="log"):
        fitted(paying("log(-x)", 0, [total(1)], x=ranged(1, 1, 2)), "x")


@pytest.mark.parametrize(("target", "end", "value"), [(20, "high", 10), (-1, "low", 0)])
def test_a_target_out_of_reach(cli, target, end, value):
    ran = cli("calibrate", paying("x", 0, [total(target)], x=ranged(1, 0, 10)), "x", "--json")
    assert (ran.status, ran.json["parameters"][0]["value"], ran.json["targets"][0]["met"]) == (0, value, False)
    assert f"on the {end} bound" in ran.err
    assert '"cost" is not met' in ran.err


@pytest.mark.parametrize(
    ("cost", "qaly", "message", "determined"),
    [
        ("x * y", "z", '"x" and "y": they trade off', [False, False, True]),
        ("x", "y", '"z": near the fit, a change moves no target', [True, True, False]),
    ],
)
def test_parameters_that_are_left_open_are_named(cost, qaly, message, determined):
    spec = paying(cost, qaly, [total(6), total(2, "qaly")], **dict.fromkeys("xyz", ranged(1, 0.5, 10)))
    with pytest.warns(ModelWarning, match=message):
        result = mc.load(spec).calibrate(["x", "y", "z"])
    assert [each["determined"] for each in result.to_dict()["parameters"]] == determined


def test_two_roots_are_both_reported():
    with pytest.warns(ModelWarning, match="x = -2 fits as well"):
        assert fitted(paying("x^2", 0, [total(4)], x=ranged(1, -5, 5)), "x") == {"x": 2}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["xx"], 'did you mean "x"'),
        (["fixed"], "no range"),
        (["x", "--set", "x=2"], "both set and fitted"),
        ([], "name the parameters"),
        (["derived", "--write"], "is an expression"),
    ],
)
def test_bad_requests(cli, arguments, message):
    spec = paying("x + fixed + derived", 0, [total(6)], x=ranged(1, 0, 9), fixed=1, derived=ranged("2 * fixed", 0, 9))
    ran = cli("calibrate", spec, *arguments)
    assert ran.status == 2
    assert message in ran.err


def test_what_cannot_be_calibrated_or_written(cli):
    assert 'no "targets"' in cli("calibrate", model({"pay": {"cost": 1}})).err
    assert "bundled" in cli("calibrate", "holland-2011", "--write").err
    with pytest.raises(InputError, match="dict"):
        fitted(paying("x", 0, [total(6)], x=ranged(1, 0, 9)), "x", write=True)


LAYOUT = """// "x": 1.0, café 2e{accent}
{{"format": 1, "outcomes": {{"cost": {{"kind": "cost"}}, "qaly": {{"kind": "effect"}}}},
\t"parameters": {{"x": {{"range": [-9, 9], "value" :  {x}/* 1.0 */}},
     "é": {{"value": {y}, "range": [0, 9],}}}},
  "tree": {{"name": "A", "decision": [{{"name": "A", "pay": {{"cost": "x", "qaly": "é"}}}}, {{"name": "B"}}]}},
  "targets": {targets}}}
"""


@pytest.mark.parametrize(
    ("mark", "encoding", "newline"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (b"", "cp1252", "\r"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\r\n"),
        (b"", "utf-16-le", "\n"),
        (codecs.BOM_UTF32_LE, "utf-32-le", "\n"),
    ],
)
def test_writing_changes_only_the_numbers(cli, mark, encoding, newline):
    def content(x, y):
        targets, accent = json.dumps([total(2.5), total(3, "qaly")]), "\u0301" * (encoding != "cp1252")
        return mark + LAYOUT.format(x=x, y=y, targets=targets, accent=accent).replace("\n", newline).encode(encoding)

    Path("m.json").write_bytes(content("-1.0E+0", "1.000"))
    assert "written to m.json" in cli("calibrate", "m.json", "x", "é", "--write").out
    assert Path("m.json").read_bytes() == content("2.5", "3")


def test_a_file_edited_since_loading_is_not_overwritten(tmp_path):
    file = tmp_path / "m.json"
    file.write_text(json.dumps(paying("x", 0, [total(6)], x=ranged(1, 0, 9))))
    loaded = mc.load(file)
    file.write_text(json.dumps(paying("2 * x", 0, [total(6)], x=ranged(1, 0, 9))))
    with pytest.raises(InputError, match="has changed"):
        loaded.calibrate(["x"], write=True)


def is_fitted(parameter):
    """Other calibrated inputs are round numbers, chosen by comparing results with a paper's."""
    return isinstance(parameter, dict) and parameter.get("source", "").startswith("Fitted")


def has_fitted_inputs(name):
    parameters = parse_json(bundled()[name].read_text(encoding="utf-8"), name).data.get("parameters", {})
    return any(map(is_fitted, parameters.values()))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(filter(has_fitted_inputs, mc.trees())))
def test_fitted_inputs_of_bundled_trees_are_reproduced(cli, tmp_path, name):
    text = bundled()[name].read_text(encoding="utf-8")
    document = ModelText(text.encode(), bundled()[name])
    spec, shipped = document.data, {}
    for key, parameter in spec.get("parameters", {}).items():
        if is_fitted(parameter):
            shipped[key] = (parameter["value"], document.source(("parameters", key, "value")))
            ends = axis(context_of(mc.load(name)), key)
            far = max(ends.low, ends.high, key=lambda end: abs(end - parameter["value"]))
            parameter["value"] = (parameter["value"] + far) / 2
    shutil.copytree(bundled()[name].parent, tmp_path, dirs_exist_ok=True)
    found = cli("calibrate", spec, "--json").json
    values = {each["name"]: each["value"] for each in found["parameters"] if each["determined"]}
    assert values.keys() == shipped.keys()
    for key, (value, typed) in shipped.items():
        # To the digits that the file gives, and at most five.
        digits = min(5, len(re.sub(r"[eE].*|\D", "", typed).lstrip("0")))
        assert values[key] == pytest.approx(value, abs=0.5 * 10 ** (math.floor(math.log10(abs(value))) + 1 - digits))
