"""The distribution of a list of numbers, each as likely as any other."""

from dataclasses import dataclass

import numpy as np

from markov_cea.distributions.probabilities import TAILS
from markov_cea.expressions.ops import Floats


@dataclass(frozen=True, eq=False)
class Empirical:
    """One column of saved draws. It is no family: it is described, but whole rows are what is drawn."""

    values: Floats

    def moments(self) -> tuple[float, float]:
        return float(self.values.mean()), float(self.values.std())

    def quantile(self, probabilities: Floats) -> Floats:
        return np.asarray(np.quantile(self.values, probabilities))

    def interval(self) -> tuple[float, float]:
        low, high = self.quantile(np.array(TAILS)).tolist()
        return low, high
