"""The engine for individuals, against the cohort engine, itself, and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import markov_cea as mc
from markov_cea.engines.evaluate import simulate_people
from markov_cea.engines.microsim import engine as simulation
from markov_cea.engines.microsim import individuals as people
from markov_cea.engines.microsim import step_numpy, step_tables
from markov_cea.model import context_of
from tests import random_models
from tests.models import model, survival

pytestmark = pytest.mark.filterwarnings("ignore::markov_cea.ModelWarning")

SEEDS = range(60)
# The first few seeds in every run of the tests, and all of them among the slow tests.
FEW_THEN_ALL = [pytest.param(SEEDS[:11], id="few"), pytest.param(SEEDS, id="all", marks=pytest.mark.slow)]
UNIFORM = {"distribution": {"type": "uniform", "low": 0, "high": 1}}


@pytest.fixture(params=["numpy", "machine code"])
def path(request, monkeypatch):
    monkeypatch.setattr(simulation, "WORTH_MACHINE_CODE", 0 if request.param == "machine code" else math.inf)


def random_model(seed, folder, personal=False):
    document = random_models.model(seed, partitions=False)
    if personal:
        document["tables"]["few"] = {"rows": [[0, 1], [1, 2], [3, 1]]}
        document["attributes"] = {"wait": {"table": "few"}, "span": {"table": "few"}}
    return mc.load(random_models.write(document, folder))


def distances(loaded, seed):
    """Return how many standard errors each mean lies from the cohort's total, or None if there is a fault."""
    try:
        exact = loaded.evaluate({}).loc[0]
    except mc.RunError:
        with pytest.raises(mc.RunError):
            loaded.microsim(people=2)
        return None
    for count in (20_000, 2_000_000):
        rows = loaded.microsim(people=count, seed=seed, jobs=1).to_dict()["strategies"]
        means, se = (pd.DataFrame({row["name"]: row[key] for row in rows}).T for key in ("outcomes", "se"))
        scores = ((means - exact) / (se + 1e-9 * (1 + abs(exact)))).to_numpy()
        # An event that befell nobody is missing from the standard error too. With more people, a bias only grows.
        if abs(scores).max() < 100:
            break
    return scores


@pytest.mark.parametrize("seeds", FEW_THEN_ALL)
def test_random_models_agree_with_the_cohort(tmp_path, path, seeds):
    scores = [z for seed in seeds if (z := distances(random_model(seed, tmp_path), seed)) is not None]
    assert len(scores) > len(seeds) / 2
    assert max(abs(z).max() for z in scores) < 4.5
    if seeds == SEEDS:
        # Nor are the errors too large: one total of each model is a standard normal number.
        firsts = [z[abs(z) > 1e-3][0] for z in scores if (abs(z) > 1e-3).any()]
        assert 0.6 < np.std(firsts) < 1.4


def test_that_comparison_catches_a_planted_bias(tmp_path, monkeypatch):
    monkeypatch.setattr(people, "uniforms", lambda *given, fair=people.uniforms: fair(*given) * 0.98)
    scores = (distances(random_model(seed, tmp_path), seed) for seed in SEEDS)
    assert any(z is not None and abs(z).max() > 4.5 for z in scores)


def lives(plan, count=400):
    try:
        return simulate_people(plan, next(simulation.jobs({}, 1, count))).totals
    except mc.RunError:
        return np.full(1, np.nan)


@pytest.mark.parametrize("seeds", FEW_THEN_ALL)
@pytest.mark.parametrize("personal", [False, True])
def test_the_paths_agree_person_by_person(tmp_path, monkeypatch, personal, seeds):
    monkeypatch.setattr(step_tables, "CELLS_PER_STEP", math.inf)
    for seed in seeds:
        plan = context_of(random_model(seed, tmp_path, personal)).plan
        walked = lives(plan)
        with monkeypatch.context() as patch:
            patch.setattr(simulation, "WORTH_MACHINE_CODE", 0)
            np.testing.assert_allclose(lives(plan), walked, rtol=1e-9, atol=1e-9, err_msg=f"seed {seed}")
        with monkeypatch.context() as patch:  # With nothing worked out beforehand, and the smallest parties.
            patch.setattr(people, "MAX_CELLS", 0)
            patch.setattr(step_numpy, "MAX_WEIGHTS", 1)
            np.testing.assert_allclose(lives(plan), walked, rtol=1e-9, atol=1e-9, err_msg=f"seed {seed}")


def test_a_person_is_the_same_in_any_block():
    plan = context_of(mc.load("sick-sicker-memory")).plan
    job = next(simulation.jobs({}, 1, 400))
    later = simulate_people(plan, replace(job, people=range(300, 400))).totals
    np.testing.assert_array_equal(later, lives(plan)[300:])


def per_person(document, count=2000):
    return mc.load(document).microsim(people=count).per_person


