"""The table under a slider's value, against the same model compiled with that value."""

import pytest

import markov_cea as mc
from markov_cea.analyses.common.quick_change import quickly_changed
from markov_cea.model import context_of
from markov_cea.web import handlers
from markov_cea.web.request import Question
from markov_cea.web.watching import Watched
from tests import random_models
from tests.engines.test_against_naive import seeds

pytestmark = pytest.mark.filterwarnings("ignore::markov_cea.ModelWarning")


def test_a_number_is_not_compiled_in():
    base = context_of(mc.load("holland-2011"))
    assert quickly_changed(base, {"set": {"adherence_1hp": 0.5}}).plan.strategies is base.plan.strategies


@seeds(4, 20)
def test_the_answer_is_the_same_warnings_and_faults_included(tmp_path, monkeypatch, seed):
    written = random_models.model(seed)
    written["parameters"] |= {"idle": 1, "idle_too": {"value": "2 * idle", "range": [0, "3 * idle"]}}
    model = mc.load(random_models.write(written, tmp_path))
    values = random_models.draws(seed, 1)[0]
    settings = [values, {"idle": 2}, *({name: value} for name in list(values)[1:] for value in (0, 1.5, -2))]
    questions = [Question(set=each) for each in settings] + [Question(set=values, scenario="other")]

    def answers():
        explorer = handlers.Explorer(Watched(context_of(model), {}), {}, "model")
        tables = [explorer.answer("table", question) for question in questions]
        return [each | {"warnings": sorted(each.get("warnings", []))} for each in tables]

    quick = answers()
    monkeypatch.setattr(handlers, "quickly_changed", lambda base, options: base.changed(**options))
    assert quick == answers()
