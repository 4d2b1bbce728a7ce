"""This module discretises initial conditions. Each one is a function that gives the coefficients on a patch's grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, Function, add_up, outer
from dense.field import Patch
from dense.maxwellian import hybrid_maxwellian
from dense.moments import Fluid

InitialCondition = Callable[[Patch], Floats]


@dataclass(frozen=True)
class Gas:
    """The fluid variables of an initial condition. Each is a constant, or an array over the position nodes."""

    n: Floats | float
    u: Sequence[Floats | float]
    theta: Floats | float


def local_maxwellian(gas_at: Callable[..., Gas]) -> InitialCondition:
    """Returns the hybrid interpolant of a Maxwellian. `gas_at` takes one array for each position coordinate."""

    def coefficients(patch: Patch) -> Floats:
        space = patch.space
        coordinates = space.node_coordinates(space.dx)
        gas = gas_at(*coordinates)
        ones = np.ones_like(coordinates[0])
        fluid = Fluid(gas.n * ones, [component * ones for component in gas.u], gas.theta * ones)
        return space.interpolate(hybrid_maxwellian(space, fluid), patch.grid, space.dx)

    return coefficients


def separable(*terms: Sequence[Function]) -> InitialCondition:
    """Returns the L2 projection of a sum of products. Each term has one factor for each position and each velocity."""

    def coefficients(patch: Patch) -> Floats:
        products = []
        for factors in terms:
            products.append(outer([axis.project(factor) for axis, factor in zip(patch.space.axes, factors, strict=True)]))
        return add_up(products)

    return coefficients
