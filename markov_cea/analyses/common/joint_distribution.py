"""A plan's distributions with their arguments computed, ready to draw from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import assert_never

import numpy as np

from markov_cea.compiler.ir import Uncertainty
from markov_cea.compiler.plan import Plan
from markov_cea.distributions.base import ImpossibleError, Univariate, require
from markov_cea.distributions.empirical import Empirical
from markov_cea.distributions.families import FAMILIES, Beta, Gamma, Normal
from markov_cea.distributions.fitting import fit
from markov_cea.distributions.random_streams import Scores, Streams, at_scores, copula, correlated
from markov_cea.engines.batch import BatchEvaluator
from markov_cea.engines.diagnose import fault_in
from markov_cea.engines.executor import Executor
from markov_cea.errors import Finding, ModelError, RunError
from markov_cea.expressions.graph import Term
from markov_cea.expressions.ops import Floats
from markov_cea.spec.base import REST
from markov_cea.spec.distributions import Dirichlet, MultivariateNormal, SavedDraws, Single
from markov_cea.spec.source import in_file_order

# The numbers under each key of a distribution. A matrix is flattened, row by row.
Entries = Mapping[str, list[float]]


@dataclass(frozen=True)
class JointDistribution:
    """The distribution of several uncertain parameters together.

    `margins` has each one's marginal distribution. `dirichlets` has the counts of each Dirichlet set, and `scores` has
    each group that is correlated through normal scores. `tables` has the columns of each file of saved draws. All
    other parameters are independent.
    """

    margins: Mapping[str, Univariate | Empirical]
    dirichlets: Sequence[Mapping[str, float]] = ()
    scores: Sequence[Scores] = ()
    tables: Sequence[Mapping[str, Floats]] = ()

    def draw(self, count: int, seed: int, method: str, executor: Executor | None = None) -> dict[str, Floats]:
        streams = Streams([*self.margins, *(key for group in self.scores for key in group.keys)], count, seed, method)
        drawn: dict[str, Floats] = {}
        for alphas in self.dirichlets:
            weights = {key: streams.draw(key, Gamma(alphas[key], 1)) for key in sorted(alphas)}
            total = sum(weights.values())
            drawn |= {key: weight / total for key, weight in weights.items()}
        for columns in self.tables:
            rows = (streams.draw(min(columns), Beta(1, 1)) * len(columns[min(columns)])).astype(int)
            drawn |= {key: column.take(rows, mode="clip") for key, column in columns.items()}
        families = {key: margin for key, margin in self.margins.items() if isinstance(margin, Univariate)}
        for group in self.scores:
            scores = group.draw(streams)
            drawn |= {key: at_scores(families[key], scores[key]) for key in scores if key in families}

        def draw_alone(key: str) -> Floats:
            with np.errstate(all="ignore"):
                return streams.draw(key, families[key])

        alone = [key for key in self.margins if key not in drawn]
        drawn |= zip(alone, (executor or Executor(jobs=1)).map(draw_alone, alone), strict=True)
        return {key: drawn[key] for key in self.margins}


def joint_distribution(plan: Plan) -> JointDistribution:
    """Build the joint distribution of a plan's parameters. Raises ModelError with every one that is invalid."""
    batch = BatchEvaluator(plan, {})
    parts: list[JointDistribution] = []
    findings: list[Finding] = []
    builders = [(each.path, title(each), partial(_build, each)) for each in plan.uncertainties]
    builders.append((("correlations",), "the rank correlations", partial(_build_copula, plan)))
    for path, subject, build in builders:
        try:
            parts.append(build(batch, subject))
        except ImpossibleError as error:
            findings.append(plan.source.finding(path, f"{subject}: {error}"))
        except RunError as error:
            findings += error.findings
    if findings:
        raise ModelError(in_file_order(findings))
    return JointDistribution(
        {name: margin for part in parts for name, margin in part.margins.items()},
        [alphas for part in parts for alphas in part.dirichlets],
        [scores for part in parts for scores in part.scores],
        [columns for part in parts for columns in part.tables],
    )


def title(uncertainty: Uncertainty) -> str:
    """Name a distribution in a message, as in 'the beta distribution of "risk"'."""
    names = ", ".join(f'"{name}"' for name in uncertainty.names)
    if isinstance(uncertainty.written, SavedDraws):
        return f"the saved draws of {names}"
    return f"the {uncertainty.written.type.replace('_', ' ')} distribution of {names}"


