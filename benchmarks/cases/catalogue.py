"""Every case, under `accuracy`, `quick` or `speed`."""

from dataclasses import replace
from functools import cache

from benchmarks.cases import field, measured, simulated, speed
from benchmarks.harness.case import Case, is_named

QUICK = ("flawed",)
"""The first job of each of these. Together they touch every capability in about five minutes."""


@cache
def catalogue() -> list[Case]:
    every = *simulated.cases(), *measured.cases(), *field.cases()
    accuracy = [replace(case, name=f"accuracy/{case.name}") for case in every]
    quick = [case.quick() for case in accuracy if is_named(case.name, QUICK)]
    return [*accuracy, *quick, *(replace(c, name=f"speed/{c.name}") for c in speed.cases())]
