"""Summaries of a simulation: intervals, Monte Carlo errors, acceptability, expected loss and convergence.

Working arrays are by strategy and then by draw, because NumPy is many times slower along a short last axis.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from markov_cea.analyses.common.context import checked_wtp
from markov_cea.analyses.common.frontier import NEGLIGIBLE, Ranking, Row, preferred
from markov_cea.analyses.common.simulation import Simulation
from markov_cea.analyses.psa.compute import Psa
from markov_cea.display.notable import notable, often_best
from markov_cea.engines.executor import Executor
from markov_cea.errors import InputError
from markov_cea.expressions.ops import Floats

WTP_STEPS = 50
_CELLS_IN_CACHE = 32_768
_CHECKPOINTS = 60
# From this many net benefits, and for up to this many strategies, the curves are summed in machine code.
WORTH_MACHINE_CODE, _MOST_STRATEGIES = 10_000_000, 50


@dataclass(frozen=True)
class Estimate:
    """A mean, its Monte Carlo standard error (NaN for one draw), and the central 95% of the draws."""

    mean: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class Curves:
    """Acceptability and expected loss curves.

    `probability` and `loss` are by WTP and strategy. `frontier` has the strategy that is best on average at each WTP.
    """

    wtps: Floats
    probability: Floats
    loss: Floats
    frontier: NDArray[np.intp]

    @property
    def evpi(self) -> Floats:
        return np.asarray(self.loss.min(axis=1))

    @property
    def ever_preferred(self) -> list[int]:
        """All the strategies, or of many those on the frontier."""
        return notable([0] * self.loss.shape[1], self.frontier)

    @property
    def contenders(self) -> list[int]:
        """All the strategies, or of many those on the frontier and then the likeliest to be best."""
        return often_best(self.probability.max(axis=0).tolist(), self.frontier)


@dataclass(frozen=True)
class Convergence:
    """Running means of each strategy's difference from the strategy `versus`.

    `of` is "nmb" or "cost". `means` and their Monte Carlo `errors` are by checkpoint and strategy, and `counts` has the
    number of draws at each checkpoint.
    """

    of: str
    versus: int
    counts: NDArray[np.intp]
    means: Floats
    errors: Floats


def means(values: Floats) -> Floats:
    """Average each column on its own. NumPy then sums pairwise, so rounding errors do not grow with the draws."""
    return np.array([column.mean() for column in values.T])


def mean_ranking(psa: Psa) -> Ranking:
    return psa.context.rank(np.column_stack([means(each) for each in psa.simulation.outcomes.values()]))


def estimate(values: Floats) -> Estimate:
    values = np.ascontiguousarray(values)
    count, mean, spare = len(values), float(values.mean()), values.copy()
    low, high = _quantiles(spare, (0.025, 0.975))
    # Subtracting the first value gives a constant an error of exactly 0.
    spare -= values[0]
    spare -= spare.mean()
    se = math.sqrt(np.square(spare, out=spare).sum() / (count - 1) / count) if count > 1 else math.nan
    return Estimate(mean, se, low, high)


def _quantiles(ranked: Floats, shares: Sequence[float]) -> Iterator[float]:
    """Match `np.quantile` in a third of the time, reordering the values. NumPy has vector code for one rank only."""
    for share in shares:
        rank, beyond = divmod(share * (len(ranked) - 1), 1)
        ranked.partition(int(rank))
        below = ranked[int(rank)]
        yield float(below + beyond * (ranked[int(rank) + 1 :].min() - below) if beyond else below)


def difference(values: Floats, other: Floats) -> Floats:
    """Subtract draw by draw, and set differences that are only rounding errors to 0."""
    gap = values - other
    gap[np.abs(gap) <= NEGLIGIBLE * np.abs(other)] = 0
    return gap


def estimates(simulation: Simulation, ranking: Ranking, executor: Executor) -> list[dict[str, Estimate]]:
    """Estimate each ranked row's amounts and paired differences, keyed by their column in the table.

    `nmb_behind` is the preferred strategy's net benefit minus the row's.
    """
    costs, effects, wtp, names = simulation.costs.T, simulation.effects.T, simulation.wtp, simulation.strategies
    best = names.index(ranking.preferred or names[0])

    def of_row(row: Row) -> dict[str, Estimate]:
        cost, effect = costs[row.index], effects[row.index] + 0.0
        by_key = {"cost": estimate(cost), "effect": estimate(effect)}
        if row.versus is not None:
            by_key["incremental_cost"] = estimate(difference(cost, costs[names.index(row.versus)]))
            by_key["incremental_effect"] = estimate(difference(effect, effects[names.index(row.versus)]))
        if wtp is not None:
            benefit = wtp * effect - cost
            by_key["nmb"] = estimate(benefit)
            if row.index != best:
                by_key["nmb_behind"] = estimate(difference(wtp * effects[best] - costs[best], benefit))
        for name, values in simulation.outcomes.items():
            # An outcome that is the ranked cost or effect has been estimated already.
            same = [
                key for key, ranked in (("cost", cost), ("effect", effect)) if (values[:, row.index] == ranked).all()
            ]
            by_key[f"outcome.{name}"] = by_key[same[0]] if same else estimate(values[:, row.index])
        return by_key

    return list(executor.map(of_row, ranking.rows))


def wtp_grid(ranking: Ranking, wtps: Sequence[float] | None = None) -> Floats:
    """Return the WTPs of the curves: `wtps`, or else a grid from 0 to twice the WTP.

    If there is no WTP above 0, a round number near the highest ICER stands in for it.
    """
    if wtps is not None:
        if not np.size(wtps):
            raise InputError("give at least one willingness to pay")
        return np.unique([checked_wtp(wtp) or 0.0 for wtp in np.ravel(wtps).tolist()])
    middle = ranking.wtp
    if not middle:
        costs, effects = (np.ptp([getattr(row, key) for row in ranking.rows]) for key in ("cost", "effect"))
        spread = costs / effects if costs and effects else 1.0
        middle = float(f"{max((row.icer for row in ranking.rows if row.icer), default=spread):.0e}")
    grid = np.arange(WTP_STEPS + 1) * middle / (WTP_STEPS // 2)
    grid[WTP_STEPS // 2] = middle
    return grid


def curves(simulation: Simulation, wtps: Floats) -> Curves:
    """Compute the acceptability and expected loss curves. Strategies that tie in a draw share it equally."""
    count, strategies = simulation.costs.shape
    (wins, loss), done = np.zeros((2, len(wtps), strategies)), 0
    if count * strategies * len(wtps) >= WORTH_MACHINE_CODE and strategies <= _MOST_STRATEGIES:
        from markov_cea.analyses.psa.curves_kernel import wins_and_losses

        (wins, loss), done = wins_and_losses(simulation.costs, simulation.effects, wtps)
    step = max(1024, _CELLS_IN_CACHE // strategies)
    for start in range(done, count, step):
        costs, effects = (each[start : start + step].T.copy() for each in (simulation.costs, simulation.effects))
        cost_tolerance = NEGLIGIBLE * np.abs(costs).max(axis=0)
        effect_tolerance = NEGLIGIBLE * np.abs(effects).max(axis=0)
        behind = np.empty_like(costs)
        for row, wtp in enumerate(wtps):
            np.multiply(effects, wtp, out=behind)
            behind -= costs
            np.subtract(behind.max(axis=0), behind, out=behind)
            loss[row] += behind.sum(axis=1)
            leading = behind <= cost_tolerance + wtp * effect_tolerance
            leads = [np.count_nonzero(each) for each in leading]
            if sum(leads) == costs.shape[1]:
                wins[row] += leads
            else:
                wins[row] += np.einsum("sd,d->s", leading, 1 / leading.sum(axis=0, dtype=np.int32))
    cost, effect = means(simulation.costs), means(simulation.effects)
    frontier = np.array([preferred(cost, effect, wtp) for wtp in wtps])
    return Curves(wtps, wins / count, loss / count, frontier)


def pairwise_shares(simulation: Simulation, wtps: Floats, versus: int) -> Floats:
    """Return `shares[wtp, strategy]`: each strategy's acceptability if the only other choice is `versus`."""
    shares = []
    for index in range(len(simulation.strategies)):
        pair = [index, versus]
        alone = replace(simulation, costs=simulation.costs[:, pair], effects=simulation.effects[:, pair])
        shares.append(curves(alone, wtps).probability[:, 0])
    return np.column_stack(shares)


def convergence(simulation: Simulation, versus: int) -> Convergence:
    """Compute running means of net benefit; without a WTP, of cost, or else of effect. One strategy gets its totals."""
    count, wtp = len(simulation.costs), simulation.wtp
    of = "nmb" if wtp is not None else "effect" if simulation.neutral_wtp else "cost"
    amounts = (simulation.costs if of == "cost" else simulation.net_benefits(1 if wtp is None else wtp)).T
    counts = np.unique(np.geomspace(min(10, count), count, _CHECKPOINTS).round().astype(np.intp))
    running, errors = np.empty((2, len(counts), len(amounts)))
    for index, amount in enumerate(amounts):
        gap = difference(amount, amounts[versus]) if len(amounts) > 1 else amount
        shifted = gap - gap[0]
        sums, squares = (np.add.reduceat(each, np.r_[0, counts[:-1]]).cumsum() for each in (shifted, shifted**2))
        running[:, index] = gap[0] + sums / counts
        pairs = np.where(counts > 1, counts * (counts - 1.0), np.nan)
        errors[:, index] = np.sqrt(np.maximum(squares - sums**2 / counts, 0) / pairs)
    return Convergence(of, versus, counts, running, errors)
