"""What a fit has to say beside its model."""

from typing import NamedTuple


class FitWarning(NamedTuple):
    code: str
    message: str
    """What was found, and what to do or measure next."""
