"""What stops a run, what the message says, and what must not stop it."""

import json
import re

import pytest

import markov_cea as mc
from tests.small_models import chain, cost, mortal, tree

DOSES = {"dose": {"rows": [[k, 1] for k in range(9)]}}


def pay(amount, **keys):
    return tree({"pay": {"cost": amount}}, **keys)


def split(*ps):
    return tree({"chance": [{"p": p, "pay": {"cost": 1}} for p in ps]})


def fault(model, tmp_path):
    """The error from running a model's file, and the text of the line that it points to."""
    path = tmp_path / "faulty.json"
    path.write_text(json.dumps(model, indent=1))
    with pytest.raises(mc.RunError) as caught:
        mc.load(path).run()
    assert caught.value.file.endswith("faulty.json")
    assert f"faulty.json:{caught.value.line}" in str(caught.value)
    return str(caught.value).replace(str(path), ""), path.read_text().splitlines()[caught.value.line - 1]


@pytest.mark.parametrize(
    ("states", "on_line", "value"),
    [
        (mortal("level * (cycle == 3)"), "level * (cycle", r"\b1\.75"),
        (mortal("(1 - level) * (cycle == 3)"), "(1 - level)", r"[-−]0\.75"),
        (
            {"Alive": {"chance": [{"p": 0.5, "to": "Alive"}, {"p": "if(cycle < 3, 0.5, level - 1)", "to": "Alive"}]}},
            '"chance"',
            r"\b1\.25",
        ),
        ({"Alive": {"rates": [{"rate": "2.5 - level * (cycle > 2) * 2", "to": "Alive"}]}}, '"rate"', r"[-−]1\b"),
        (mortal(0.1, per_year={"cost": "level / (cycle - 3)"}), "level / (cycle", "finite|inf"),
        (mortal(0.1, per_cycle={"cost": "dose(2 * level * cycle)"}), "dose(2", r"\b10\.5"),
    ],
    ids=["above 1", "below 0", "sum", "negative rate", "not finite", "outside the table"],
)
def test_a_fault_in_a_chain_says_where_when_and_why(tmp_path, states, on_line, value):
    model = chain(states, cycles=6, parameters={"level": 0}, tables=DOSES)
    model["tree"] = {"decision": [{"name": "Sound"}, {"name": "Risky", "set": {"level": 1.75}, **model["tree"]}]}
    message, line = fault(model, tmp_path)
    assert on_line in line
    assert "Risky" in message
    assert "Sound" not in message
    assert "Alive" in message
    assert re.search(r"cycle\W+3\b", message)
    assert re.search(value, message)
    assert re.search(r"level\W+1\.75", message)


def test_a_fault_in_the_tree_gives_the_inputs_behind_a_derived_value(tmp_path):
    model = split("p_ill", "#") | {"parameters": {"p_ill": "risk * ratio", "risk": 0.45, "ratio": 3}}
    message, line = fault(model, tmp_path)
    assert "p_ill" in line
    assert "Only" in message
    assert "1.35" in message
    assert re.search(r"risk\W+0\.45", message)
    assert re.search(r"ratio\W+3", message)


FAULTS = {
    "nothing is left for #": split("0.6", "0.6", "#"),
    "a probability is past rounding": split("1 + 1e-8", "#"),
    "a sum is past rounding": split(0.5, "0.5 - 1e-8"),
    "wrong probabilities sum to 1": split("1.5", "-0.5"),
    "start shares do not sum to 1": chain(mortal(0.1), start={"Alive": "0.5", "Dead": "0.4"}, cycles=1),
    "a start share is negative": chain(mortal(0.1), start={"Alive": "-0.5", "Dead": "#"}, cycles=1),
    "cycles are not whole": chain(mortal(0.1), cycles="5 / 2"),
    "there are no cycles": chain(mortal(0.1), cycles="1 - 1"),
    "years round to no cycle": chain(mortal(0.1), years="0.4"),
    "the last cycle moves wrongly": chain(mortal("0.6 * cycle"), cycles=3),
    "very few meet it": chain(mortal(0.999, per_cycle={"cost": "dose(cycle)"}), cycles=10, tables=DOSES),
    "on entry": chain(mortal(0.1, dead={"on_entry": {"cost": "1 / state_cycle"}}), cycles=2),
    "a weight is not finite": chain(mortal(0.1, per_year={"cost": 1}), cycles=2, correction={"weight": "1 / cycle"}),
    "a discount is not finite": chain(mortal(0.1, per_year={"cost": 1}), cycles=2, discount="1 / 0"),
    "the total overflows": chain({"Alive": {"per_cycle": {"cost": 1e308}}}, cycles=3),
    "below a table": pay("dose(-1e-8)", tables=DOSES),
    "above a table": pay("dose(8 + 1e-8)", tables=DOSES),
    "between exact rows": pay("dose(0.5)", tables={"dose": DOSES["dose"] | {"lookup": "exact", "outside": "nearest"}}),
}


@pytest.mark.parametrize("model", FAULTS.values(), ids=FAULTS)
def test_faults(model):
    with pytest.raises(mc.RunError):
        cost(model)


