import tracemalloc

import numpy as np
import pytest

import markov_cea as mc
from markov_cea.engines import evaluate
from markov_cea.model import context_of
from tests.models import options


def many_prices(count):
    """Build a model in which New costs the sum of `count` prices, each 1 in the base case."""
    prices = {f"p{i}": {"value": 1, "range": [0, 3 + i]} for i in range(count)}
    sums = {f"sum{i}": "+".join(list(prices)[i : i + 20]) for i in range(0, count, 20)}
    return mc.load(
        options({"Old": (0, 0), "New": ("+".join(sums), 1)}, parameters=prices | sums, analysis={"wtp": count + 1})
    )


def test_parameters_in_different_groups_each_get_their_own_totals(monkeypatch):
    monkeypatch.setattr(evaluate, "DRAWS_IN_TURN", 4)
    values = {f"p{i}": np.arange(i % 3) + 10.0 * i for i in range(11)}
    found = evaluate.evaluate_in_turn(context_of(many_prices(11)).plan, values)
    assert [totals[:, 1, 0].tolist() for totals in found] == [(10 + each).tolist() for each in values.values()]


@pytest.mark.slow
def test_the_memory_of_a_threshold_search_does_not_grow_with_the_square_of_the_parameters():
    model = many_prices(200)
    tracemalloc.start()
    try:
        model.threshold()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    a_column_for_each_at_every_point = 200 * 200 * 1001 * 8
    assert peak < a_column_for_each_at_every_point / 4
