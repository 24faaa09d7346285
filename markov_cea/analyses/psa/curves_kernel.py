"""The sums behind the acceptability and loss curves, in machine code, for very many draws.

It finds each draw's net benefits and leaders just as `summary.py` does.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from markov_cea.analyses.common.frontier import NEGLIGIBLE
from markov_cea.engines.kernel.arithmetic import NUMBERS
from markov_cea.engines.kernel.code import WORD, Code, Value
from markov_cea.engines.kernel.machine import compiled
from markov_cea.expressions.ops import Floats

LANES = 8


def wins_and_losses(costs: Floats, effects: Floats, wtps: Floats) -> tuple[Floats, int]:
    """Sum the wins and the losses by WTP and strategy, and say over how many draws: a few at the end are left out."""
    width, strategies = costs.shape
    count, sums = width - width % LANES, np.zeros((len(wtps), strategies, 2, LANES))
    (add_up,) = compiled([_AddUp(strategies)])
    arrays = (np.ascontiguousarray(each, dtype=np.float64) for each in (costs.T, effects.T, wtps.repeat(LANES)))
    add_up(*arrays, sums, len(wtps), width, count)
    return np.moveaxis(sums.sum(axis=-1), -1, 0), count


@dataclass(frozen=True)
class _AddUp:
    strategies: int
    arity = 7

    def write(self, code: Code) -> None:
        all_costs, all_effects, wtps, sums, wtp_count, width, count = code.args
        one, vector = code.zeros(LANES).like(1.0), WORD * LANES
        with code.loop(0, count, step=LANES) as draw:
            costs, effects = (
                [(rows + WORD * (width * each + draw.index)).vector(LANES) for each in range(self.strategies)]
                for rows in (all_costs, all_effects)
            )
            cost_tolerance, effect_tolerance = (
                _greatest([each.intrinsic("fabs") for each in amounts]) * NEGLIGIBLE for amounts in (costs, effects)
            )
            with code.loop(0, wtp_count) as row:
                wtp = (wtps + vector * row.index).vector(LANES)
                benefits = [effect * wtp - cost for cost, effect in zip(costs, effects, strict=True)]
                best, tolerance = _greatest(benefits), cost_tolerance + wtp * effect_tolerance
                behind = [best - benefit for benefit in benefits]
                leads = [each.compared("<=", tolerance) for each in behind]
                share = one / reduce(Value.__add__, [each.choose(one, 0.0) for each in leads])
                place = sums + 2 * vector * self.strategies * row.index
                for lead, loss in zip(leads, behind, strict=True):
                    for amount in (lead.choose(share, 0.0), loss):
                        place.write(place.vector(LANES) + amount)
                        place += vector


def _greatest(values: list[Value]) -> Value:
    return reduce(NUMBERS["maximum"], values)