@pytest.mark.parametrize(
    "expression",
    [
        *["1 / 0", "0 / 0", "1 % 0", "log(0)", "sqrt(-1)", "(-8)^0.5", "exp(1000)", "prob_to_rate(1)"],
        *["rate_to_prob(-1, 1)", "prob_to_rate(-0.1)", "rescale_prob(1.1, 1, 2)", "apply_hr(2, 2)", "apply_or(2, 2)"],
        *["min(1 / 0, 1)", "1 / (1 / 0)", "0 * log(0)", "sqrt(-1) > 0", "sqrt(-1)^0", "not log(0)", "exp(log(0))"],
        *["if(sqrt(-1), 1, 1)", "if(1, 1 / 0, 1)", "1 and 1 / 0", "0 or 1 / 0", "1 / 0 or 1", "1 / 0 and 0"],
    ],
)
def test_no_later_step_hides_a_fault(expression):
    with pytest.raises(mc.RunError):
        cost(pay(expression))


@pytest.mark.parametrize("p", ["rate_to_prob(1, -1)", "rate_to_prob(1 / 0, 1)", "2 * rate_to_prob(1, 1)"])
def test_a_probability_made_from_a_rate_is_still_checked(p):
    with pytest.raises(mc.RunError):
        cost(split(p, "#"))


def dosed(**keys):
    """Everyone has left by `state_cycle` 8, the last row of the table."""
    return chain(mortal("state_cycle == 8", per_year={"cost": "dose(state_cycle)"}), cycles=20, tables=DOSES, **keys)


BAD = {"pay": {"cost": "1 / 0"}}
NO_FAULTS = {
    "the branch of if not taken": (pay("if(1, 2, 1 / 0) + if(0, log(0), 3)"), 5),
    "right of and": (pay("2 + (0 and 1 / 0)"), 2),
    "right of or": (pay("3 or 1 / 0"), 1),
    "an unused parameter": (pay(1, parameters={"unused": "1 / 0"}), 1),
    "a hidden parameter": (tree({"set": {"x": 2}, "pay": {"cost": "x"}}, parameters={"x": "1 / 0"}), 2),
    "a sum within rounding": (split(0.5, "0.5 + 5e-10"), 1),
    "a probability just above 1": (split("1 + 5e-10", "#"), 1),
    "a probability just below 0": (split("-5e-10", "#"), 1),
    "an argument just above 1": (pay("apply_hr(1 + 1e-12, 0.5)"), 1),
    "a rate just below 0": (
        chain({"Alive": {"per_year": {"cost": 1}, "rates": [{"rate": "0.3 - 0.1 * 3", "to": "Alive"}]}}, cycles=2),
        2,
    ),
    "rates that are all 0": (
        chain({"Alive": {"per_year": {"cost": 1}, "rates": [{"rate": 0, "to": "Alive", **BAD}]}}, cycles=2),
        2,
    ),
    "cycles within rounding": (chain({"Alive": {"per_cycle": {"cost": 1}}}, cycles="0.3 / 0.1"), 3),
    "a table's ends within rounding": (pay("dose(-5e-10) + dose(8 + 5e-10)", tables=DOSES), 2),
    "a branch that nobody takes": (tree({"chance": [{"p": 0, **BAD}, {"p": "#"}]}), 0),
    "a branch just below 0": (tree({"chance": [{"p": "0.3 - 0.1 * 3", **BAD}, {"p": "#"}]}), 0),
    "a move just below 0": (chain(mortal("0.3 - 0.1 * 3", dead={"per_year": BAD["pay"]}), cycles=2), 0),
    "probabilities that nobody meets": (tree({"chance": [{"p": 0, "chance": [{"p": "2"}]}, {"p": 1}]}), 0),
    "a # that only rounding leaves": (tree({"chance": [{"p": "1 - 1e-13"}, {"p": "#", **BAD}]}), 0),
    "a horizon that nobody meets": (
        chain(mortal(0.1), cycles="1 / 0")
        | {"tree": {"chance": [{"p": 0, "markov": "life", "start": "Alive"}, {"p": 1}]}},
        0,
    ),
    "a state that nobody enters": (
        chain(mortal(0, dead={"on_entry": BAD["pay"], "per_year": BAD["pay"], "per_cycle": BAD["pay"]}), cycles=3),
        0,
    ),
    "a cycle after everyone has left": (chain(mortal("1 + cycle", per_cycle={"cost": 1}), cycles=5), 1),
    "a count that nobody reaches": (dosed(), 8.5),
    "a count that nobody reaches, at the end": (dosed(correction="end"), 8),
    "a boundary without weight": (
        chain({"Alive": {"per_year": {"cost": "1 / cycle"}}}, cycles=2, correction={"weight": "cycle > 0"}),
        1.5,
    ),
    "an arrival that is never counted": (
        chain({"Alive": {"to": "Dead"}, "Dead": {"per_year": BAD["pay"]}}, cycles=1, correction="start"),
        0,
    ),
}


@pytest.mark.parametrize(("model", "total"), NO_FAULTS.values(), ids=NO_FAULTS)
def test_what_is_no_fault(model, total):
    assert cost(model) == pytest.approx(total, rel=2e-9)


def test_a_draw_meets_nothing_beyond_its_own_horizon():
    model = mc.load(chain(mortal(0, per_cycle={"cost": "sqrt(n - 1 - cycle) >= 0"}), cycles="n", parameters={"n": 1}))
    assert list(model.evaluate({"n": [2, 9, 5]})["cost"]) == pytest.approx([2, 9, 5])


def test_one_faulty_draw_stops_a_batch():
    model = mc.load(split("risk", "#") | {"parameters": {"risk": 0.5}})
    with pytest.raises(mc.RunError, match=r"1\.25"):
        model.evaluate({"risk": [0.1, 1.25, 0.3]})
