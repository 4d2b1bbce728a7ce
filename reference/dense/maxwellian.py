"""This module discretises the Maxwellian M = n (2πθ)^(−dv/2) exp(−|v − u|²/2θ), and its products with powers of c = v − u."""

from collections.abc import Sequence

import numpy as np

from dense.arrays import Floats, append_dimensions
from dense.axis import Axis
from dense.moments import Fluid
from dense.polynomials import gauss_hermite, legendre_values
from dense.space import Space

# This many points are exact up to degree 15. Shakhov's c³ times a basis function has at most degree 6.
HERMITE_POINTS = 8


def gaussian(c: Floats, theta: Floats | float) -> Floats:
    """Returns exp(−c²/2θ)/√(2πθ)."""
    return np.asarray(np.exp(-(c**2) / (2 * theta)) / np.sqrt(2 * np.pi * theta), dtype=np.float64)


def gaussian_integrals(axis: Axis, u: Floats, theta: Floats, power: int) -> Floats:
    """Returns ∫ c^power exp(−c²/2θ)/√(2πθ) φᵢ(v) dv for each u and θ, with i along a new last dimension.

    The wavelets are integrated over the velocity box. The polynomials of level 0 are integrated over the whole real line,
    so that the result has the exact moments.
    """
    u = append_dimensions(u, 1)
    theta = append_dimensions(theta, 1)
    integrals = axis.project(lambda v: (v - u) ** power * gaussian(v - u, theta))

    rule = gauss_hermite(HERMITE_POINTS)
    c = np.sqrt(theta) * rule.points
    length = axis.interval.length
    polynomials = legendre_values(axis.degree, (u + c - axis.interval.lo) / length) / np.sqrt(length)
    integrals[..., : axis.modes] = np.einsum("...q,...qi->...i", c**power * rule.weights, polynomials)
    return integrals


def hybrid_maxwellian(space: Space, fluid: Fluid, weight: Floats | float = 1.0, components: Sequence[int] = ()) -> Floats:
    """Returns the velocity coefficients of weight·cᵢcⱼ…·M at each position node, where i, j, … are the components."""
    result = weight * fluid.n
    for m, axis in enumerate(space.velocities):
        factor = gaussian_integrals(axis, fluid.u[m], fluid.theta, power=components.count(m))
        earlier_velocities = tuple(range(space.dx, space.dx + m))
        result = append_dimensions(result, 1) * np.expand_dims(factor, earlier_velocities)
    return result


def pointwise_maxwellian(space: Space, fluid: Fluid) -> Floats:
    """Returns the values of M at the nodes of phase space, from the fluid variables at the position nodes."""
    velocities = space.node_coordinates(space.dx + space.dv)[space.dx :]
    theta = append_dimensions(fluid.theta, space.dv)
    result = append_dimensions(fluid.n, space.dv)
    for v, u in zip(velocities, fluid.u, strict=True):
        result = result * gaussian(v - append_dimensions(u, space.dv), theta)
    return result
