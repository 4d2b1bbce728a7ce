"""This module names the types of the arrays, and applies one-dimensional matrices to arrays of many dimensions."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# A function of one coordinate is evaluated at a whole array of points at once.
Function = Callable[[Floats], Floats]


def along(matrix: Floats, array: Floats, dimension: int) -> Floats:
    """Returns the array with the matrix applied along one dimension."""
    return np.moveaxis(np.tensordot(matrix, array, (1, dimension)), 0, dimension)


def along_each(matrices: Sequence[Floats], array: Floats) -> Floats:
    """Returns the array with matrix m applied along dimension m. Any further dimensions stay as they are."""
    for dimension, matrix in enumerate(matrices):
        array = along(matrix, array, dimension)
    return array


def outer(factors: Sequence[Floats]) -> Floats:
    """Returns the tensor product of the factors."""
    product = factors[0]
    for factor in factors[1:]:
        product = np.multiply.outer(product, factor)
    return product


def add_up(terms: Sequence[Floats]) -> Floats:
    """Returns the sum of one or more arrays."""
    return sum(terms[1:], start=terms[0])


def append_dimensions(array: Floats, count: int) -> Floats:
    """Returns the array with `count` more dimensions of length 1, so that a function of position can multiply one of phase space."""
    return array.reshape(array.shape + (1,) * count)
