"""This module advances ∂f/∂t = E f + C f by one step, where E is explicit and the collisions C are implicit.

R(f, τ) stands for the solution g of g = f + τ·C g.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt

from dense.field import Field

Operator = Callable[[Field], Field]

# A solver takes f and τ, and returns R(f, τ).
Solver = Callable[[Field, float], Field]

# A stepper takes f and dt, and returns f after that step.
Stepper = Callable[[Field, float], Field]


def imex2(explicit: Operator, solve: Solver) -> Stepper:
    """Returns the stepper g = R(f + dt·E f, dt), f ← R((f + g + dt·E g)/2, dt/2)."""

    def step(f: Field, dt: float) -> Field:
        stage = solve(f + dt * explicit(f), dt)
        return solve((f + stage + dt * explicit(stage)) / 2, dt / 2)

    return step


def ssp_rk2(explicit: Operator) -> Stepper:
    """Returns Heun's method, which is `imex2` without collisions."""
    return imex2(explicit, lambda f, tau: f)


@dataclass(frozen=True)
class Stage:
    """One row of an IMEX tableau whose first stage is f itself, and whose last stage is the result.

    `explicit` weighs E of each earlier stage, `implicit` weighs C of each earlier stage but the first, and `diagonal`
    weighs C of this stage.
    """

    explicit: Sequence[float]
    implicit: Sequence[float]
    diagonal: float


# These are the schemes (2,2,2) and (4,4,3) of Ascher, Ruuth and Spiteri (1997).
GAMMA = 1 - 1 / sqrt(2)
DELTA = 1 - 1 / (2 * GAMMA)
ARS222 = [
    Stage(explicit=[GAMMA], implicit=[], diagonal=GAMMA),
    Stage(explicit=[DELTA, 1 - DELTA], implicit=[1 - GAMMA], diagonal=GAMMA),
]
ARS443 = [
    Stage(explicit=[1 / 2], implicit=[], diagonal=1 / 2),
    Stage(explicit=[11 / 18, 1 / 18], implicit=[1 / 6], diagonal=1 / 2),
    Stage(explicit=[5 / 6, -5 / 6, 1 / 2], implicit=[-1 / 2, 1 / 2], diagonal=1 / 2),
    Stage(explicit=[1 / 4, 7 / 4, 3 / 4, -7 / 4], implicit=[3 / 2, -3 / 2, 1 / 2], diagonal=1 / 2),
]


def imex(tableau: Sequence[Stage], explicit: Operator, solve: Solver) -> Stepper:
    """Returns the stepper with the stages gᵢ = R(f + dt·Σⱼ (explicitᵢⱼ·E gⱼ + implicitᵢⱼ·C gⱼ), diagonalᵢ·dt)."""

    def step(f: Field, dt: float) -> Field:
        explicit_rates: list[Field] = []
        collision_rates: list[Field] = []
        latest = f
        for stage in tableau:
            explicit_rates.append(explicit(latest))

            start = f
            for weight, rate in zip([*stage.explicit, *stage.implicit], explicit_rates + collision_rates, strict=True):
                start = start + dt * weight * rate

            tau = stage.diagonal * dt
            latest = solve(start, tau)
            collision_rates.append((latest - start) / tau)
        return latest

    return step
