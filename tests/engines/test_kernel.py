"""Machine code against NumPy, for this processor and for plainer ones of its family."""

import math
import pickle
import platform
import sys

import numpy as np
import pytest
from llvmlite import binding

import markov_cea as mc
from markov_cea.analyses.psa import summary
from markov_cea.engines import sizing
from markov_cea.engines.cohort import step_kernel, step_numpy
from markov_cea.engines.evaluate import evaluate
from markov_cea.engines.executor import Executor
from markov_cea.engines.kernel import machine
from markov_cea.engines.kernel.arithmetic import NUMBERS, TRUTHS
from markov_cea.engines.kernel.program import Program
from markov_cea.engines.kernel.recorded import record
from markov_cea.engines.ode import rhs
from markov_cea.model import context_of
from tests import random_models
from tests.engines.test_against_naive import seeds
from tests.engines.test_ode import endemic, linear, linear_totals
from tests.models import options
from tests.small_models import chain, mortal

pytestmark = pytest.mark.filterwarnings("ignore::markov_cea.ModelWarning")

PLAINER = {"avx2": ("haswell", ""), "sse2": ("x86-64", "")}
EXTREMES = [0.0, -0.0, 1, -1, 0.5, 1.5, 2.5, 5e-324, 1e-310, 1e-17, -1e-17, 709.7, 709.9, -745, -746, 1.7e308]
EXTREMES += [math.inf, -math.inf, math.nan]


@pytest.fixture(params=["own", *PLAINER])
def processor(request, monkeypatch):
    triple, _, features = machine.processor()
    if request.param != "own":
        if "+avx2" not in features.split(","):
            pytest.skip(f"{platform.machine()} cannot run this code")
        monkeypatch.setattr(machine, "processor", lambda: (triple, *PLAINER[request.param]))
        monkeypatch.setattr(machine, "_kept", {})


def on_numpy(plan, draws):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(step_kernel, "reward_sums", lambda edges, _: step_numpy.reward_sums(edges))
        patch.setattr(sizing, "WORTH_MACHINE_CODE", math.inf)
        patch.setattr(rhs, "WORTH_RECORDING", math.inf)
        return evaluate(plan, draws)


@pytest.fixture
def all_is_large(monkeypatch):
    for module, name in [
        (sizing, "WORTH_MACHINE_CODE"),
        (sizing, "WORTH_RECORDING"),
        (step_kernel, "WORTH_WRITING_OUT"),
    ]:
        monkeypatch.setattr(module, name, 0)


def random_job(seed, folder):
    """Return a plan and 50 draws. A few of those are made invalid, whatever the model."""
    plan = context_of(mc.load(random_models.write(random_models.model(seed), folder))).plan
    rows = random_models.draws(seed, 50)
    draws = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    for position, name in enumerate(draws):
        draws[name][[1 + 10 * position]] = -3
    return plan, draws


def assert_close(totals, expected, tolerance=1e-12):
    """An outcome is held to its largest total, since costs and savings may cancel."""
    np.testing.assert_array_equal(np.isnan(totals), np.isnan(expected))
    scale = np.abs(expected).max(axis=1, keepdims=True)
    assert not (np.abs(totals - expected) > tolerance * scale).any()


@pytest.mark.usefixtures("processor")
@pytest.mark.parametrize("name", [name for name in [*NUMBERS, *TRUTHS] if name != "where"])
def test_each_function_is_numpys_to_a_few_last_places(name):
    function, random = getattr(np, name), np.random.default_rng(1)
    sizes = random.choice([-1, 1], (2, 3000)) * 10 ** random.uniform(-20, 3, (2, 3000))
    near_one = 1 + random.normal(size=(2, 1000)) * 10 ** random.uniform(-15, 0, (2, 1000))
    args = np.hstack([np.reshape(np.meshgrid(EXTREMES, EXTREMES), (2, -1)), sizes, near_one])[: function.nin]

    def apply(*columns):
        is_logical = name.startswith(("bitwise", "invert"))
        return [function(*(each > 0 if is_logical else each for each in columns))]

    (values,), holds = record(apply, list(args)).run(list(args))
    assert holds.all()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values, apply(*args)[0], rtol=4 * sys.float_info.epsilon, atol=5e-324)


@pytest.mark.parametrize("count", [1, 15, 16, 17, 100])
def test_a_draw_that_would_go_another_way_is_marked(count):
    def root(x):
        return [np.sqrt(x) if (x >= 0).all() else np.zeros(1)]

    x = np.arange(count) % 7 - 1.0
    (roots,), holds = pickle.loads(pickle.dumps(record(root, [np.ones(20)]))).run([x])
    assert holds.tolist() == (x >= 0).tolist()
    assert roots[holds].tolist() == [math.sqrt(each) for each in x[holds]]


@pytest.mark.parametrize("function", [np.sin, np.sort, np.sum, np.asarray, lambda x: x[::-1], lambda x: x * x[0]])
def test_what_has_no_code_or_mixes_the_draws_is_not_recorded(function):
    assert record(lambda x: [function(x)], [np.arange(40.0)]) is None


