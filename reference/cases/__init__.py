"""This package holds the cases, in one module for each folder of tests/ that has generated scripts."""

from cases import forces, method, patches, stepping, walls_and_collisions
from cases.case import Case

ALL_CASES = [
    *(Case("method", run) for run in method.RUNS),
    *(Case("walls_and_collisions", run) for run in walls_and_collisions.RUNS),
    *(Case("stepping", run) for run in stepping.RUNS),
    *(Case("patches", run) for run in patches.RUNS),
    *(Case("forces", run) for run in forces.RUNS),
]