def _evaluate(batch: BatchEvaluator, term: Term, subject: str) -> float:
    if fault := fault_in(batch, [term], subject):
        raise RunError([fault])
    return float(batch.value(term)[0])


def _build_copula(plan: Plan, batch: BatchEvaluator, subject: str) -> JointDistribution:
    ranks: dict[tuple[str, str], float] = {}
    for position, (written, term) in enumerate(zip(plan.spec.correlations, plan.rank_correlations, strict=True)):
        rank = _evaluate(batch, term, subject)
        if abs(rank) > 1:
            message = f"a correlation must be from -1 to 1, not {rank:.10g}"
            raise RunError(message, plan.source.place(("correlations", position, "rank")))
        ranks |= dict.fromkeys(combinations(written.parameters, 2), rank)
    return JointDistribution({}, scores=[copula(ranks)] if ranks else [])


def _build(uncertainty: Uncertainty, batch: BatchEvaluator, subject: str) -> JointDistribution:
    entries: dict[str, list[float]] = {}
    for path, term in uncertainty.arguments.items():
        entries.setdefault(str(path[0]), []).append(_evaluate(batch, term, subject))
    values = {}
    for name, value in uncertainty.values.items():
        if value is None:
            raise ImpossibleError(
                f'"{name}" changes with time or by branch, and one draw cannot stand for it; '
                "give the distribution to a parameter that it is made from"
            )
        values[name] = _evaluate(batch, value, subject)
    match uncertainty.written:
        case Single(type=family):
            return _build_single(FAMILIES[family], uncertainty.names[0], entries, values)
        case Dirichlet():
            return _build_dirichlet(uncertainty.names, entries, values)
        case MultivariateNormal():
            return _build_multivariate_normal(uncertainty.names, entries, values)
        case SavedDraws():
            columns = {name: batch.plan.loaded.saved_draws[name] for name in uncertainty.names}
            return JointDistribution({name: Empirical(each) for name, each in columns.items()}, tables=[columns])
        case _:
            assert_never(uncertainty.written)


def _build_single(
    family: type[Univariate], name: str, entries: Entries, values: Mapping[str, float]
) -> JointDistribution:
    arguments = {key: numbers[0] for key, numbers in entries.items() if key != "interval"}
    interval = (entries["interval"][0], entries["interval"][1]) if "interval" in entries else None
    return JointDistribution({name: fit(family, arguments, interval, values[name])})


def _build_dirichlet(names: Sequence[str], entries: Entries, values: Mapping[str, float]) -> JointDistribution:
    rest = 1 - math.fsum(values.values())
    if "n" in entries:
        require(entries["n"][0] > 0, f'"n" must be above 0, not {entries["n"][0]:.10g}')
        require(REST in names or abs(rest) <= 1e-9, f'the values sum to {1 - rest:.10g}, not 1; list the rest as "#"')
    counts = entries.get("alpha") or [entries["n"][0] * values.get(name, rest) for name in names]
    for name, count in zip(names, counts, strict=True):
        require(count > 0, f'the count of "{name}" must be above 0, not {count:.10g}')
    # Each set's rest needs a stream of its own.
    alphas = {REST + min(values) if name == REST else name: count for name, count in zip(names, counts, strict=True)}
    margins = {key: Beta(alpha, math.fsum(counts) - alpha) for key, alpha in alphas.items()}
    return JointDistribution(margins, dirichlets=[alphas])


def _build_multivariate_normal(
    names: Sequence[str], entries: Entries, values: Mapping[str, float]
) -> JointDistribution:
    matrix = np.reshape(entries.get("covariance") or entries["correlation"], (len(names), len(names)))
    if "se" in entries:
        sds = np.array(entries["se"])
        require((sds > 0).all(), 'each "se" must be above 0')
        require(np.abs(matrix.diagonal() - 1).max() <= 1e-9, "a correlation matrix has 1 all along its diagonal")
    else:
        require((matrix.diagonal() > 0).all(), "each variance, on the diagonal, must be above 0")
        sds = np.sqrt(matrix.diagonal())
        matrix = matrix / np.outer(sds, sds)
    means = entries.get("mean") or values.values()
    margins = {name: Normal(mean, sd) for name, mean, sd in zip(names, means, sds.tolist(), strict=True)}
    return JointDistribution(margins, scores=[correlated(names, matrix)])
