"""Whether a fit reached its minimum."""

from typing import NamedTuple


class Convergence(NamedTuple):
    converged: bool
    reason: str
    """Why the descent stopped."""
    iterations: int = 0


UNFITTED = Convergence(False, "it has not been fitted")
SOLVED = Convergence(True, "the method has no descent that could stop short")