def test_attributes_follow_their_distributions_independently():
    attributes = {
        "x": {"distribution": {"type": "gamma", "shape": "k", "scale": 3}},
        "y": {"table": "shares", "column": 2},
    }
    tables = {"shares": {"rows": [[5, 1, 0], [10, 1, 30], [20, 1, 10], [40, 1, 0]]}}
    rows = per_person(
        model({"pay": {"cost": "x", "qaly": "y"}}, attributes=attributes, tables=tables, parameters={"k": 2}), 40_000
    )
    assert rows.cost.mean() == pytest.approx(6, abs=4 * math.sqrt(18 / 40_000))
    assert set(rows.effect) == {10, 20}
    assert (rows.effect == 20).mean() == pytest.approx(0.25, abs=4 * math.sqrt(3 / 16 / 40_000))
    assert abs(rows.cost.corr(rows.effect)) < 4 / 200


def test_a_risk_is_drawn_once_a_person(path):
    """The mean of (1 - p)^k over a uniform p is 1 / (k + 1)."""
    (row,) = mc.load(survival("p", 4, attributes={"p": UNIFORM})).run().to_dict()["strategies"]
    assert row["effect"] == pytest.approx(1 + 1 / 2 + 1 / 3 + 1 / 4, abs=4 * row["se"]["qaly"])


def test_personal_horizons_and_delays(path):
    document = survival(
        0,
        "n",
        tree={"markov": "life", "start": "Alive", "delay": "d"},
        chain={"correction": "half"},
        outcomes={"qaly": {"kind": "effect", "discount": 0.1}},
        tables={"some": {"rows": [[1, 1], [2, 1], [7, 1]]}},
        attributes={"n": {"table": "some"}, "d": {"table": "some"}},
    )
    rows, v = per_person(document), 1 / 1.1
    expected = v ** rows["attribute.d"] * (1 - v ** rows["attribute.n"]) / (1 - v) * (1 + v) / 2
    np.testing.assert_allclose(rows.effect, expected, rtol=1e-12)


def test_a_tracker_counts_events():
    """The nth event costs n, so that a binomial count N costs N (N + 1) / 2."""
    event = {"p": 0.3, "pay": {"cost": "n + 1"}, "update": {"n": "n + 1"}, "to": "Alive"}
    rows = per_person(survival(cycles=10, alive={"chance": [event, {"p": "#", "to": "Alive"}]}, trackers={"n": {}}))
    count = rows["tracker.n"]
    assert (rows.cost == count * (count + 1) / 2).all()
    assert count.mean() == pytest.approx(3, abs=4 * math.sqrt(2.1 / 2000))


def test_updates_see_old_values_and_what_follows_sees_new_ones():
    below = {"p": "a == 2", "pay": {"qaly": "10 * a + b"}}
    tree = {"pay": {"cost": "10 * a + b"}, "update": {"a": "b", "b": "a"}, "chance": [below]}
    rows = per_person(model(tree, trackers={"a": {"start": 1}, "b": {"start": 2}}), 2)
    assert (rows.cost[0], rows.effect[0]) == (12, 21)


@pytest.mark.parametrize(("correction", "total"), [("start", 0 + 1 + 2), ("end", 1 + 2 + 3), ("half", 4.5)])
def test_the_close_of_a_cycle_sees_its_update(correction, total):
    alive = {"per_year": {"qaly": "n"}, "update": {"n": "n + 1"}}
    rows = per_person(survival(0, alive=alive, chain={"correction": correction}, trackers={"n": {}}), 2)
    assert rows.effect[0] == total


def test_long_stays_are_counted_exactly(path):
    document = survival(0, 600, alive={"per_year": {"qaly": "state_cycle * x"}}, attributes={"x": UNIFORM})
    rows = per_person(document, 20)
    np.testing.assert_allclose(rows.effect, rows["attribute.x"] * 599 * 600 / 2)


def test_a_fault_names_the_person_and_the_cause(path):
    document = survival(
        "if(cycle == 2, x, 0)", tables={"t": {"rows": [[0, 9], [2, 1]]}}, attributes={"x": {"table": "t"}}
    )
    with pytest.raises(mc.RunError, match=r'person \d+, state "Alive", cycle 2: .*x = 2'):
        mc.load(document).run()


def test_a_fault_that_nobody_meets_is_none(path):
    tables = {"t": {"rows": [[1, 1], [3, 1]]}}
    document = survival("if(cycle < n, 0, 2)", "n", tables=tables, attributes={"n": {"table": "t"}})
    rows = per_person(document)
    assert (rows.effect == rows["attribute.n"]).all()


def test_a_rare_fault_is_not_missed_by_chance():
    with pytest.raises(mc.RunError, match="log"):
        mc.load(model({"chance": [{"p": 1e-12, "pay": {"cost": "log(0)"}}, {"p": "#"}]})).microsim(people=10)


@pytest.mark.parametrize(
    "attribute",
    [
        {"table": "t", "column": 1},
        {"table": "t", "column": 2},
        {"table": "t", "column": 3},
        {"distribution": {"type": "gamma", "shape": "0 - 1", "scale": 1}},
    ],
)
def test_an_impossible_attribute_is_named(attribute):
    tables = {"t": {"rows": [[1, -1, 0], [2, 3, 0]]}}
    with pytest.raises(mc.MarkovCeaError, match=r"attributes\.x"):
        mc.load(model({"pay": {"cost": "x"}}, tables=tables, attributes={"x": attribute})).run()
