"""Reads a field that asg-script has saved, and evaluates it on numpy arrays.

>>> state = State("out/sod/final.h5")
>>> n, u, theta = state.fluid(np.linspace(-1, 1, 201), 0.0)
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

import h5py
import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
NAMES = ("x", "y", "z", "vx", "vy", "vz")
FORMAT_VERSION = 2


def _legendre(count: int, t: Floats) -> Floats:
    """The orthonormal polynomials of [0, 1], along a new last axis."""
    values = legendre.legvander(2 * t - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)
    return np.asarray(values, dtype=np.float64)


@cache
def _wavelets(modes: int) -> Floats:
    """Entry [half, j, i]: wavelet i in the orthonormal polynomial j of that half."""
    points, weights = legendre.leggauss(2 * modes)
    t = (points + 1) / 2
    halves = [(_legendre(modes, t).T * weights) @ _legendre(2 * modes, (t + half) / 2) for half in (0, 1)]
    q, r = np.linalg.qr(np.vstack(halves))
    return np.asarray(q * np.sign(np.diag(r)), dtype=np.float64)[:, modes:].reshape(2, modes, modes)


def _few_ulps(lo: ArrayLike, hi: ArrayLike) -> Floats:
    """A distance that rounding in a coordinate between these cannot cover."""
    return np.asarray(4 * np.finfo(float).eps * np.maximum(np.abs(lo), np.abs(hi)), dtype=np.float64)


def _intervals(edges: Floats, values: Floats) -> Integers:
    """A cut belongs to the interval on its right, also if it is missed by rounding."""
    cuts = edges[1:-1] - 0.75 * _few_ulps(edges[:-2], edges[1:-1])
    return np.asarray(np.searchsorted(cuts, values, side="right"), dtype=np.int64)


class _Patch:
    """The field in one box."""

    def __init__(self, names: list[str], box: Floats, levels: Integers, indices: Integers, coefficients: Floats) -> None:
        self.names, self.box, self.degree = names, box, coefficients.shape[1] - 1
        self._levels, self._indices, self._coefficients = levels, indices, coefficients
        self._dx = sum(not name.startswith("v") for name in names)
        self._wavelets = _wavelets(self.degree + 1)

    def f(self, *coordinates: ArrayLike) -> Floats:
        return self._evaluate(coordinates, self._levels, self._indices, self._coefficients)

    def moment(self, powers: Sequence[int], *position: ArrayLike) -> Floats:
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

    def _functions(self, axis: int, level: int, s: Floats) -> Floats:
        """Those of an element, at the places s in [0, 1] of its support."""
        modes, length = self.degree + 1, float(self.box[axis, 1] - self.box[axis, 0])
        if level == 0:
            return _legendre(modes, s) / float(np.sqrt(length))
        half = (s >= 0.5).astype(int)
        values: Floats = np.einsum("pj,pji->pi", _legendre(modes, 2 * s - half), self._wavelets[half])
        return values * float(np.sqrt(2**level / length))

    def _integrals(self, axis: int, power: int, levels: Integers, indices: Integers) -> Floats:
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
        units = (values - lo) / (hi - lo)
        edges = np.round(units * 2**14) / 2**14
        snapped: Floats = np.where(np.abs(edges - units) * (hi - lo) <= 0.75 * _few_ulps(lo, hi), edges, units).clip(0, 1)
        return snapped

    def _evaluate(
        self, coordinates: Sequence[ArrayLike], levels: Integers, indices: Integers, coefficients: Floats
    ) -> Floats:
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
                for axis in reversed(range(levels.shape[1])):
                    s = units[axis][batch] * cells[axis] - places[axis][batch]
                    values = np.einsum("p...i,pi->p...", values, self._functions(axis, int(group[axis]), s))
                total[batch] += values
        return total.reshape(arrays[0].shape)


class State:
    """A saved field. `names` are its coordinates, and `box` holds lo and hi of each.

    `edges` has the ends and the cuts of each position, and `solids` the boxes of each solid. Values within those are NaN.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        with h5py.File(path, "r") as file:
            version = file.attrs.get("format_version")
            if version not in range(1, FORMAT_VERSION + 1):
                raise ValueError(f"{path} is not a field of format version 1 to {FORMAT_VERSION}: it has {version}")
            self.time = float(file.attrs["time"])
            self.degree = int(file.attrs["degree"])
            self.names = [NAMES[index] for index in file["coordinates"][...]]
            self.box: Floats = file["box"][...]
            self._dx = sum(not name.startswith("v") for name in self.names)
            self.edges: list[Floats] = list(self.box[: self._dx])
            self.solids: dict[str, Floats] = {}
            cells, counts = np.zeros((1, self._dx), dtype=np.int64), np.array([len(file["levels"])])
            if version >= 2:
                self.edges = [file[f"edges_{name}"][...] for name in self.names[: self._dx]]
                cells, counts = file["patch_cells"][...], file["patch_elements"][...]
            if file.attrs.get("solids"):
                names = file["solid_names"][...].tobytes().decode().split("\n")
                self.solids = dict(zip(names, np.split(file["solid_boxes"][...], np.cumsum(file["solid_box_counts"])[:-1])))
            tables = [file["levels"][...].astype(np.int64), file["indices"][...].astype(np.int64), file["coefficients"][...]]
        self._patches: list[_Patch] = []
        self._patch_in = np.full([len(edges) - 1 for edges in self.edges], -1)
        for cell, levels, indices, coefficients in zip(cells, *[np.split(table, np.cumsum(counts)[:-1]) for table in tables]):
            box = np.vstack([*[edges[index : index + 2] for edges, index in zip(self.edges, cell)], *self.box[self._dx :]])
            self._patch_in[tuple(cell)] = len(self._patches)
            self._patches.append(_Patch(self.names, box, levels, indices, coefficients))

    def f(self, *coordinates: ArrayLike) -> Floats:
        """The values at an array for each coordinate; they broadcast. On an edge, the limit from the right, or from the gas."""
        return self._in_patches(coordinates, len(self.names), lambda patch, points: patch.f(*points))

    def moment(self, powers: Sequence[int], *position: ArrayLike) -> Floats:
        """The integral of f times these powers of the velocities, at an array for each position."""
        if len(powers) != len(self.names) - self._dx:
            raise ValueError(f"a moment needs a power for each of {self.names[self._dx :]}")
        return self._in_patches(position, self._dx, lambda patch, points: patch.moment(powers, *points))

    def fluid(self, *position: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """n, u and θ at an array for each position. The first index of u is its component."""
        units = np.eye(len(self.names) - self._dx, dtype=int)
        if len(units) == 0:
            raise ValueError("the field has no velocities")
        n = self.moment([0] * len(units), *position)
        u = np.array([self.moment(list(unit), *position) for unit in units]) / n
        squares = np.array([self.moment(list(2 * unit), *position) for unit in units]) / n
        return n, u, (squares - u**2).mean(axis=0)

    def _in_patches(self, coordinates: Sequence[ArrayLike], count: int, evaluate: Callable[[_Patch, Floats], Floats]) -> Floats:
        if len(coordinates) != count or count == 0:
            raise ValueError(f"an array is needed for each of {self.names[:count]}, but there are {len(coordinates)}")
        arrays = np.broadcast_arrays(*[np.asarray(values, dtype=np.float64) for values in coordinates])
        points, slacks = np.array([array.ravel() for array in arrays]), _few_ulps(*self.box.T)
        for name, values, (lo, hi), slack in zip(self.names, points, self.box, slacks):
            if not np.all((lo - slack <= values) & (values <= hi + slack)):
                raise ValueError(f"{name} is outside the box [{lo}, {hi}]")
        # The surface of a solid belongs to the gas beside it.
        owners = np.full(points.shape[1], -1)
        for shifts in [(0,) * self._dx, *product((4, -4), repeat=self._dx)]:
            cells = tuple(_intervals(edges, x + shift * slack) for edges, x, shift, slack in zip(self.edges, points, shifts, slacks))
            owners = np.where(owners < 0, self._patch_in[cells], owners)
        result, order = np.full(points.shape[1], np.nan), np.argsort(owners, kind="stable")
        for chosen in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            if chosen.size > 0 and owners[chosen[0]] >= 0:
                result[chosen] = evaluate(self._patches[owners[chosen[0]]], points[:, chosen])
        return result.reshape(arrays[0].shape)
