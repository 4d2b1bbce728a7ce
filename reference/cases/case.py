"""This module defines a case: one small run that is set up twice, as a Rhai script and for the dense solver."""

from collections.abc import Callable
from dataclasses import dataclass

from dense.field import Field


@dataclass(frozen=True)
class Run:
    """The lines of Rhai that compute a field `f`, and the dense solver's result for the same problem."""

    script: str
    result: Field


@dataclass(frozen=True)
class Case:
    """A test script in a folder of tests/, and the function that runs its problem."""

    folder: str
    run: Callable[[], Run]

    @property
    def name(self) -> str:
        """Returns the name of the script without its extension, which is the name of the function."""
        return self.run.__name__
