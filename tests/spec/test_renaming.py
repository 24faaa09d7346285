"""After a rename, a model gives the same totals, and the old name is nowhere."""

import json
import re
import shutil

import pytest

import markov_cea as mc
from markov_cea.spec.loading import bundled
from markov_cea.spec.renaming import rename
from markov_cea.spec.text_edits import ModelText
from tests import random_models
from tests.engines.test_against_naive import seeds
from tests.small_models import chain, mortal, tree

pytestmark = pytest.mark.filterwarnings("ignore::markov_cea.ModelWarning")

SECTIONS = "parameters tables functions curves matrices valuations trackers subtrees chains outcomes scenarios"


def totals(file):
    try:
        return [list(row["outcomes"].values()) for row in mc.load(file).run().to_dict()["strategies"]]
    except mc.RunError:
        return None


def rename_everything(file):
    text = ModelText(file.read_bytes(), file)
    states = [
        ("chains", name, "states", state) for name, each in text.data["chains"].items() for state in each["states"]
    ]
    others = [(section, name) for section in SECTIONS.split() for name in text.data.get(section, ())]
    for number, path in enumerate([*states, *others]):
        if path[-1] in (text.data["chains"][path[1]]["states"] if len(path) == 4 else path):
            rename(text, path, f"renamed_{number}", {})
    file.write_bytes(text.content)
    return text.data


@seeds(2, 15)
def test_a_random_model_keeps_its_totals(tmp_path, seed):
    file = random_models.write(random_models.model(seed), tmp_path)
    expected = totals(file)
    assert all(name.startswith("renamed") for name in rename_everything(file)["parameters"])
    assert totals(file) == expected


@pytest.mark.parametrize("name", ["holland-2011", pytest.param("fofana-2014", marks=pytest.mark.slow)])
def test_a_study_keeps_its_totals_and_its_figures_stay_valid(tmp_path, name):
    shutil.copytree(bundled()[name].parent, tmp_path, dirs_exist_ok=True)
    rename_everything(tmp_path / f"{name}.json")
    assert totals(tmp_path / f"{name}.json") == totals(name)


def renamed(model, path, new, included=None):
    text = ModelText(json.dumps(model).encode(), bundled()["starter"])
    rename(text, path, new, included or {})
    return text.data


def test_only_the_name_itself_changes_even_in_a_half_written_expression():
    keys = {
        "parameters": {"e": 1, "sex": {"value": "e", "options": ["e"]}},
        "functions": {"f": {"of": ["e"], "value": "e"}},
    }
    model = tree(
        {"name": "e", "set": {"e": "e", "sex": "e"}, "pay": {"cost": "e+1e3 *  e(e_2, sex == 'e') - e -"}}, **keys
    )
    after = renamed(model, ("parameters", "e"), "z")
    assert after["tree"] == {
        "name": "e",
        "set": {"z": "z", "sex": "e"},
        "pay": {"cost": "z+1e3 *  e(e_2, sex == 'e') - z -"},
    }
    assert (after["functions"], after["parameters"]["sex"]) == (keys["functions"], keys["parameters"]["sex"])


def test_a_state_of_another_chain_keeps_its_name():
    model = chain(mortal(0.1))
    model["chains"]["other"] = model["chains"]["life"]
    after = renamed(model, ("chains", "life", "states", "Alive"), "Well")
    assert (after["tree"]["start"], after["chains"]["other"]) == ("Well", model["chains"]["other"])
    assert "Alive" not in json.dumps(after["chains"]["life"])


def test_published_figures_follow_a_strategy():
    file = bundled()["holland-2011"]
    text = ModelText(file.read_bytes(), file)
    rename(text, ("tree", "decision", 1, "name"), "Isoniazid", {})
    assert text.content == file.read_bytes().replace(b'"9H"', b'"Isoniazid"')


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("b", "taken"),
        ("local", "taken"),
        ("argument", "taken"),
        ("time", "built in"),
        ("a b", "cannot be"),
        ("c", "x.json"),
    ],
)
def test_a_name_that_would_mean_two_things_is_refused(tmp_path, new, message):
    model = tree(
        {"set": {"local": 1}}, parameters={"a": 1, "b": 2}, functions={"f": {"of": ["argument"], "value": "a"}}
    )
    with pytest.raises(mc.InputError, match=re.escape(message)):
        renamed(model, ("parameters", "a"), new, {tmp_path / "x.json": {"parameters": {"d": "2 * c"}}})


def test_what_hides_a_parameter_goes_on_hiding_it():
    keys = {"parameters": {"age": 1}, "attributes": {"age": {}}, "chains": {"c": {"strata": {"name": "age"}}}}
    model = tree({"pay": {"cost": "hazard(age)"}}, tables={"hazard": {}}, **keys)
    assert renamed(model, ("parameters", "age"), "x") == json.loads(json.dumps(model).replace("age", "x"))


def test_a_strategy_cannot_take_its_siblings_name():
    with pytest.raises(mc.InputError, match="taken"):
        renamed(tree({"decision": [{"name": "A"}, {"name": "B"}]}), ("tree", "decision", 0, "name"), "B")
