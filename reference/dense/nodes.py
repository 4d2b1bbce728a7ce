"""This module builds the nested interpolation nodes of one dimension, and the matrices between values, surpluses and coefficients.

A node's surplus is its value minus the interpolant of the coarser levels. The nodes are ordered as the basis functions are.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dense.axis import Axis

# These are the nodes of level 0 on [0, 1] for each degree.
COARSEST_NODES = {
    1: [Fraction(1, 3), Fraction(2, 3)],
    2: [Fraction(0), Fraction(1, 2), Fraction(1)],
    3: [Fraction(0), Fraction(1, 3), Fraction(2, 3), Fraction(1)],
}


@dataclass(frozen=True)
class Node:
    """A point of [0, 1], at which a function is taken as a limit from the right (side 1) or from the left (side −1)."""

    point: Fraction
    side: int

    def in_cell(self, cell: int, cells: int) -> "Node":
        """Returns the node scaled into one of so many equal cells."""
        return Node((cell + self.point) / cells, self.side)


def unit_nodes(degree: int, level: int) -> list[Node]:
    """Returns the nodes on [0, 1] up to this level. Each level adds those nodes of the half cells that the whole cells lack."""
    coarsest = [Node(point, 1 if point == 0 else -1) for point in COARSEST_NODES[degree]]
    of_halves = [node.in_cell(half, 2) for half in (0, 1) for node in coarsest]
    added = [node for node in of_halves if node not in coarsest]

    nodes = list(coarsest)
    for coarser_level in range(level):
        cells = 2**coarser_level
        for cell in range(cells):
            nodes += [node.in_cell(cell, cells) for node in added]
    return nodes


class Interpolation:
    """The hierarchical interpolation on one axis.

    `to_values` takes coefficients to the values at `points`, `to_surpluses` takes those to surpluses,
    and `to_coefficients` takes surpluses back to coefficients.
    """

    def __init__(self, axis: Axis) -> None:
        nodes = unit_nodes(axis.degree, axis.level)
        self.points = axis.interval.lo + axis.interval.length * np.array([float(node.point) for node in nodes])
        self.to_values = axis.at(self.points, [node.side for node in nodes])

        # Column i is the function of node i's level that is 1 there, and 0 at the other nodes of that level and the coarser ones.
        self.to_coefficients = np.zeros_like(self.to_values)
        start = 0
        for level in range(axis.level + 1):
            end = axis.modes * 2**level
            self.to_coefficients[:end, start:end] = np.linalg.inv(self.to_values[:end, :end])[:, start:]
            start = end

        self.to_surpluses = np.asarray(np.linalg.inv(self.to_values @ self.to_coefficients), dtype=np.float64)
