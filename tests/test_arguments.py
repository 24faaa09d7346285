"""Arguments as Python's users pass them: from NumPy and pandas, of the wrong shape, or in another Unicode form."""

import importlib.resources
import sys
import unicodedata
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import markov_cea as mc
from tests.models import options


@pytest.mark.parametrize(
    ("method", "odd", "plain"),
    [
        ("psa", {"draws": np.int32(200), "jobs": np.int64(2), "seed": 3.0}, {"draws": 200, "seed": 3}),
        ("one_way", {"parameter": np.str_("risk"), "points": 5.0}, {"parameter": "risk", "points": 5}),
        ("threshold", {"parameter": "risk", "range": np.array([0, 0.5])}, {"parameter": "risk", "range": (0, 0.5)}),
        ("run", {"set": pd.Series({"risk": 0.02})}, {"set": {"risk": 0.02}}),
        ("run", {"wtp": np.float32(512), "horizon": np.array(5)}, {"wtp": 512, "horizon": 5}),
        ("scenarios", {"vary": {"risk": pd.Series([0.01, 0.1])}}, {"vary": {"risk": [0.01, 0.1]}}),
    ],
)
def test_values_from_numpy_and_pandas_are_as_plain_ones(method, odd, plain):
    analysis = getattr(mc.load("starter"), method)
    assert analysis(**odd).to_dict() == analysis(**plain).to_dict()


@pytest.mark.parametrize(
    ("method", "keywords", "message"),
    [
        ("run", {"set": "risk=1"}, "`set` must be a dict.*not 'risk=1'"),
        ("run", {"set": pd.Series([1, 2], ["risk", "risk"])}, "`set` must be a dict"),
        ("run", {"horizon": "5"}, "`horizon` must be a number, not '5'"),
        ("one_way", {"parameter": "risk", "points": 5.5}, "`points` must be a whole number"),
        ("one_way", {"parameter": "risk", "range": 1}, "`range` must be a pair.*not 1"),
        ("one_way", {"parameter": "risk", "range": (0, 1, 2)}, "`range` must be a pair"),
        ("threshold", {"range": (0, 1)}, "`range` needs a parameter"),
        ("tornado", {"between": ("Treat", "Treat")}, 'both are "Treat"'),
        ("tornado", {"between": "Treat"}, "`between` must be a pair"),
    ],
)
def test_the_error_says_what_is_wrong(method, keywords, message):
    with pytest.raises(mc.InputError, match=message):
        getattr(mc.load("starter"), method)(**keywords)


def test_names_may_come_decomposed():
    written = options(
        {"Café": ("coût", 1), "Thé": (5, 0)}, parameters={"coût": 1}, scenarios={"été": {"set": {"coût": 9}}}
    )
    cafe, tea, summer, cost = (unicodedata.normalize("NFD", name) for name in ("Café", "Thé", "été", "coût"))
    model = mc.load(written)
    assert model.run(scenario=summer, versus=tea).table.set_index("strategy")["average.ratio"]["Café"] == 4
    (value,) = model.threshold(cost, range=(0, 10), between=(cafe, tea), on="cost").table.value
    assert value == pytest.approx(5)
    assert model.psa(inputs=pd.DataFrame({cost: range(200)})).table.set_index("strategy").cost["Café"] == 99.5


def test_no_folder_can_hide_the_function_trees():
    with suppress(ModuleNotFoundError):
        importlib.resources.files("markov_cea.trees")
    assert "starter" in mc.trees()


@pytest.mark.skipif(sys.platform == "win32", reason="a working folder cannot be removed")
def test_a_working_folder_that_is_gone_is_named(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(folder := tmp_path_factory.mktemp("gone"))
    folder.rmdir()
    with pytest.raises(mc.InputError, match="working folder no longer exists"):
        mc.load("model.json")
