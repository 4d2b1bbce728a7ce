"""This module defines the tensor-product space of one patch, the grids in it, and interpolation on those grids.

An array has one dimension for each position and then one for each velocity. A grid has one flag for each element.
"""

from collections.abc import Sequence

import numpy as np

from dense.arrays import Floats, Mask, along_each
from dense.axis import Axis, Interval
from dense.nodes import Interpolation


class Space:
    """The piecewise polynomials on the full grid of a box with dx positions and dv velocities."""

    def __init__(self, x: Sequence[Interval], v: Sequence[Interval], degree: int, levels: Sequence[int]) -> None:
        self.dx = len(x)
        self.dv = len(v)
        self.modes = degree + 1
        self.axes = [Axis(interval, degree, level) for interval, level in zip([*x, *v], levels, strict=True)]
        self.positions = self.axes[: self.dx]
        self.velocities = self.axes[self.dx :]
        self.interpolations = [Interpolation(axis) for axis in self.axes]

    def full_grid(self) -> Mask:
        """Returns the grid of all elements."""
        return np.ones([axis.cells for axis in self.axes], dtype=np.bool_)

    def sparse_grid(self) -> Mask:
        """Returns the grid of the elements whose levels sum to at most the largest cap."""
        largest_cap = max(axis.level for axis in self.axes)
        grid = self.full_grid()
        for element in np.ndindex(grid.shape):
            grid[element] = sum(index.bit_length() for index in element) <= largest_cap
        return grid

    def by_element(self, array: Floats) -> Floats:
        """Returns the array with each dimension split in two: one for the element, and after it one for the mode."""
        shape: list[int] = []
        for size in array.shape:
            shape += [size // self.modes, self.modes]
        return array.reshape(shape)

    def restrict(self, array: Floats, grid: Mask) -> Floats:
        """Returns the array with zeros in the elements that are not in the grid."""
        mode_dimensions = tuple(range(1, 2 * grid.ndim, 2))
        return np.where(np.expand_dims(grid, mode_dimensions), self.by_element(array), 0).reshape(array.shape)

    def active_position_nodes(self, grid: Mask) -> Mask:
        """Returns which position nodes belong to the position grid, which is the part of the grid with velocity level 0."""
        active = grid.reshape(*grid.shape[: self.dx], -1)[..., 0]
        for dimension in range(self.dx):
            active = np.repeat(active, self.modes, dimension)
        return active

    def node_coordinates(self, dimensions: int) -> list[Floats]:
        """Returns each coordinate on the mesh of the nodes of the first so many dimensions."""
        return list(np.meshgrid(*(each.points for each in self.interpolations[:dimensions]), indexing="ij"))

    def node_values(self, coefficients: Floats, dimensions: int) -> Floats:
        """Evaluates at the nodes of the first so many dimensions. In the others the result still holds coefficients."""
        return along_each([each.to_values for each in self.interpolations[:dimensions]], coefficients)

    def surpluses(self, values: Floats, grid: Mask, dimensions: int) -> Floats:
        """Returns the surpluses on the grid, from values at the nodes of the first so many dimensions."""
        return self.restrict(along_each([each.to_surpluses for each in self.interpolations[:dimensions]], values), grid)

    def interpolate(self, values: Floats, grid: Mask, dimensions: int) -> Floats:
        """Returns the coefficients of the interpolant on the grid, from values at the nodes of the first so many dimensions.

        With dx dimensions this is hybrid interpolation, and with dx + dv it is phase-space interpolation.
        """
        surpluses = self.surpluses(values, grid, dimensions)
        return self.restrict(along_each([each.to_coefficients for each in self.interpolations[:dimensions]], surpluses), grid)
