import math

import openpyxl
import pytest

import markov_cea as mc
from tests.models import model, options, survival


def varied(amounts, low=0, high=10, wtp=1, **parameters):
    """Strategies whose (cost, qaly) are expressions of x."""
    parameters = {"x": {"value": (low + high) / 2, "range": [low, high]}, **parameters}
    return mc.load(options(amounts, parameters=parameters, analysis={"wtp": wtp}))


def crossings(result):
    return [(each["value"], each["below"], each["above"]) for each in result.to_dict()["thresholds"]]


def near(value, span=10):
    return pytest.approx(value, abs=1e-9 * span, rel=0)


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("x^2 - 2", [(math.sqrt(2), "B", "A")]),
        ("if(x < 3.14159, -1, 1)", [(3.14159, "B", "A")]),
        ("(x - 4.001) * (x - 4.0221)", [(4.001, "A", "B"), (4.0221, "B", "A")]),
        ("x - 5", [(5, "B", "A")]),
        ("(x - 5)^2", []),
        ("x", []),
        ("if(x, -1, 1)", [(0, "A", "B")]),
        ("if(x >= 10, -1, 1)", [(10, "A", "B")]),
        ("x + 1", []),
    ],
)
def test_every_crossing_to_a_billionth(cost, expected):
    found = crossings(varied({"A": (0, 0), "B": (cost, 0)}).threshold("x"))
    assert found == [(near(value), below, above) for value, below, above in expected]


@pytest.mark.parametrize("cost", ["x - 5", "if(x < 5, -1, 1)", "x^2 - 25"])
def test_a_small_threshold_in_a_vast_range_keeps_its_digits(cost):
    found = varied({"A": (0, 0), "B": (cost, 0)}).threshold("x", range=(0, 1e12))
    assert crossings(found) == [(pytest.approx(5, rel=1e-7), "B", "A")]
    assert "while x is below 5." in str(found)


@pytest.mark.parametrize("on", ["nmb", "effect", "dominance"])
def test_a_small_difference_between_large_totals_is_still_exact(on):
    found = varied({"A": (1e5, 22), "B": (1e5, "22 + 1e-4 * (x - 1 / 3)")}, wtp=1e5).threshold("x", on=on)
    assert crossings(found) == [(near(1 / 3), "A", "B")]


def test_dominance_is_lost_before_it_is_reversed():
    found = varied({"A": (0, 0), "B": ("x - 2", "7 - x")}).threshold("x", between=("B", "A"), on="dominance")
    assert crossings(found) == [(near(2), "B", None), (near(7), None, "A")]
    assert "B dominates A while x is below 2." in str(found)


def test_the_preferred_one_among_all_with_twins():
    found = varied({"A": (0, 0), "B": (2, "x"), "Twin": (2, "x"), "C": (9, "2 * x")}).threshold("x")
    assert crossings(found) == [(near(2), "A", "B"), (near(7), "B", "C")]


def test_no_crossing_is_an_answer_and_an_idle_parameter_is_named():
    with pytest.warns(mc.ModelWarning, match='"x" changes nothing'):
        assert "no threshold" in str(varied({"A": (0, 0), "B": (1, 0)}).threshold("x"))


def test_without_a_parameter_all_are_searched_and_derived_ones_follow():
    found = varied({"A": (0, 0), "B": ("price", 12)}, price={"value": "2 * x", "range": [0, 30]}).threshold()
    assert found.table.set_index("parameter").value.to_dict() == {"x": near(6), "price": near(12, 30)}


def test_a_count_of_cycles_takes_whole_numbers():
    tree = {"decision": [{"name": "A", "pay": {"qaly": 7.5}}, {"name": "B", "markov": "life", "start": "Alive"}]}
    counted = mc.load(survival(0, "n", tree, parameters={"n": {"value": 5, "range": [1, 20]}}, analysis={"wtp": 1}))
    assert crossings(counted.threshold("n")) == [(8, "A", "B")]
    assert counted.tornado().to_dict()["bars"][0]["invalid"] == []


def test_a_change_across_an_invalid_part_is_told():
    found = str(varied({"A": (0, 0), "B": ("(x - 5) * sqrt(abs(x - 5) - 1)", 0)}).threshold("x"))
    assert "changes across an invalid part" in found
    assert "no threshold" not in found


def risky():
    treated = {"name": "B", "chance": [{"p": "x + y", "pay": {"qaly": 2}}, {"p": "#"}]}
    parameters = {"x": {"value": 0.25, "range": [0, 2]}, "y": {"value": 0, "range": [0, 1]}}
    tree = {"decision": [{"name": "A", "pay": {"qaly": 1.1}}, treated]}
    return mc.load(model(tree, parameters=parameters, analysis={"wtp": 1}))


def test_an_invalid_part_is_named_and_the_rest_answered():
    found = risky().threshold("x")
    assert crossings(found) == [(near(0.55, 2), "A", "B")]
    (invalid,) = found.to_dict()["invalid"]
    assert (invalid["low"], invalid["high"]) == (pytest.approx(1), 2)
    assert "outside 0…1" in invalid["reason"]
    assert [point["preferred"] for point in risky().one_way("x", points=5).to_dict()["points"]] == [*"AAB", None, None]
    assert math.isnan(risky().tornado().table.set_index("parameter").at_high["x"])
    with pytest.raises(mc.RunError, match="invalid for x from 3 to 4"):
        risky().one_way("x", range=(3, 4))


