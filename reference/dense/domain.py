"""This module cuts a box into patches, leaves out those inside solids, and gives each of the others a space."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from dense.axis import Interval
from dense.space import Space

Box = Sequence[Interval]

# A patch is known by its number along each position.
PatchIndex = tuple[int, ...]

# This keeps rounding from raising the cap of a patch whose share of the box is a power of two.
LEVEL_TOLERANCE = 1e-9


def box_contains(box: Box, other: Box) -> bool:
    """Returns whether the other box lies within the first."""
    return all(side.contains(other_side) for side, other_side in zip(box, other, strict=True))


class Domain:
    """The patches that hold gas. Without cuts and solids there is a single one.

    `levels` has the caps of the whole box, `cuts` has the inner cuts of each position, and `solids` has a box for
    each name. A solid may be flat, and its sides are cuts too.
    """

    def __init__(
        self,
        *,
        x: Box,
        v: Box,
        degree: int,
        levels: Sequence[int],
        cuts: Sequence[Sequence[float]] = (),
        solids: Mapping[str, Box] | None = None,
    ) -> None:
        self.x = x
        self.dx = len(x)
        self.dv = len(v)
        self.levels = levels
        self.solids = solids or {}
        self.edges = [self._edges(m, cuts[m] if cuts else []) for m in range(self.dx)]

        self.spaces: dict[PatchIndex, Space] = {}
        for index in product(*(range(len(edges) - 1) for edges in self.edges)):
            box = [Interval(edges[i], edges[i + 1]) for edges, i in zip(self.edges, index, strict=True)]
            if self.solid_containing(box) is None:
                self.spaces[index] = Space(box, v, degree, self._caps(box))

    def _edges(self, position: int, cuts: Sequence[float]) -> list[float]:
        """Returns the ends of all patches along one position, in rising order."""
        edges = set(cuts)
        for box in [self.x, *self.solids.values()]:
            edges |= {box[position].lo, box[position].hi}
        return sorted(edges)

    def _caps(self, box: Box) -> list[int]:
        """Returns the lowest caps at which the cells of this patch are no wider than the finest cells of the whole box."""
        caps = list(self.levels)
        for m, side in enumerate(box):
            share = side.length / self.x[m].length
            caps[m] = max(0, int(np.ceil(self.levels[m] + np.log2(share) - LEVEL_TOLERANCE)))
        return caps

    def solid_containing(self, box: Box) -> str | None:
        """Returns the name of the first solid that contains the box, if there is one."""
        for name, solid in self.solids.items():
            if box_contains(solid, box):
                return name
        return None

    def patch_at(self, position: Sequence[float]) -> PatchIndex:
        """Returns the patch that contains the position. On a cut it is the patch to the right."""
        index = []
        for edges, coordinate in zip(self.edges, position, strict=True):
            inner_cuts = edges[1:-1]
            index.append(sum(cut <= coordinate for cut in inner_cuts))
        return tuple(index)