@seeds(8, 30)
def test_a_small_job_has_the_same_bits_once_machine_code_is_loaded(tmp_path, seed):
    plan, draws = random_job(seed, tmp_path)
    np.testing.assert_array_equal(evaluate(plan, draws), on_numpy(plan, draws))


@pytest.mark.usefixtures("all_is_large")
@seeds(12, 60)
def test_a_large_job_agrees_faults_included(tmp_path, seed):
    plan, draws = random_job(seed, tmp_path)
    assert_close(evaluate(plan, draws), on_numpy(plan, draws))


@pytest.mark.usefixtures("processor", "all_is_large")
@pytest.mark.parametrize("name", ["starter", "holland-2011", "tests/benchmarks/workloads/partitioned.json"])
def test_whole_models_are_recorded_and_do_not_depend_on_threads(name, monkeypatch, request):
    model = mc.load(request.config.rootpath / name if name.endswith(".json") else name)
    saved = model.psa(draws=100).draws.drop_duplicates("draw").filter(like="parameter.")
    plan, draws = context_of(model).plan, {key.partition(".")[2]: np.array(each) for key, each in saved.items()}
    next(iter(draws.values()))[41] = -math.inf
    expected, run, held = on_numpy(plan, draws), Program.run, []

    def watched(self, inputs):
        outputs, holds = run(self, inputs)
        held.append((len(inputs), holds.sum()))
        return outputs, holds

    monkeypatch.setattr(Program, "run", watched)
    assert_close(totals := evaluate(plan, draws, Executor(jobs=1)), expected)
    assert (len(draws), 99) in held
    monkeypatch.setattr(sizing, "MAX_BATCH", 20)
    np.testing.assert_array_equal(evaluate(plan, draws, Executor(jobs=3)), totals)


@pytest.mark.usefixtures("processor", "all_is_large")
@pytest.mark.parametrize("cycles", [5, 450], ids=["written out", "looked up"])
def test_a_tunnel_has_its_closed_form(cycles):
    """With a risk of 1 / (k + n) in cycle n of a stay, counted from 0, k - 1 in k - 1 + n are left after n cycles."""
    states = {"Well": {"chance": [{"p": 0, "to": "Well"}, {"p": "#", "to": "Alive"}]}}
    states |= mortal("1 / (k + state_cycle)", per_year={"cost": 1})
    written = chain(states, cycles=cycles, parameters={"k": 2}, correction="start")
    k = np.linspace(2, 30, 40)
    expected = sum((k - 1) / (k - 1 + n) for n in range(cycles - 1))
    np.testing.assert_allclose(mc.load(written).evaluate({"k": k})["cost"], expected, rtol=1e-12)


@pytest.mark.usefixtures("processor")
def test_a_continuous_chain_has_its_matrix_exponential_however_stiff():
    fast = np.array([-1, *np.geomspace(0.01, 1e5, 2 * rhs.WORTH_RECORDING)])
    totals = evaluate(context_of(mc.load(linear(1))).plan, {"fast": fast})[:, 0]
    assert np.isnan(totals[0]).all()
    np.testing.assert_allclose(totals[1:], [linear_totals(each) for each in fast[1:]], rtol=1e-8)


def test_an_epidemic_agrees_to_within_its_solvers_error():
    plan, draws = context_of(mc.load(endemic())).plan, {"beta": np.linspace(2, 4, rhs.WORTH_RECORDING)}
    assert_close(evaluate(plan, draws), on_numpy(plan, draws), 1e-8)


@pytest.mark.usefixtures("processor")
def test_acceptability_curves_agree_ties_included(monkeypatch):
    x = {"value": 1, "distribution": {"type": "normal", "mean": 1, "sd": 1}}
    amounts = {"A": (0, 0), "B": ("max(x, 0)", "max(x, 0) ^ 2"), "C": (0, 0), "D": (2, "x")}
    model, results = mc.load(options(amounts, parameters={"x": x}, analysis={"wtp": 1})), []
    for worth in (0, math.inf):
        monkeypatch.setattr(summary, "WORTH_MACHINE_CODE", worth)
        results.append(model.psa(draws=203).ceac().table.select_dtypes("number"))
    np.testing.assert_allclose(*results, rtol=1e-12)


@pytest.mark.usefixtures("all_is_large")
def test_the_code_holds_no_text_of_the_model_and_compiles_for_arm(monkeypatch):
    sources, source = [], machine.source
    monkeypatch.setattr(machine, "_kept", {})
    monkeypatch.setattr(machine, "source", lambda routines: sources.append(source(routines)) or sources[-1])
    states = {"secret": {"chance": [{"p": "1 - exp(-secret_rate)", "to": "Dead"}, {"p": "#", "to": "secret"}]}}
    states["secret"]["per_year"] = {"cost": "log(secret_rate)"}
    model = mc.load(chain(states | {"Dead": {}}, cycles=5, parameters={"secret_rate": 1}))
    model.evaluate({"secret_rate": np.linspace(1, 2, 40)})
    assert sources
    assert "secret" not in "".join(sources)
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    arm = binding.Target.from_triple("aarch64-unknown-linux-gnu").create_target_machine()
    assert "fmla" in "".join(arm.emit_assembly(binding.parse_assembly(each)) for each in sources)
