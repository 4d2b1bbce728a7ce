"""This module provides Gauss quadrature, and the Legendre polynomials and Alpert wavelets of the unit interval."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import hermite_e, legendre

from dense.arrays import Floats


@dataclass(frozen=True)
class Quadrature:
    """A rule that approximates an integral of g by Σ weights·g(points)."""

    points: Floats
    weights: Floats


def gauss_legendre(count: int) -> Quadrature:
    """Returns the rule for ∫ g(s) ds over [0, 1] that is exact up to degree 2·count − 1."""
    points, weights = legendre.leggauss(count)
    return Quadrature((points + 1) / 2, weights / 2)


def gauss_hermite(count: int) -> Quadrature:
    """Returns the rule for ∫ g(s) exp(−s²/2)/√(2π) ds over the real line that is exact up to degree 2·count − 1."""
    points, weights = hermite_e.hermegauss(count)
    return Quadrature(points, weights / weights.sum())


def legendre_values(degree: int, points: Floats) -> Floats:
    """Returns the orthonormal polynomials of [0, 1], √(2i + 1)·Pᵢ(2s − 1) for i up to the degree, along a new last dimension."""
    values = legendre.legvander(2 * points - 1, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)
    return np.asarray(values, dtype=np.float64)


def two_scale_matrix(degree: int) -> Floats:
    """Returns the orthogonal matrix that takes the Legendre coefficients of two half cells to those of the whole cell.

    With k the degree, its first k + 1 rows are the cell's Legendre polynomials and the others are its Alpert wavelets.
    Both come from projecting the polynomials up to degree 2k + 1 onto the halves, and orthonormalising them in order.
    """
    rule = gauss_legendre(2 * degree + 4)
    weighted_basis = legendre_values(degree, rule.points).T * rule.weights
    halves = [weighted_basis @ legendre_values(2 * degree + 1, (rule.points + half) / 2) for half in (0, 1)]
    q, r = np.linalg.qr(np.vstack(halves))
    return np.asarray(q * np.sign(np.diag(r)), dtype=np.float64).T
