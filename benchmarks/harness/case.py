"""A case is one row of the table: a statistic of some trials, beside its target."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.harness.job import Job, Outcome

Statistic = Callable[[Sequence[Outcome]], float]


@dataclass(frozen=True)
class Target:
    low: float = -math.inf
    high: float = math.inf
    ideal: float = 0.0
    """Of two values, the better is the nearer to this."""


def at_most(limit: float) -> Target:
    return Target(high=limit)


def at_least(share: float) -> Target:
    return Target(low=share, ideal=1.0)


@dataclass(frozen=True)
class Case:
    name: str
    jobs: Sequence[Job]
    statistic: Statistic
    target: Target = Target()
    note: str = ""
    """A format, which the outcomes fill in."""

    def quick(self) -> "Case":
        """The same on its first job alone. So few trials can be compared, but have no target."""
        name = f"quick/{self.name.partition('/')[2]}"
        return replace(self, name=name, jobs=self.jobs[:1], target=Target(ideal=self.target.ideal))


def _of(function: Callable[[list[Any]], Any]) -> Callable[[str], Statistic]:
    return lambda figure: lambda outcomes: float(function([each[figure] for each in outcomes]))


median, mean, worst, total = _of(np.median), _of(np.mean), _of(np.max), _of(np.sum)


def only(figure: str) -> Statistic:
    """The figure of a case that has one trial."""
    return lambda outcomes: float(outcomes[0][figure])


def is_named(name: str, words: Iterable[str]) -> bool:
    """A word names a case if it is a part of its path, as `flawed` is of accuracy/flawed/good."""
    return any(f"/{word.strip('/')}/" in f"/{name}/" for word in words)
