"""This module solves the implicit collision step g = f + τν(M − g).

The step keeps the moments, so M is that of f and the solution is explicit: g = (f + τνM)/(1 + τν).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, append_dimensions
from dense.field import Field, Patch
from dense.maxwellian import hybrid_maxwellian, pointwise_maxwellian
from dense.moments import Fluid, fluid_at_all_nodes, fluid_at_nodes, heat_flux_at_nodes, is_physical


@dataclass(frozen=True)
class Bgk:
    """BGK collisions at a constant frequency ν. The Maxwellian is interpolated in position alone, or else in phase space."""

    frequency: float
    phase_space: bool = False

    def __call__(self, f: Field, tau: float) -> Field:
        """Returns the solution of the collision step of length τ."""
        stiffness = tau * self.frequency
        return (f + stiffness * f.map(self._maxwellian)) / (1 + stiffness)

    def _maxwellian(self, patch: Patch) -> Floats:
        space = patch.space
        fluid = fluid_at_nodes(patch)
        if self.phase_space:
            return space.interpolate(pointwise_maxwellian(space, fluid), patch.grid, space.dx + space.dv)
        return space.interpolate(hybrid_maxwellian(space, fluid), patch.grid, space.dx)


@dataclass(frozen=True)
class VaryingCollisions:
    """Collisions at a frequency ν that depends on the fluid variables. The step is solved at each position node and interpolated.

    The model is BGK if the Prandtl number is 1, and otherwise Shakhov's. With `skip_unphysical`, ν is 0 at the nodes
    whose moments no gas in the velocity box could have.
    """

    frequency: Callable[[Fluid], Floats]
    prandtl: float = 1.0
    skip_unphysical: bool = False

    def __call__(self, f: Field, tau: float) -> Field:
        """Returns the solution of the collision step of length τ."""
        return f.map(lambda patch: self._solve(patch, tau))

    def _solve(self, patch: Patch, tau: float) -> Floats:
        space = patch.space
        if self.skip_unphysical:
            fluid = fluid_at_all_nodes(patch)
            physical = is_physical(space, fluid)
            fluid = fluid.only_at(physical)
            stiffness = np.where(physical, tau * self.frequency(fluid), 0)
        else:
            fluid = fluid_at_nodes(patch)
            stiffness = tau * self.frequency(fluid)

        target = hybrid_maxwellian(space, fluid)
        if self.prandtl != 1:
            target = target + self._shakhov_correction(patch, fluid, stiffness)

        stiffness = append_dimensions(stiffness, space.dv)
        values = (space.node_values(patch.coefficients, space.dx) + stiffness * target) / (1 + stiffness)
        return space.interpolate(values, patch.grid, space.dx)

    def _shakhov_correction(self, patch: Patch, fluid: Fluid, stiffness: Floats) -> Floats:
        """Returns M·(1 − Pr) c·q (|c|²/θ − dv − 2)/((dv + 2) n θ²) at the position nodes, with c = v − u.

        Here q is the heat flux after the step, which is that of f divided by 1 + Pr·τν.
        """
        space = patch.space
        correction = np.zeros_like(patch.coefficients)
        for i in range(space.dv):
            heat_flux = heat_flux_at_nodes(patch, fluid, i) / (1 + self.prandtl * stiffness)
            amplitude = (1 - self.prandtl) * heat_flux / ((space.dv + 2) * fluid.n * fluid.theta**2)
            correction -= hybrid_maxwellian(space, fluid, (space.dv + 2) * amplitude, components=[i])
            for j in range(space.dv):
                correction += hybrid_maxwellian(space, fluid, amplitude / fluid.theta, components=[i, j, j])
        return correction
