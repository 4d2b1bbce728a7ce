"""This module computes the flux |vₘ|·f of the particles that enter a patch through a face that is normal to position m.

Face values and fluxes are arrays of coefficients in which dimension m has length 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dense.arrays import Floats, along, outer
from dense.maxwellian import gaussian
from dense.space import Space


class Face:
    """The face of a patch through which the particles enter that move along `position` in `direction`, which is 1 or −1."""

    def __init__(self, space: Space, position: int, direction: int) -> None:
        self.space = space
        self.position = position
        self.direction = direction
        self.normal_velocity = space.velocities[position]

        axis = space.positions[position]
        self.coordinate = axis.interval.entrance(direction)
        self.basis_values = axis.at(self.coordinate)

    def incoming_speed(self, v: Floats) -> Floats:
        """Returns |v| for the normal velocities that enter, and 0 for those that leave."""
        return np.maximum(self.direction * v, 0)

    @cached_property
    def _speed_matrix(self) -> Floats:
        return self.normal_velocity.multiplication(self.incoming_speed)

    def along_normal_velocity(self, matrix: Floats, coefficients: Floats) -> Floats:
        """Returns the coefficients with the matrix applied along the normal velocity."""
        return along(matrix, coefficients, self.space.dx + self.position)

    def times_incoming_speed(self, coefficients: Floats) -> Floats:
        """Returns the projection of a function times the incoming speed."""
        return self.along_normal_velocity(self._speed_matrix, coefficients)

    def values(self, coefficients: Floats) -> Floats:
        """Returns the face values of a function on the patch."""
        return along(self.basis_values, coefficients, self.position)

    def lift(self, flux: Floats) -> Floats:
        """Returns the rate at which a flux through the face changes the coefficients of the patch."""
        return along(self.basis_values.T, flux, self.position)

    def maxwellian_flux(self, u: Sequence[float], theta: float) -> Floats:
        """Returns the velocity coefficients of the incoming speed times a Maxwellian of unit density."""
        factors = []
        for m, axis in enumerate(self.space.velocities):
            v = axis.quadrature.points
            values = gaussian(v - u[m], theta)
            if m == self.position:
                values = values * self.incoming_speed(v)
            factors.append((values * axis.quadrature.weights) @ axis.at_quadrature)
        return outer(factors)


@dataclass(frozen=True)
class Inflow:
    """A boundary at which the particles of a constant Maxwellian enter."""

    n: float
    u: Sequence[float]
    theta: float

    def flux(self, face: Face, face_values: Floats) -> Floats:
        """Returns the incoming flux, which does not depend on the face values."""
        uniform = [axis.integrals() for axis in face.space.positions]
        uniform[face.position] = np.ones(1)
        return self.n * outer([*uniform, face.maxwellian_flux(self.u, self.theta)])


@dataclass(frozen=True)
class SpecularWall:
    """A wall that mirrors each particle, vₘ → −vₘ."""

    def flux(self, face: Face, face_values: Floats) -> Floats:
        """Returns the incoming speed times the mirrored face values."""
        return face.times_incoming_speed(face.along_normal_velocity(face.normal_velocity.reflection(), face_values))


@dataclass(frozen=True)
class DiffuseWall:
    """A wall that emits the share `accommodation` of the particles that hit it as a Maxwellian, and mirrors the rest."""

    u: Sequence[float]
    theta: float
    accommodation: float = 1.0

    def flux(self, face: Face, face_values: Floats) -> Floats:
        """Returns the incoming flux. Its diffuse part is the outgoing mass flux times the wall's Maxwellian, scaled to unit flux."""
        integrals = [axis.integrals() for axis in face.space.velocities]
        emitted = face.maxwellian_flux(self.u, self.theta)
        emitted /= (emitted * outer(integrals)).sum()

        outgoing_speed = list(integrals)
        outgoing_speed[face.position] = face.normal_velocity.project(lambda v: face.incoming_speed(-v))
        outgoing_mass = np.tensordot(face_values, outer(outgoing_speed), face.space.dv)

        diffuse = outer([outgoing_mass, emitted])
        return self.accommodation * diffuse + (1 - self.accommodation) * SpecularWall().flux(face, face_values)


Boundary = Inflow | SpecularWall | DiffuseWall
