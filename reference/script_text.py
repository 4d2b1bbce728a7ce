"""This module writes the text of a test script, and reads the expected values back from such a text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from textwrap import dedent

from dense.field import Field
from dense.moments import fluid_at, totals

# Every script checks its field at the leading coordinates of this point, which lies on no cell edge.
POSITION = [0.31, 0.17, -0.43]
VELOCITY = [0.43, -0.29, 0.11]

# This character stands for an expected value in the text of the assertions.
SLOT = "@"


@dataclass(frozen=True)
class Assertions:
    """The assertions about the last field of a run: their text, with a slot for each expected value, and the computed values."""

    template: str
    values: list[float]

    def text_with(self, values: Sequence[float]) -> str:
        """Returns the assertions with these values in their slots."""
        text = self.template
        for value in values:
            text = text.replace(SLOT, rhai_number(value), 1)
        return text

    def values_in(self, script: str) -> list[float] | None:
        """Returns the values that a script has in the slots, or None if it does not contain these assertions."""
        number = r"(-?\d+\.\d+(?:e[-+]\d+)?)"
        found = re.search(number.join(re.escape(piece) for piece in self.template.split(SLOT)), script)
        if found is None:
            return None
        return [float(text) for text in found.groups()]


def rhai_number(value: float) -> str:
    """Returns the shortest text that reads back as the same number, always with a decimal point."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def assertions_about(f: Field) -> Assertions:
    """Returns the assertions that a script's `f` has the norm, the value, the fluid variables and the totals of this field."""
    position = POSITION[: f.domain.dx]
    velocity = VELOCITY[: f.domain.dv]
    vector = "[" + ", ".join([SLOT] * f.domain.dv) + "]"
    template = (
        f"assert_close(f.norm(), {SLOT}, 1e-9);\n"
        f"assert_close(f.at({position + velocity}), {SLOT}, 1e-8);\n"
        f"assert_close(f.fluid({position}), #{{ n: {SLOT}, u: {vector}, theta: {SLOT} }}, 1e-8, 1e-11);\n"
        f"assert_close(f.totals(), #{{ mass: {SLOT}, momentum: {vector}, energy: {SLOT} }}, 1e-9, 1e-11);\n"
    )

    fluid = fluid_at(f, position)
    total = totals(f)
    moments = [fluid.n, *fluid.u, fluid.theta, total.mass, *total.momentum, total.energy]
    return Assertions(template, [f.norm(), f.at(position, velocity), *(float(moment.item()) for moment in moments)])


def whole_script(folder: str, set_up: str, elements: int, assertions: str) -> str:
    """Returns a test script: the lines that compute `f`, a note on where the script comes from, and the assertions."""
    return (
        f"{dedent(set_up).strip()}\n\n"
        f"// `make expected-values` writes this script from reference/cases/{folder}.py. These values are the dense reference solver's.\n"
        f"assert_eq(f.grid.elements, {elements});\n"
        f"{assertions}"
    )
