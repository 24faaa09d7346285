"""Sweeps that use the model's shape, against a search that runs the model at every point."""

import math

import numpy as np
import pytest

import markov_cea as mc
from markov_cea.analyses.common import sweep
from markov_cea.analyses.common.decision_rule import decision_rule
from markov_cea.analyses.common.parameter_range import Axis
from markov_cea.analyses.common.scan import scan
from markov_cea.compiler.dependence import Shape, dependence
from markov_cea.engines.cohort.engine import CohortEngine
from markov_cea.engines.evaluate import evaluate
from markov_cea.model import context_of
from tests import random_models
from tests.analyses.test_sensitivity import crossings, near, varied
from tests.engines.test_against_naive import seeds
from tests.models import survival
from tests.small_models import chain, mortal

pytestmark = pytest.mark.filterwarnings("ignore::markov_cea.ModelWarning")

# Some of these go beyond what a random model allows.
RANGES = {"risk": (0, 1.2), "β": (0.05, 0.9), "hazard": (0.1, 3), "price": (-50, 900), "interest": (0, 0.2)}


@pytest.fixture
def runs(monkeypatch):
    """Lists how many values each call of a chain runs."""
    widths, step = [], CohortEngine._step  # noqa: SLF001
    monkeypatch.setattr(CohortEngine, "_step", lambda self, edges: widths.append(edges.width) or step(self, edges))
    return widths


def two_years(p="0.1", cost="1", **keys):
    parameters = {"x": {"value": 0.5, "range": [0.1, 0.9]}}
    return chain(mortal(p, per_year={"cost": cost}), parameters=parameters, **{"cycles": 2, **keys})


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ({"cost": "3 * x / 2 - if(cycle > 0, x, 7)"}, Shape.LINEAR),
        ({"cost": "exp(2 * x)"}, Shape.SMOOTH),
        ({"cost": "x * x"}, Shape.SMOOTH),
        ({"p": "x"}, Shape.SMOOTH),
        ({"p": "rate_to_prob(x)"}, Shape.SMOOTH),
        ({"discount": "x"}, Shape.SMOOTH),
        ({"cost": "min(x, 0.3)"}, Shape.IN_DOUBT),
        ({"cost": "x > 0.3"}, Shape.IN_DOUBT),
        ({"cost": "t(x)", "tables": {"t": {"rows": [[0, 1], [1, 2]]}}}, Shape.IN_DOUBT),
        ({"cycles": "round(4 * x)"}, Shape.IN_DOUBT),
        ({}, None),
    ],
    ids=str,
)
def test_the_shape_of_the_totals(keys, shape):
    assert dependence(context_of(mc.load(two_years(**keys))).plan).of_totals.get("x") == shape


@seeds(8, 50)
def test_the_same_stretches_as_with_a_run_at_every_point(tmp_path, monkeypatch, seed):
    written = random_models.model(seed)
    context = context_of(mc.load(random_models.write(written, tmp_path))).changed(wtp=300)
    axes, rule = (
        [Axis(name, name, None, *ends, None) for name, ends in RANGES.items()],
        decision_rule(context, None, None),
    )
    scans = scan(rule, axes, 201)
    monkeypatch.setattr(sweep, "POINTS", dict.fromkeys(Shape, ()))
    for found, expected in zip(scans, scan(rule, axes, 201), strict=True):
        span = found.axis.high - found.axis.low
        assert [(each.high, each.winner) for each in found.stretches] == [
            (near(each.high, span), each.winner) for each in expected.stretches
        ]
        exact = evaluate(context.plan, {found.axis.name: found.values})
        np.testing.assert_allclose(found.totals, exact, rtol=1e-10)


