"""This module applies the upwind DG form of −a·∇ᵥf for a constant acceleration a, with no flux through the ends of the velocity box."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, along
from dense.axis import Axis
from dense.field import Field, Patch


def closed_derivative(axis: Axis, direction: int) -> Floats:
    """Returns the upwind matrix of d/dv for a flow in this direction, 1 or −1, without the flux that would leave the interval."""
    at_exit = axis.at(axis.interval.exit(direction))
    return axis.upwind_derivative(direction) - direction * at_exit.T @ at_exit


@dataclass(frozen=True)
class Acceleration:
    """The operator −a·∇ᵥf, with one constant component of a for each velocity."""

    components: Sequence[float]

    def __call__(self, f: Field) -> Field:
        """Returns −a·∇ᵥf on the grid of f."""
        return f.map(self._rate)

    def _rate(self, patch: Patch) -> Floats:
        rate = np.zeros_like(patch.coefficients)
        for m, component in enumerate(self.components):
            derivative = closed_derivative(patch.space.velocities[m], 1 if component > 0 else -1)
            rate -= component * along(derivative, patch.coefficients, patch.space.dx + m)
        return rate
