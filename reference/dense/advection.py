"""This module applies the upwind DG form of −v·∇ₓf.

Each patch is transported as if nothing entered it. Each of its faces then adds the flux from a neighbour or from a boundary.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, along
from dense.axis import Interval
from dense.boundaries import Boundary, Face
from dense.domain import Domain, PatchIndex
from dense.field import Field, Patch


@dataclass(frozen=True)
class Sides:
    """The boundaries at the two ends of the box along one position."""

    lower: Boundary
    upper: Boundary


@dataclass(frozen=True)
class Neighbour:
    """The patch that lies beyond a face, and its own face there."""

    index: PatchIndex
    face: Face


@dataclass(frozen=True)
class Stream:
    """The particles of one patch that move along one position in one direction, and where they come from."""

    face: Face
    derivative: Floats
    source: Boundary | Neighbour

    def rate(self, patch: Patch, f: Field) -> Floats:
        """Returns the share of these particles in −v·∇ₓf on the patch."""
        face = self.face
        if isinstance(self.source, Neighbour):
            flux = face.times_incoming_speed(self.source.face.values(f.patches[self.source.index].coefficients))
        else:
            flux = self.source.flux(face, face.values(patch.coefficients))

        transport = along(face.direction * self.derivative, face.times_incoming_speed(patch.coefficients), face.position)
        return face.lift(flux) - transport


class Advection:
    """The operator −v·∇ₓf.

    `sides` has the boundaries of each position that is not periodic, by its number, and `surfaces` has the boundary of each solid.
    """

    def __init__(self, domain: Domain, sides: Mapping[int, Sides] | None = None, surfaces: Mapping[str, Boundary] | None = None) -> None:
        self.domain = domain
        self.sides = sides or {}
        self.surfaces = surfaces or {}

        self.streams: dict[PatchIndex, list[Stream]] = {}
        for index, space in domain.spaces.items():
            self.streams[index] = []
            for position, axis in enumerate(space.positions):
                for direction in (1, -1):
                    face = Face(space, position, direction)
                    self.streams[index].append(Stream(face, axis.upwind_derivative(direction), self._source(index, face)))

    def _source(self, index: PatchIndex, face: Face) -> Boundary | Neighbour:
        """Returns what lies beyond a face of this patch: a solid, a side of the box, or another patch."""
        m = face.position
        count = len(self.domain.edges[m]) - 1
        beyond = index[m] - face.direction
        is_outer = not 0 <= beyond < count
        wraps_around = is_outer and m not in self.sides

        # The two ends of a periodic position are one place, so a solid at either end covers the face.
        coordinates: Sequence[float] = [self.domain.x[m].lo, self.domain.x[m].hi] if wraps_around else [face.coordinate]
        for coordinate in coordinates:
            flat_box = [axis.interval for axis in face.space.positions]
            flat_box[m] = Interval(coordinate, coordinate)
            solid = self.domain.solid_containing(flat_box)
            if solid is not None:
                return self.surfaces[solid]

        if is_outer and not wraps_around:
            return self.sides[m].lower if face.direction > 0 else self.sides[m].upper

        neighbour = (*index[:m], beyond % count, *index[m + 1 :])
        return Neighbour(neighbour, Face(self.domain.spaces[neighbour], m, -face.direction))

    def __call__(self, f: Field) -> Field:
        """Returns −v·∇ₓf on the grid of f."""

        def rate(patch: Patch) -> Floats:
            total = np.zeros_like(patch.coefficients)
            for stream in self.streams[patch.index]:
                total += stream.rate(patch, f)
            return total

        return f.map(rate)


def on_all_sides(domain: Domain, boundary: Boundary) -> dict[int, Sides]:
    """Returns the sides of a box that has the same boundary everywhere."""
    return {position: Sides(boundary, boundary) for position in range(domain.dx)}
