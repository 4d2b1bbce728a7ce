"""This module marks the elements that matter, and adapts the grids to them.

An element is marked if the norm of its coefficients reaches rel·‖f‖ + abs, or if its largest surplus of a refinement
function reaches rel·(the largest on any patch) + abs. Adapting keeps the marked elements, their children, the root
and all ancestors of those.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dense.arrays import Floats, Function, Mask
from dense.domain import PatchIndex
from dense.field import Field, Patch
from dense.initial import InitialCondition
from dense.maxwellian import hybrid_maxwellian
from dense.moments import Fluid, fluid_at_nodes

# A refinement function gives its surpluses on the grid of a patch.
Refinement = Callable[[Patch], Floats]

# The grid of an initial condition settles in far fewer rounds than this, unless the code is wrong.
MOST_ROUNDS = 200


@dataclass(frozen=True)
class Rule:
    """The absolute and relative tolerances, and an optional refinement function."""

    absolute: float = 0.0
    relative: float = 0.0
    refine: Refinement | None = None


def weighted_maxwellian(weight: Callable[[Fluid], Floats | float]) -> Refinement:
    """Returns the refinement function weight(n, u, θ)·M, whose surpluses are in position alone."""

    def surpluses(patch: Patch) -> Floats:
        fluid = fluid_at_nodes(patch)
        return patch.space.surpluses(hybrid_maxwellian(patch.space, fluid, weight(fluid)), patch.grid, patch.space.dx)

    return surpluses


def function_of_field(function: Function) -> Refinement:
    """Returns the refinement function g(f), whose surpluses are in all dimensions."""

    def surpluses(patch: Patch) -> Floats:
        dimensions = len(patch.space.axes)
        values = function(patch.space.node_values(patch.coefficients, dimensions))
        return patch.space.surpluses(values, patch.grid, dimensions)

    return surpluses


def marked_elements(f: Field, rule: Rule) -> dict[PatchIndex, Mask]:
    """Returns the elements of each patch's grid that the rule marks."""
    mode_dimensions = tuple(range(1, 2 * (f.domain.dx + f.domain.dv), 2))

    marked = {}
    threshold = rule.relative * f.norm() + rule.absolute
    for index, patch in f.patches.items():
        norms = np.sqrt((patch.space.by_element(patch.coefficients) ** 2).sum(mode_dimensions))
        marked[index] = norms >= threshold

    if rule.refine is not None:
        peaks = {}
        for index, patch in f.patches.items():
            peaks[index] = np.abs(patch.space.by_element(rule.refine(patch))).max(mode_dimensions)
        threshold = rule.relative * max(each.max() for each in peaks.values()) + rule.absolute
        for index in marked:
            marked[index] |= peaks[index] >= threshold

    return {index: marked[index] & patch.grid for index, patch in f.patches.items()}


def grid_around(marked: Mask) -> Mask:
    """Returns the grid of the marked elements, their children, the root and all ancestors of those."""
    grid = marked.copy()
    grid.flat[0] = True

    for dimension, size in enumerate(marked.shape):
        parents = np.arange(size) // 2
        grid |= np.take(marked, parents, dimension)

    for dimension, size in enumerate(marked.shape):
        view = np.moveaxis(grid, dimension, 0)
        for element in reversed(range(1, size)):
            view[element // 2] |= view[element]
    return grid


def adapted_grids(f: Field, rule: Rule) -> dict[PatchIndex, Mask]:
    """Returns the grid that the rule asks for on each patch."""
    return {index: grid_around(marked) for index, marked in marked_elements(f, rule).items()}


def adapt(f: Field, rule: Rule) -> Field:
    """Returns the field after one round of adapting."""
    return f.on_grids(adapted_grids(f, rule))


def project_adaptively(f: Field, initial: InitialCondition, rule: Rule) -> Field:
    """Returns the initial condition, rebuilt and adapted from the grid of f until the grid no longer changes.

    After twice the sum of the caps in rounds no element is removed any more, so that the grid must settle.
    """
    for rounds in range(MOST_ROUNDS):
        f = f.map(initial)
        grids = adapted_grids(f, rule)
        if rounds >= 2 * sum(f.domain.levels):
            grids = {index: grids[index] | patch.grid for index, patch in f.patches.items()}

        if all(np.array_equal(grids[index], patch.grid) for index, patch in f.patches.items()):
            return f
        f = f.on_grids(grids)
    raise RuntimeError("the grid did not settle")