def test_one_way_reaches_a_derived_parameter():
    parameters = {"delay": {"value": 0, "range": [0, 2]}, "p": "0.1 * 1.11^delay"}
    table = (
        mc.load(survival("p", 1, chain={"correction": "end"}, parameters=parameters)).one_way("delay", points=3).table
    )
    assert table.effect.tolist() == pytest.approx([0.9, 0.889, 0.87679])


@pytest.mark.parametrize(("name", "text"), [("xx", 'did you mean "x"'), ("bare", "has no range")])
def test_a_parameter_that_cannot_be_varied(name, text):
    with pytest.raises(mc.MarkovCeaError, match=text):
        varied({"A": ("bare", "x")}, bare=1).one_way(name)


def test_tornado_finds_an_inner_extreme_and_the_flips():
    amounts = {"A": (0, 0), "B": ("y", "30 - (x - 3.333)^2")}
    wide, narrow = varied(amounts, y={"value": 1, "range": [0, 2]}).tornado(between=("B", "A")).to_dict()["bars"]
    assert (wide["parameter"], narrow["parameter"]) == ("x", "y")
    assert [wide[key] for key in ("at_low", "at_high", "most")] == pytest.approx([29 - 3.333**2, 29 - 6.667**2, 29])
    assert [each["value"] for each in wide["thresholds"]] == [near(3.333 + math.sqrt(29))]
    assert narrow["at_low"] - narrow["at_high"] == pytest.approx(2)


def test_a_printed_tornado_says_where_the_decision_flips():
    heading, _, row = str(varied({"A": (0, 0), "B": ("x", 7)}).tornado()).splitlines()[2:5]
    assert heading.endswith("Remarks")
    assert row.endswith("flips from B to A at 7")


def test_tornado_of_an_icer_has_no_bar_through_infinity_and_no_negative_ratio():
    amounts = {"A": (0, 0), "B": ("y", "x - 1")}
    through, cheap = varied(amounts, y={"value": 8, "range": [-4, 12]}).tornado(on="icer").to_dict()["bars"]
    assert (through["unbounded"], through["least"], through["at_low"]) == (True, None, None)
    assert (cheap["at_low"], cheap["least"], cheap["at_high"]) == (None, 0, 3)


def test_two_way_rows_are_y_and_invalid_points_have_no_winner():
    found = risky().two_way("x", "y", x_range=(0, 0.8), points=3).to_dict()
    assert (found["x"], found["y"]) == ([0, 0.4, 0.8], [0, 0.5, 1])
    assert found["preferred"] == [["A", "A", "B"], ["A", "B", None], ["B", None, None]]
    assert found["invalid"][0]["points"] == [[1, 2], [2, 1], [2, 2]]


def test_two_way_of_a_pair_maps_dominance_in_bands(monkeypatch):
    monkeypatch.setattr("markov_cea.analyses.two_way.compute.DRAWS_AT_ONCE", 1)
    pair = varied({"A": (0, 0), "B": ("x", "y"), "C": (-9, 9)}, -1, 1, y={"value": 0, "range": [-1, 1]})
    found = pair.two_way("x", "y", points=3, between=("A", "B")).to_dict()
    assert found["preferred"] == [[None, "A", "A"], ["B", None, "A"], ["B", "B", None]]


def test_named_scenarios():
    scenarios = {"dear": {"set": {"price": "price * 3"}}, "absurd": {"set": {"price": "1 / 0"}}}
    priced = options({"A": (0, 0), "B": ("price", 2)}, parameters={"price": 1}, scenarios=scenarios)
    found = mc.load(priced).scenarios(wtp=1).to_dict()["scenarios"]
    assert [(each["name"], each["preferred"]) for each in found] == [(None, "B"), ("dear", "A"), ("absurd", None)]
    assert "division by zero" in found[2]["invalid"][0]["reason"]


def test_combinations():
    found = varied({"A": (0, 0), "B": ("x", "y")}, y=1).scenarios(vary={"x": [-1, 1, 3], "y": [1, 2]}, wtps=[0, 2])
    assert found.to_dict()["saves_money"] == {"A": 0, "B": pytest.approx(2 / 6)}
    assert [each["share"]["B"] for each in found.to_dict()["preferred"]] == pytest.approx([2 / 6, 5 / 6])
    assert len(found.table) == 6


@pytest.mark.parametrize(
    ("command", "field", "count", "heading", "axis_label"),
    [
        ("one-way risk --range 0.01 1.5 --show icer", "points", 11, "Strategy", "Yearly risk of illness"),
        ("tornado --between Treat Wait --on icer", "bars", 8, "Parameter", "ICER of Treat against Wait"),
        ("threshold c_treatment", "thresholds", 1, "Threshold", "Yearly cost of treatment"),
        ("threshold", "thresholds", 2, "Threshold", "Range of the parameter"),
        ("two-way risk c_treatment --points 21", "preferred", 21, "Winner", "Yearly cost of treatment"),
        ("scenarios", "scenarios", 2, "Scenario", "Net benefit behind the best"),
        ("scenarios --vary risk=0.02,0.05 --wtps 0,50000", "preferred", 2, "Preferred", "Share of combinations"),
    ],
)
def test_each_command_has_its_table_json_and_plot(cli, tmp_path, command, field, count, heading, axis_label):
    name, *rest = command.split()
    assert "Treat" in cli(name, "starter", *rest, "--out", "t.xlsx", "--plot", "p.svg").out
    assert any(heading in row for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active.values)
    assert axis_label in (tmp_path / "p.svg").read_text(encoding="utf-8")
    assert len(cli(name, "starter", *rest, "--json").json[field]) == count
