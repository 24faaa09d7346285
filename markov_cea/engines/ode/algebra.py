"""Linear algebra for each draw, on NumPy's arrays and on recorded ones alike. The draws are the last axis."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from markov_cea.expressions.ops import Floats


def dot(left: Floats, right: Floats) -> Floats:
    """Sum the products along the first axis."""
    products: Floats = np.einsum("s...,s...->...", left, right)
    return products


def sparse_product(matrix: csr_array, values: Any) -> Floats:
    """Multiply by a matrix that is the same in all draws."""
    if isinstance(values, np.ndarray):
        return np.asarray(matrix @ values.reshape(len(values), math.prod(values.shape[1:]))).reshape(
            matrix.shape[0], *values.shape[1:]
        )
    weights = matrix.data.reshape(-1, *[1] * (values.ndim - 1))
    product: Floats = values.take(matrix.indices, 0).sums_of_products(weights, matrix.indptr)
    return product


def inverse(matrices: Any, scale: Floats) -> Floats:
    """Invert `matrices[i, j, draw]`, given the size of each unknown. What has no inverse is not finite."""
    if not isinstance(matrices, np.ndarray):
        return _eliminated(matrices)
    # Pivots are chosen after scaling, so that rounding in large states does not swamp the small.
    ratios = scale[:, None] / scale
    return np.asarray(_by_lapack((matrices * ratios).T).T / ratios)


def _by_lapack(matrices: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.inv(matrices), dtype=float)
    except np.linalg.LinAlgError:
        return np.concatenate([_by_lapack(each[None]) for each in matrices]) if len(matrices) > 1 else matrices * np.nan


def _eliminated(matrices: Floats) -> Floats:
    """Use Gauss and Jordan's elimination. All draws take the same steps, so the pivots are those on the diagonal.

    Flows between states make those the largest, as a rule. Where they do not, the step's error shows it.
    """
    matrices = matrices.copy()
    for pivot in range(len(matrices)):
        column = matrices[:, pivot].copy()
        matrices[:, pivot] = np.arange(len(matrices))[:, None] == pivot
        row = matrices[pivot] / column[pivot]
        matrices = matrices - column[:, None] * row
        matrices[pivot] = row
    return matrices
