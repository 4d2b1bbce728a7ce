"""This module builds the wavelet basis φᵢ of one dimension, and the Galerkin matrices in that basis.

Element 0 is level 0, and element 2^(l − 1) + j is number j of level l. So the parent of element e is e // 2.
Each element holds degree + 1 consecutive basis functions, which are called its modes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dense.arrays import Floats, Function
from dense.polynomials import Quadrature, gauss_legendre, legendre_values, two_scale_matrix

# This many Gauss points in each cell integrate the Gaussians of all cases to rounding.
POINTS_PER_CELL = 48

# A point that is within this share of a cell's width from an edge counts as lying on the edge.
EDGE_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Interval:
    """The closed interval [lo, hi], which may be a single point."""

    lo: float
    hi: float

    @property
    def length(self) -> float:
        """Returns hi − lo."""
        return self.hi - self.lo

    def contains(self, other: "Interval") -> bool:
        """Returns whether the other interval lies within this one."""
        return self.lo <= other.lo and other.hi <= self.hi

    def entrance(self, direction: int) -> float:
        """Returns the end through which a particle enters if it moves in this direction, which is 1 or −1."""
        return self.lo if direction > 0 else self.hi

    def exit(self, direction: int) -> float:
        """Returns the end through which a particle leaves if it moves in this direction, which is 1 or −1."""
        return self.entrance(-direction)


class Axis:
    """The orthonormal wavelet basis of the piecewise polynomials on 2^level equal cells of an interval."""

    def __init__(self, interval: Interval, degree: int, level: int) -> None:
        self.interval = interval
        self.degree = degree
        self.level = level
        self.modes = degree + 1
        self.cells: int = 2**level
        self.cell_width = interval.length / self.cells
        self.to_wavelets = self._wavelet_transform()
        self.quadrature = self._composite_quadrature()
        self.at_quadrature = self.at(self.quadrature.points)

    def _wavelet_transform(self) -> Floats:
        """Returns the orthogonal matrix that takes the Legendre coefficients of the finest cells to wavelet coefficients."""
        size = self.modes * self.cells
        two_scale = two_scale_matrix(self.degree)
        polynomials: Floats = np.eye(size)
        wavelets: list[Floats] = []
        for _ in range(self.level):
            merged = two_scale @ polynomials.reshape(-1, 2 * self.modes, size)
            polynomials = merged[:, : self.modes].reshape(-1, size)
            wavelets.insert(0, merged[:, self.modes :].reshape(-1, size))
        return np.vstack([polynomials, *wavelets])

    def _composite_quadrature(self) -> Quadrature:
        """Returns a Gauss rule on each cell. A cell that contains 0 is split there, because the upwind speed has a kink at v = 0."""
        cell_edges = np.linspace(self.interval.lo, self.interval.hi, self.cells + 1)
        kink = np.clip(0, self.interval.lo, self.interval.hi)
        edges = np.unique([*cell_edges, kink])
        widths = np.diff(edges)[:, None]
        rule = gauss_legendre(POINTS_PER_CELL)
        return Quadrature((edges[:-1, None] + widths * rule.points).ravel(), (widths * rule.weights).ravel())

    def at(self, points: ArrayLike, sides: ArrayLike = 1) -> Floats:
        """Returns the matrix φⱼ(pointᵢ). On a cell edge, side 1 takes the limit from the right and side −1 that from the left."""
        scaled = (np.atleast_1d(np.asarray(points, dtype=np.float64)) - self.interval.lo) / self.cell_width
        cells = np.clip(np.floor(scaled + EDGE_TOLERANCE * np.asarray(sides)), 0, self.cells - 1).astype(int)
        values = np.zeros((len(scaled), self.cells, self.modes))
        values[np.arange(len(scaled)), cells] = legendre_values(self.degree, scaled - cells) / np.sqrt(self.cell_width)
        return values.reshape(len(scaled), -1) @ self.to_wavelets.T

    def project(self, function: Function) -> Floats:
        """Returns the coefficients ∫ g φᵢ of the function g. If g gives several rows of values, each row is projected."""
        return (function(self.quadrature.points) * self.quadrature.weights) @ self.at_quadrature

    def integrals(self, power: int = 0) -> Floats:
        """Returns the vector ∫ z^power φᵢ(z) dz."""
        return self.project(lambda z: z**power)

    def multiplication(self, function: Function) -> Floats:
        """Returns the matrix ∫ g φᵢ φⱼ, which multiplies by the function g and projects the product."""
        return self.project(lambda z: self.at_quadrature.T * function(z))

    def reflection(self) -> Floats:
        """Returns the matrix ∫ φᵢ(z) φⱼ(−z) dz, which mirrors a function. The interval must be symmetric about 0."""
        return self.project(lambda z: self.at(-z).T).T

    def upwind_derivative(self, direction: int) -> Floats:
        """Returns the DG matrix of d/dz for a flow in this direction, 1 or −1, with nothing entering the interval.

        In each cell it is −∫ f φᵢ′ + [f̂ φᵢ], where f̂ is the value on the upwind side of each edge.
        """
        # On the unit cell, ∫ φᵢ′ φⱼ is 2√((2i + 1)(2j + 1)) if i − j is positive and odd, and otherwise 0.
        volume = np.zeros((self.modes, self.modes))
        for i in range(self.modes):
            for j in range(i - 1, -1, -2):
                volume[i, j] = 2 * np.sqrt((2 * i + 1) * (2 * j + 1))

        unit_cell = Interval(0, 1)
        at_entrance = legendre_values(self.degree, np.array([unit_cell.entrance(direction)]))
        at_exit = legendre_values(self.degree, np.array([unit_cell.exit(direction)]))
        own_cell = np.kron(np.eye(self.cells), direction * at_exit.T @ at_exit - volume)
        upwind_cell = np.kron(np.eye(self.cells, k=-direction), direction * at_entrance.T @ at_exit)
        on_cells: Floats = (own_cell - upwind_cell) / self.cell_width
        return self.to_wavelets @ on_cells @ self.to_wavelets.T
