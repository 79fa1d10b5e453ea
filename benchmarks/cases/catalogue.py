"""Every case, under `accuracy`, `quick` or `speed`."""

from dataclasses import replace
from functools import cache

from benchmarks.cases import field, measured, simulated, speed
from benchmarks.harness.case import Case, is_named

QUICK = (
    *("flawed", "clean", "noise/sticking/auto-40dB-on-x", "noise/sticking/auto-40dB-on-force"),
    *("paper", "formless/bump", "bands/law-white", "unseen", "memory", "shaker", "imposed"),
    *("chains", "two-masses", "own-equations", "campaign", "suggest", "troubles/cogging"),
    *("machines/no-inertia", "silverbox", "rlc-circuit", "pendulums-3.1/one-sensor"),
    *("furuta-pendulum-2", "lc-arduino-1", "seismometer-1", "rlc-pulse-1", "phone-on-spring-1"),
    *("potentiometer-accelerometer-1", "cavendish-39-readings-1", "sweeps/true-terms"),
)
"""The first job of each of these. Together they touch every capability in about five minutes."""


@cache
def catalogue() -> list[Case]:
    every = *simulated.cases(), *measured.cases(), *field.cases()
    accuracy = [replace(case, name=f"accuracy/{case.name}") for case in every]
    quick = [case.quick() for case in accuracy if is_named(case.name, QUICK)]
    return [*accuracy, *quick, *(replace(c, name=f"speed/{c.name}") for c in speed.cases())]