@seeds(8, 50)
def test_a_parameter_changes_nothing_that_it_is_not_known_to_reach(tmp_path, seed):
    """One plan is compiled with the value, so that it shares no totals with the base case."""
    context = context_of(mc.load(random_models.write(random_models.model(seed), tmp_path)))
    for name, value in random_models.draws(seed, 1)[0].items():
        evaluate(context.plan, {})
        try:
            expected = evaluate(context.changed(set={name: value}).plan, {})
        except mc.ModelError:
            continue
        np.testing.assert_allclose(evaluate(context.plan, {name: np.array([value], float)}), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("1 - 2 * exp(-((x - 3.3) / 0.015)^2)", [3.3 + sign * 0.015 * math.log(2) ** 0.5 for sign in (-1, 1)]),
        ("1 - 0.000225 / (0.0001 + (x - 7.7)^2)", [7.7 + sign * 0.000125**0.5 for sign in (-1, 1)]),
        ("1 - 2 * exp(-((x - 3.3) / 0.011)^20)", [3.3 + sign * 0.011 * math.log(2) ** 0.05 for sign in (-1, 1)]),
        ("1 - 2 * (expit(9000 * (x - 3.29)) - expit(9000 * (x - 3.32)))", [3.29, 3.32]),
        ("1 - 2 * (normal_cdf(9000 * (x - 3.29)) * normal_cdf(9000 * (3.32 - x)))", [3.29, 3.32]),
        ("if(abs(x - 6.1) < 0.011, -1, 1)", [6.089, 6.111]),
        ("exp(5 * x) - 2", [math.log(2) / 5]),
        ("1 - 2 * exp(-300 * x)", [math.log(2) / 300]),
        ("(x / 10)^2000 - 0.5", [10 * 0.5 ** (1 / 2000)]),
        ("sqrt(x) - 0.01", [0.0001]),
    ],
)
def test_spikes_and_steep_ends_are_not_smoothed_away(cost, expected):
    found = crossings(varied({"A": (0, 0), "B": (cost, 0)}).threshold("x"))
    assert [value for value, _, _ in found] == [near(each) for each in expected]


@pytest.mark.parametrize(
    "keys", [{"p": "1.000100001 - (x - 0.371)^2"}, {"cost": "sqrt((x - 0.371)^2 - 0.0001)"}], ids=str
)
def test_a_narrow_invalid_stretch_is_found(keys):
    """A probability may exceed 1 by 1e-9."""
    rule = decision_rule(context_of(mc.load(two_years(**keys))), None, None)
    (invalid,) = scan(rule, [Axis("x", "x", None, 0.1, 0.9, 0.5)])[0].invalid
    assert (invalid.low, invalid.high) == (near(0.361, 1), near(0.381, 1))


@pytest.mark.parametrize(("name", "crossing", "most"), [("price", 2, 10), ("risk", 0.1, 40)])
def test_a_smooth_input_takes_few_runs_and_only_of_the_chain_that_it_reaches(runs, name, crossing, most):
    """Over two years, a risk loses as many QALYs."""
    treat = {"name": "Treat", "set": {"p": "risk"}, "pay": {"cost": "price"}, "markov": "life", "start": "Alive"}
    tree = {"decision": [{"name": "Wait", "markov": "life", "start": "Alive"}, treat]}
    parameters = {"p": 0.2, "risk": {"value": 0, "range": [0, 0.5]}, "price": {"value": 1, "range": [1, 3]}}
    model = mc.load(survival("p", 2, tree, parameters=parameters, analysis={"wtp": 10}))
    model.run()
    runs.clear()
    assert crossings(model.threshold(name)) == [(near(crossing, 0.5), "Treat", "Wait")]
    assert len(runs) == (name == "risk")
    assert sum(runs) <= most


def test_a_tornado_of_many_parameters_finds_flips_that_are_close_together():
    others = {f"y{i}": {"value": 0, "range": [0, 1e-9]} for i in range(40)}
    model = varied({"A": (0, 0), "B": (f"(x - 5.012) * (x - 5.035) + {'+'.join(others)}", 0)}, **others)
    (bar,) = [each for each in model.tornado().to_dict()["bars"] if each["parameter"] == "x"]
    assert [each["value"] for each in bar["thresholds"]] == [near(5.012), near(5.035)]
