"""Reads a field that asg-script has saved, and evaluates it on numpy arrays.

>>> state = State("out/sod/final.h5")
>>> n, u, theta = state.fluid(np.linspace(-1, 1, 201), 0.0)
"""

from __future__ import annotations

import os
from collections.abc import Sequence

import h5py
import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
NAMES = ("x", "y", "z", "vx", "vy", "vz")
FORMAT_VERSION = 1


def _legendre(count: int, t: Floats) -> Floats:
    """The orthonormal polynomials of [0, 1], along a new last axis."""
    values = legendre.legvander(2 * t - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)
    return np.asarray(values, dtype=np.float64)


def _wavelets(modes: int) -> Floats:
    """Entry [half, j, i]: wavelet i in the orthonormal polynomial j of that half."""
    points, weights = legendre.leggauss(2 * modes)
    t = (points + 1) / 2
    halves = [(_legendre(modes, t).T * weights) @ _legendre(2 * modes, (t + half) / 2) for half in (0, 1)]
    q, r = np.linalg.qr(np.vstack(halves))
    return np.asarray(q * np.sign(np.diag(r)), dtype=np.float64)[:, modes:].reshape(2, modes, modes)


class State:
    """A saved field. `names` are its coordinates, and `box` holds lo and hi of each."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with h5py.File(path, "r") as file:
            version = file.attrs.get("format_version")
            if version != FORMAT_VERSION:
                raise ValueError(f"{path} is not a field of format version {FORMAT_VERSION}: it has {version}")
            self.time = float(file.attrs["time"])
            self.degree = int(file.attrs["degree"])
            self.names = [NAMES[index] for index in file["coordinates"][...]]
            self.box: Floats = file["box"][...]
            self._levels: NDArray[np.int64] = file["levels"][...].astype(np.int64)
            self._indices: NDArray[np.int64] = file["indices"][...].astype(np.int64)
            self._coefficients: Floats = file["coefficients"][...]
        self._dx = sum(not name.startswith("v") for name in self.names)
        self._wavelets = _wavelets(self.degree + 1)

    def f(self, *coordinates: ArrayLike) -> Floats:
        """The values at an array for each coordinate; they broadcast. On a cell edge, the limit from the right."""
        return self._evaluate(coordinates, self._levels, self._indices, self._coefficients)

    def moment(self, powers: Sequence[int], *position: ArrayLike) -> Floats:
        """The integral of f times these powers of the velocities, at an array for each position."""
        if len(powers) != len(self.names) - self._dx:
            raise ValueError(f"a moment needs a power for each of {self.names[self._dx :]}")
        # Wavelets are orthogonal to the powers up to the degree.
        kept = ((self._levels[:, self._dx :] == 0) | (np.array(powers) > self.degree)).all(axis=1)
        levels, indices, coefficients = self._levels[kept], self._indices[kept], self._coefficients[kept]
        for axis, power in reversed(list(enumerate(powers, self._dx))):
            integrals = self._integrals(axis, power, levels[:, axis], indices[:, axis])
            coefficients = np.einsum("e...i,ei->e...", coefficients, integrals)
        elements, which = np.unique(np.hstack([levels[:, : self._dx], indices[:, : self._dx]]), axis=0, return_inverse=True)
        sums = np.zeros((len(elements), *coefficients.shape[1:]))
        np.add.at(sums, which.ravel(), coefficients)
        return self._evaluate(position, elements[:, : self._dx], elements[:, self._dx :], sums)

    def fluid(self, *position: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """n, u and θ at an array for each position. The first index of u is its component."""
        units = np.eye(len(self.names) - self._dx, dtype=int)
        if len(units) == 0:
            raise ValueError("the field has no velocities")
        n = self.moment([0] * len(units), *position)
        u = np.array([self.moment(list(unit), *position) for unit in units]) / n
        squares = np.array([self.moment(list(2 * unit), *position) for unit in units]) / n
        return n, u, (squares - u**2).mean(axis=0)

    def _functions(self, axis: int, level: int, s: Floats) -> Floats:
        """Those of an element, at the places s in [0, 1] of its support."""
        modes, length = self.degree + 1, float(self.box[axis, 1] - self.box[axis, 0])
        if level == 0:
            return _legendre(modes, s) / float(np.sqrt(length))
        half = (s >= 0.5).astype(int)
        values: Floats = np.einsum("pj,pji->pi", _legendre(modes, 2 * s - half), self._wavelets[half])
        return values * float(np.sqrt(2**level / length))

    def _integrals(self, axis: int, power: int, levels: NDArray[np.int64], indices: NDArray[np.int64]) -> Floats:
        points, weights = legendre.leggauss((self.degree + power) // 2 + 1)
        s, weights = np.concatenate([points + 1, points + 3]) / 4, np.tile(weights, 2) / 4
        integrals = np.empty((len(levels), self.degree + 1))
        for level in np.unique(levels):
            width = (self.box[axis, 1] - self.box[axis, 0]) / 2 ** max(level - 1, 0)
            v = self.box[axis, 0] + width * (indices[levels == level, None] + s)
            integrals[levels == level] = (width * weights * v**power) @ self._functions(axis, int(level), s)
        return integrals

    def _units(self, axis: int, values: Floats) -> Floats:
        """Places in [0, 1], snapped to a cell edge that they miss only by rounding."""
        lo, hi = self.box[axis]
        slack = 4 * np.finfo(float).eps * max(abs(lo), abs(hi))
        if not np.all((lo - slack <= values) & (values <= hi + slack)):
            raise ValueError(f"{self.names[axis]} is outside the box [{lo}, {hi}]")
        units = (values - lo) / (hi - lo)
        edges = np.round(units * 2**14) / 2**14
        snapped: Floats = np.where(np.abs(edges - units) * (hi - lo) <= 0.75 * slack, edges, units).clip(0, 1)
        return snapped

    def _evaluate(
        self, coordinates: Sequence[ArrayLike], levels: NDArray[np.int64], indices: NDArray[np.int64], coefficients: Floats
    ) -> Floats:
        count = levels.shape[1]
        if len(coordinates) != count or count == 0:
            raise ValueError(f"an array is needed for each of {self.names[:count]}, but there are {len(coordinates)}")
        arrays = np.broadcast_arrays(*[np.asarray(values, dtype=np.float64) for values in coordinates])
        units = [self._units(axis, array.ravel()) for axis, array in enumerate(arrays)]
        total = np.zeros(arrays[0].size)
        # Of the elements with the same levels, at most one holds a point.
        groups, group_of = np.unique(levels, axis=0, return_inverse=True)
        for number, group in enumerate(groups):
            members, cells = np.flatnonzero(group_of.ravel() == number), 2 ** np.maximum(group - 1, 0)
            keys = np.ravel_multi_index(tuple(indices[members].T), cells)
            places = [np.minimum((unit * size).astype(np.int64), size - 1) for unit, size in zip(units, cells)]
            wanted, order = np.ravel_multi_index(tuple(places), cells), np.argsort(keys)
            found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
            held = np.flatnonzero(keys[found] == wanted)
            for batch in np.array_split(held, 1 + held.size * coefficients[0].size // 2**22):
                values = coefficients[members[found[batch]]]
                for axis in reversed(range(count)):
                    s = units[axis][batch] * cells[axis] - places[axis][batch]
                    values = np.einsum("p...i,pi->p...", values, self._functions(axis, int(group[axis]), s))
                total[batch] += values
        return total.reshape(arrays[0].shape)
