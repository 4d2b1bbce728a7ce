"""Writes the test scripts whose expected values come from the dense reference solver, or checks that they are current.

A script keeps its values as long as they all agree with the computed ones to rounding, so the last digits of another
machine or BLAS library change no file.
"""

import argparse
import difflib
import math
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cases import ALL_CASES
from cases.case import Case
from script_text import assertions_about, whole_script

TESTS = Path(__file__).resolve().parent.parent / "tests"

# Two values agree to rounding if they differ by at most RELATIVE_ROUNDING·|value| + ABSOLUTE_ROUNDING.
# The absolute part serves the values near 0. Another BLAS kernel moves values of order 1 by up to about 5e-13,
# while the scripts themselves allow relative errors of 1e-9 or 1e-8, and absolute ones of 1e-11.
RELATIVE_ROUNDING = 5e-12
ABSOLUTE_ROUNDING = 5e-13


@dataclass(frozen=True)
class Regenerated:
    """The text that a script should have, and a remark on how its stored values compare with the computed ones."""

    text: str
    remark: str


def share_of_rounding(stored: Sequence[float], computed: Sequence[float]) -> float:
    """Returns the largest difference between the values, as a share of the difference that counts as rounding."""
    shares = [abs(new - old) / (RELATIVE_ROUNDING * abs(old) + ABSOLUTE_ROUNDING) for old, new in zip(stored, computed, strict=True)]
    return max(shares)


def regenerate(case: Case, old_text: str) -> Regenerated:
    """Runs the case and returns its script, which keeps the values of the old text if they agree to rounding."""
    run = case.run()
    assertions = assertions_about(run.result)
    values = assertions.values
    if not all(math.isfinite(value) for value in values):
        raise ArithmeticError(f"the result of {case.name} is not finite")

    stored = assertions.values_in(old_text)
    if stored is None:
        remark = "no stored values to compare with"
    else:
        difference = max(abs(new - old) for old, new in zip(stored, values, strict=True))
        share = share_of_rounding(stored, values)
        remark = f"values differ by up to {difference:.1e} and use {share:.2g} of the allowance for rounding"
        if share <= 1:
            values = stored

    return Regenerated(whole_script(case.folder, run.script, run.result.elements(), assertions.text_with(values)), remark)


def update(case: Case, *, check: bool) -> bool:
    """Returns whether the script of the case was current. If it was not, this rewrites it, or with `check` prints the difference."""
    name = f"{case.folder}/{case.name}.rhai"
    path = TESTS / name
    old_text = path.read_text(encoding="utf-8") if path.exists() else ""

    start = time.perf_counter()
    new = regenerate(case, old_text)
    details = f"({new.remark}; {time.perf_counter() - start:.1f} s)"

    if new.text == old_text:
        print(f"current  tests/{name} {details}", flush=True)
        return True

    if check:
        print(f"DIFFERS  tests/{name} {details}")
        lines = difflib.unified_diff(old_text.splitlines(), new.text.splitlines(), "stored", "computed", n=0, lineterm="")
        print("\n".join(lines), flush=True)
    else:
        path.write_text(new.text, encoding="utf-8")
        print(f"written  tests/{name} {details}", flush=True)
    return False


def main() -> None:
    """Updates or checks the cases that the command line selects. A check exits with status 1 if any script differs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a script differs beyond rounding")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a case such as sod_1x1v, or a folder such as patches (default: all)")
    arguments = parser.parse_args()

    known_names = sorted({case.folder for case in ALL_CASES}) + sorted(case.name for case in ALL_CASES)
    for name in arguments.names:
        if name not in known_names:
            parser.error(f"there is no case or folder {name!r}; the names are {', '.join(known_names)}")

    names = arguments.names or known_names
    selected = [case for case in ALL_CASES if case.name in names or case.folder in names]
    current = [update(case, check=arguments.check) for case in selected]
    if arguments.check and not all(current):
        sys.exit(f"{current.count(False)} of {len(current)} scripts differ from the reference. `make expected-values` rewrites them.")


if __name__ == "__main__":
    main()
