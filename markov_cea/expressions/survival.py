"""The families of survival curves, with the names and arguments of R's flexsurv.

To add a family, add one class. The schema, the compiler, the workbook and `fit` all read it. Times `u` are in the
curve's own unit, and all arguments are arrays that broadcast.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from markov_cea.expressions import gamma_tails
from markov_cea.expressions.special import Floats, from_scipy

# Stands for an infinite cumulative hazard, since an infinity in a model is a fault.
CERTAIN = 1e200

FAMILIES: dict[str, "Family"] = {}


class Family(ABC):
    """A family of curves. A subclass gives the cumulative hazard, and either the hazard or the density.

    Attributes
    ----------
    arguments
        Their names, in flexsurv's order.
    positive
        Those that must be above 0. They are fitted as logarithms.
    location
        The argument on which a covariate acts.
    excel
        The cumulative hazard as a formula, with {0} for the time and {1} onwards for the arguments. If it is None,
        `exporters/excel/curve_formulas.py` builds the formula.
    """

    name: ClassVar[str]
    arguments: ClassVar[tuple[str, ...]]
    positive: ClassVar[tuple[str, ...]] = ()
    location: ClassVar[str]
    excel: ClassVar[str | None] = None

    def __init_subclass__(cls) -> None:
        FAMILIES[cls.name] = cls()

    @abstractmethod
    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        """Return −ln S."""

    @abstractmethod
    def like_exponential(self, rate: float) -> tuple[float, ...]:
        """Return arguments whose curve is near the exponential with this rate, from which a fit can start."""

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        return np.exp(self.log_density(u, *arguments) + self.cumulative_hazard(u, *arguments))

    def log_density(self, u: Floats, /, *arguments: Floats) -> Floats:
        return np.log(self.hazard(u, *arguments)) - self.cumulative_hazard(u, *arguments)

    def increase(self, u: Floats, span: Floats, /, *arguments: Floats) -> Floats:
        """Return what the cumulative hazard gains from `u` to `u + span`."""
        ends = u + span
        if u.shape == ends.shape and 1 < u.size in u.shape[:-1] and np.allclose(u.flat[1:], ends.flat[:-1], 2e-15, 0):
            # Each cycle ends where the next starts, so each boundary is computed once.
            axis = u.shape.index(u.size)
            totals = self.cumulative_hazard(np.concatenate((u, ends.take([-1], axis)), axis), *arguments)
            before, after = (totals[(slice(None),) * axis + (part,)] for part in (slice(-1), slice(1, None)))
        else:
            before, after = self.cumulative_hazard(u, *arguments), self.cumulative_hazard(ends, *arguments)
        return after - before if (after < CERTAIN).all() else np.where(after >= CERTAIN, CERTAIN, after - before)


class Exponential(Family):
    name = "exponential"
    arguments = positive = ("rate",)
    location = "rate"
    excel = "{1}*{0}"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        return arguments[0] * u

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        return arguments[0] + 0 * u

    def increase(self, u: Floats, span: Floats, /, *arguments: Floats) -> Floats:
        return arguments[0] * span

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return (rate,)


class Weibull(Family):
    name = "weibull"
    arguments = positive = ("shape", "scale")
    location = "scale"
    excel = "({0}/{2})^{1}"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        power = _log_power(u, *arguments)
        return np.exp(power, out=power)

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, scale = arguments
        return shape / scale * (u / scale) ** (shape - 1)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return 1, 1 / rate


class WeibullPh(Family):
    name = "weibull_ph"
    arguments = positive = ("shape", "scale")
    location = "scale"
    excel = "{2}*{0}^{1}"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, scale = arguments
        return scale * np.exp(shape * np.log(u))

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, scale = arguments
        return shape * scale * u ** (shape - 1)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return 1, rate


class Gompertz(Family):
    name = "gompertz"
    arguments = ("shape", "rate")
    positive = ("rate",)
    location = "rate"
    # Excel has no expm1.
    excel = "IF(ABS({1}*{0})<1E-4,{2}*{0}*(1+{1}*{0}/2*(1+{1}*{0}/3)),{2}/{1}*(EXP({1}*{0})-1))"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, rate = arguments
        return rate * np.where(shape == 0, u, np.expm1(shape * u) / shape)

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, rate = arguments
        return rate * np.exp(shape * u)

    def increase(self, u: Floats, span: Floats, /, *arguments: Floats) -> Floats:
        # With a negative shape the cumulative hazard levels off, and a difference would have no digits left.
        return np.minimum(np.exp(arguments[0] * u) * self.cumulative_hazard(span, *arguments), CERTAIN)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return 0, rate


class Lognormal(Family):
    name = "lognormal"
    arguments = ("meanlog", "sdlog")
    positive = ("sdlog",)
    location = "meanlog"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        meanlog, sdlog = arguments
        return -from_scipy("log_ndtr", (meanlog - np.log(u)) / sdlog)

    def log_density(self, u: Floats, /, *arguments: Floats) -> Floats:
        meanlog, sdlog = arguments
        density = -(((np.log(u) - meanlog) / sdlog) ** 2) / 2 - gamma_tails.LOG_ROOT_TWO_PI - np.log(sdlog * u)
        return np.where(u == 0, -np.inf, density)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return -math.log(rate) - 0.5, 1.3


class Loglogistic(Family):
    name = "loglogistic"
    arguments = positive = ("shape", "scale")
    location = "scale"
    excel = "LN(1+({0}/{2})^{1})"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        log_odds = _log_power(u, *arguments)
        if (log_odds < 700).all():
            return np.log1p(np.exp(log_odds, out=log_odds), out=log_odds)
        return np.logaddexp(0, log_odds)

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, scale = arguments
        return shape / (scale * (u / scale) ** (1 - shape) + u)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return 1.3, 0.7 / rate


class Gamma(Family):
    name = "gamma"
    arguments = positive = ("shape", "rate")
    location = "rate"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, rate = arguments
        return -gamma_tails.log_gamma_tail(shape, np.log(rate) + np.log(u), upper=True)

    def log_density(self, u: Floats, /, *arguments: Floats) -> Floats:
        shape, rate = arguments
        return np.log(rate) + from_scipy("xlogy", shape - 1, rate * u) - rate * u - from_scipy("gammaln", shape)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return 1, rate


class GeneralisedGamma(Family):
    name = "gengamma"
    arguments = ("mu", "sigma", "Q")
    positive = ("sigma",)
    location = "mu"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        mu, sigma, q = arguments
        return -gamma_tails.log_survival((np.log(u) - mu) / sigma, q)

    def log_density(self, u: Floats, /, *arguments: Floats) -> Floats:
        mu, sigma, q = arguments
        return gamma_tails.log_density((np.log(u) - mu) / sigma, q) - np.log(sigma * u)

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return -math.log(rate), 1, 1


class Spline(Family):
    """Royston and Parmar's spline for the log cumulative hazard. Its arguments are all the gammas, then the knots."""

    name = "spline"
    arguments = ("gamma", "knots")
    location = "gamma0"

    def cumulative_hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        return np.where(u == 0, 0, np.exp(self.value_and_slope(np.log(u), *arguments)[0]))

    def hazard(self, u: Floats, /, *arguments: Floats) -> Floats:
        value, slope = self.value_and_slope(np.log(u), *arguments)
        return slope * np.exp(value) / u

    def log_density(self, u: Floats, /, *arguments: Floats) -> Floats:
        value, slope = self.value_and_slope(np.log(u), *arguments)
        return np.asarray(np.log(slope / u) + value - np.exp(value))

    def like_exponential(self, rate: float) -> tuple[float, ...]:
        return math.log(rate), 1

    def value_and_slope(self, x: Floats, /, *arguments: Floats) -> tuple[Floats, Floats]:
        """Return the spline and its slope at the log time `x`."""
        count = len(arguments) // 2
        (intercept, gradient, *gammas), (first, *inner, last) = arguments[:count], arguments[count:]
        # Past the last knot it is a straight line. Written as cubes that cancel, that would lose digits.
        within = np.minimum(x, last)
        past_first, value, slope = np.maximum(within - first, 0), intercept + gradient * within, gradient + 0 * within
        for gamma, knot in zip(gammas, inner, strict=True):
            past, weight = np.maximum(within - knot, 0), (last - knot) / (last - first)
            value = value + gamma * (past * past * past - weight * past_first * past_first * past_first)
            slope = slope + gamma * (3 * (past * past - weight * past_first * past_first))
        return value + slope * np.maximum(x - last, 0), slope


def _log_power(u: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return ln (u / scale)^shape. For many draws, this and an exponential are quicker than a power."""
    log_ratio: Floats = np.log(u) - np.log(scale)
    return shape * log_ratio
