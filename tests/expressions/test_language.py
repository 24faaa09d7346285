import math

import pytest

import markov_cea as mc
from tests.models import model


def value(expression, **keys):
    return mc.load(model({"pay": {"cost": expression}}, **keys)).run().table.cost[0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("10 - 3 - 2", 5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1 * 4", 2),
        ("-7 % 3", 2),
        ("7 % -3", -2),
        ("--2", 2),
        (".5 + 5. + 1e-1", 5.6),
        ("not 1 > 2", 1),
        ("not 0 and 0", 0),
        ("1 or 0 and 0", 1),
        ("3 and 5", 1),
        ("(1 < 2) < 2", 1),
        ("1 + 1 == 2", 1),
        ("0 and 1 / 0", 0),
        ("2 or log(0)", 1),
        ("if(2, 3, sqrt(-1))", 3),
        ("min(3, 1, 2) + max(3, 5) + abs(-1) + floor(1.5) + ceil(1.5)", 10),
        ("rate_to_prob(0.2, 2)", 1 - math.exp(-0.4)),
        ("prob_to_rate(0.5, 2)", math.log(2) / 2),
        ("rescale_prob(0.19, 2, 1)", 0.1),
        ("rescale_prob(1, 2, 1)", 1),
        ("apply_hr(0.5, 2)", 0.75),
        ("apply_or(0.5, 3)", 0.75),
        ("+".join(["1"] * 3000), 3000),
    ],
    ids=lambda each: str(each)[:30],
)
def test_value(expression, expected):
    assert value(expression) == pytest.approx(expected, rel=1e-14)


def test_names_in_any_script_and_case():
    assert value("größe * मूल्य + Größe", parameters={"größe": 2, "मूल्य": 3, "Größe": 10}) == 16


@pytest.mark.parametrize(
    ("expression", "advice"),
    [
        ("1 < 2 < 3", '"and"'),
        ("1 = 1", '"=="'),
        ("5%", "0.05"),
        ("0,5", "0.5"),
        ("max(1,000, 5)", "write 1000"),
        ("(1 + 2", '")"'),
        ("2 3", "an operator"),
        ("1 + not 0", '"not"'),
        ("", "the end"),
        ("__import__('os')", "only the option of a choice"),
        ("x.real", '"."'),
        ("1e999", "too large"),
        ("(" * 100 + "1" + ")" * 100, "nested"),
    ],
    ids=lambda each: each[:20],
)
def test_bad_syntax_is_quoted_with_advice(expression, advice):
    with pytest.raises(mc.ModelError) as caught:
        value(expression)
    assert f'"{expression[:200]}' in str(caught.value)
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "x", "expected"),
    [
        ({}, 4.9, 1),
        ({}, 5 - 1e-10, 3),
        ({"lookup": "linear"}, 2.5, 2),
        ({"lookup": "exact"}, 5 + 1e-10, 3),
        ({"outside": "nearest"}, -4, 1),
        ({"outside": "nearest", "lookup": "linear"}, 40, 3),
    ],
)
def test_tables(settings, x, expected):
    assert value(f"t({x})", tables={"t": {"rows": [[5, 3], [0, 1]], **settings}}) == expected


@pytest.mark.parametrize("lookup", ["step", "exact"])
def test_the_end_rows_are_not_offered_for_an_exact_table(lookup):
    with pytest.raises(mc.MarkovCeaError, match="outside table") as raised:
        value("t(9)", tables={"t": {"rows": [[0, 1], [5, 3]], "lookup": lookup}})
    assert ('"nearest"' in str(raised.value)) == (lookup == "step")
