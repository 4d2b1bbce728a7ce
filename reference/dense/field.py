"""This module defines a field, which has a grid and wavelet coefficients on each patch, and its arithmetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, Mask, along_each
from dense.domain import Domain, PatchIndex
from dense.space import Space


@dataclass(frozen=True)
class Patch:
    """The share of a field on one patch. Its coefficients are 0 outside its grid."""

    index: PatchIndex
    space: Space
    grid: Mask
    coefficients: Floats


@dataclass(frozen=True)
class Field:
    """A function of position and velocity. Fields on the same grid can be added, and any field can be scaled."""

    domain: Domain
    patches: dict[PatchIndex, Patch]

    def map(self, function: Callable[[Patch], Floats]) -> "Field":
        """Returns the field whose coefficients the function gives for each patch, restricted to this field's grid."""
        patches = {}
        for index, patch in self.patches.items():
            patches[index] = Patch(index, patch.space, patch.grid, patch.space.restrict(function(patch), patch.grid))
        return Field(self.domain, patches)

    def on_grids(self, grids: dict[PatchIndex, Mask]) -> "Field":
        """Returns the field on other grids. It loses the elements that they lack, and new elements start at 0."""
        patches = {}
        for index, patch in self.patches.items():
            patches[index] = Patch(index, patch.space, grids[index], patch.space.restrict(patch.coefficients, grids[index]))
        return Field(self.domain, patches)

    def __add__(self, other: "Field") -> "Field":
        return self.map(lambda patch: patch.coefficients + other.patches[patch.index].coefficients)

    def __sub__(self, other: "Field") -> "Field":
        return self.map(lambda patch: patch.coefficients - other.patches[patch.index].coefficients)

    def __rmul__(self, factor: float) -> "Field":
        return self.map(lambda patch: factor * patch.coefficients)

    def __truediv__(self, divisor: float) -> "Field":
        return self.map(lambda patch: patch.coefficients / divisor)

    def elements(self) -> int:
        """Returns the number of elements in the grids of all patches."""
        return sum(int(patch.grid.sum()) for patch in self.patches.values())

    def norm(self) -> float:
        """Returns the L2 norm, which is that of the coefficients because the basis is orthonormal."""
        return float(np.sqrt(sum((patch.coefficients**2).sum() for patch in self.patches.values())))

    def at(self, position: Sequence[float], velocity: Sequence[float]) -> float:
        """Returns the value at one point of phase space."""
        patch = self.patches[self.domain.patch_at(position)]
        rows = [axis.at(coordinate) for axis, coordinate in zip(patch.space.axes, [*position, *velocity], strict=True)]
        return float(along_each(rows, patch.coefficients).item())


def zero_field(domain: Domain, make_grid: Callable[[Space], Mask]) -> Field:
    """Returns the field 0, with the grid that `make_grid` gives on each patch."""
    patches = {}
    for index, space in domain.spaces.items():
        zeros = np.zeros([axis.modes * axis.cells for axis in space.axes])
        patches[index] = Patch(index, space, make_grid(space), zeros)
    return Field(domain, patches)


def sparse_grid(domain: Domain) -> Field:
    """Returns the field 0 on the sparse grid of each patch."""
    return zero_field(domain, Space.sparse_grid)


def full_grid(domain: Domain) -> Field:
    """Returns the field 0 on the full grid of each patch."""
    return zero_field(domain, Space.full_grid)
