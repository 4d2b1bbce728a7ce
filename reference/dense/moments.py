"""This module computes the velocity moments of a field, and the fluid variables that follow from them.

The density n, the momentum nu and the energy n(|u|² + dv·θ)/2 are the integrals of 1, v and |v|²/2 against f.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, Mask, add_up, along_each
from dense.field import Field, Patch
from dense.space import Space


@dataclass(frozen=True)
class Fluid:
    """The density, the components of the flow velocity and the temperature, each at the same set of positions."""

    n: Floats
    u: list[Floats]
    theta: Floats

    def only_at(self, keep: Mask) -> "Fluid":
        """Returns these values where `keep` is set, and elsewhere those of a unit gas at rest, which no formula fails on."""
        return Fluid(np.where(keep, self.n, 1), [np.where(keep, component, 0) for component in self.u], np.where(keep, self.theta, 1))


@dataclass(frozen=True)
class Conserved:
    """The mass, the components of the momentum and the energy, either as densities or as totals."""

    mass: Floats
    momentum: list[Floats]
    energy: Floats

    def fluid(self) -> Fluid:
        """Returns the fluid variables of these densities. They are not finite where the mass is 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            u = [component / self.mass for component in self.momentum]
            theta = (2 * self.energy / self.mass - add_up([component**2 for component in u])) / len(u)
        return Fluid(self.mass, u, theta)


def moment(patch: Patch, components: Sequence[int]) -> Floats:
    """Returns the position coefficients of ∫ vᵢ vⱼ … f dv, where i, j, … are the components. With none it is the density."""
    result = patch.coefficients
    for m in reversed(range(patch.space.dv)):
        result = result @ patch.space.velocities[m].integrals(power=components.count(m))
    return result


def conserved(patch: Patch, matrices: Sequence[Floats]) -> Conserved:
    """Returns the conserved moments with one matrix applied along each position, which may evaluate them or integrate them."""
    components = range(patch.space.dv)
    return Conserved(
        mass=along_each(matrices, moment(patch, [])),
        momentum=[along_each(matrices, moment(patch, [m])) for m in components],
        energy=along_each(matrices, add_up([moment(patch, [m, m]) for m in components]) / 2),
    )


def totals(f: Field) -> Conserved:
    """Returns the mass, the momentum and the energy in the whole domain."""
    shares = [conserved(patch, [axis.integrals()[None] for axis in patch.space.positions]) for patch in f.patches.values()]
    return Conserved(
        mass=add_up([share.mass for share in shares]),
        momentum=[add_up([share.momentum[m] for share in shares]) for m in range(f.domain.dv)],
        energy=add_up([share.energy for share in shares]),
    )


def fluid_at(f: Field, position: Sequence[float]) -> Fluid:
    """Returns the fluid variables at one position."""
    patch = f.patches[f.domain.patch_at(position)]
    rows = [axis.at(coordinate) for axis, coordinate in zip(patch.space.positions, position, strict=True)]
    return conserved(patch, rows).fluid()


def fluid_at_all_nodes(patch: Patch) -> Fluid:
    """Returns the fluid variables at the position nodes of the full grid, whether they are physical or not."""
    return conserved(patch, [each.to_values for each in patch.space.interpolations[: patch.space.dx]]).fluid()


def fluid_at_nodes(patch: Patch) -> Fluid:
    """Returns the fluid variables at the position nodes of the patch's grid, and harmless values at the other nodes.

    It raises an ArithmeticError unless n and θ are positive at all nodes of the grid.
    """
    fluid = fluid_at_all_nodes(patch).only_at(patch.space.active_position_nodes(patch.grid))
    if not ((fluid.n > 0).all() and (fluid.theta > 0).all()):
        raise ArithmeticError("the density or the temperature is not positive at a node")
    return fluid


def is_physical(space: Space, fluid: Fluid) -> Mask:
    """Returns where some gas in the velocity box could have these moments.

    The conditions are n > 0, loₘ < uₘ < hiₘ for each m, and 0 < dv·θ < Σₘ (hiₘ − uₘ)(uₘ − loₘ).
    """
    physical = (fluid.n > 0) & (fluid.theta > 0)
    largest_variance = np.zeros_like(fluid.theta)
    for axis, component in zip(space.velocities, fluid.u, strict=True):
        physical &= (axis.interval.lo < component) & (component < axis.interval.hi)
        largest_variance += (axis.interval.hi - component) * (component - axis.interval.lo)
    return physical & (space.dv * fluid.theta < largest_variance)


def heat_flux_at_nodes(patch: Patch, fluid: Fluid, i: int) -> Floats:
    """Returns component i of q = ½∫ c |c|² f dv, with c = v − u, from the fluid variables at the position nodes.

    In raw moments it is qᵢ = Σⱼ (½∫ vᵢ vⱼ² f − uⱼ ∫ vᵢ vⱼ f) + n uᵢ (|u|² − dv·θ)/2.
    """
    space = patch.space
    speed_squared = add_up([component**2 for component in fluid.u])
    heat_flux = fluid.n * fluid.u[i] * (speed_squared - space.dv * fluid.theta) / 2
    for j in range(space.dv):
        third_moment = space.node_values(moment(patch, [i, j, j]), space.dx)
        second_moment = space.node_values(moment(patch, [i, j]), space.dx)
        heat_flux = heat_flux + third_moment / 2 - fluid.u[j] * second_moment
    return heat_flux
