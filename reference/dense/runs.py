"""This module holds the two time loops of the cases: one on a fixed grid, and one that adapts after every step."""

from dense.adaptivity import Rule, adapt, project_adaptively
from dense.domain import Domain
from dense.field import Field, sparse_grid
from dense.initial import InitialCondition
from dense.steppers import Stepper


def fixed_run(grid: Field, initial: InitialCondition, stepper: Stepper, *, dt: float, steps: int) -> Field:
    """Returns the field after so many steps from the initial condition, on the grid of the given field."""
    f = grid.map(initial)
    for _ in range(steps):
        f = stepper(f, dt)
    return f


def adaptive_run(domain: Domain, initial: InitialCondition, rule: Rule, stepper: Stepper, *, dt: float, steps: int) -> Field:
    """Returns the field after so many steps from the initial condition, on a grid that starts sparse and follows the rule."""
    f = project_adaptively(sparse_grid(domain), initial, rule)
    for _ in range(steps):
        f = adapt(stepper(f, dt), rule)
    return f
