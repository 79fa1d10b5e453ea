"""What the user knows of the curves beforehand."""

from typing import Self

from pydantic import ConfigDict, model_validator

from ccpipe.errors import InputError
from ccpipe.model.formula import Formula, with_free_names
from ccpipe.model.terms import Family, Term
from ccpipe.settings import Settings


class Priors(Settings):
    """Every method meets them exactly."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    odd: list[str] = []
    """Curves: damping, restoring or, of several coordinates, the name of any one."""
    even: list[str] = []
    """Likewise."""
    centre: float = 0.0
    """The x about which a curve of x is odd or even."""
    dissipative: bool = False
    """Whether the damping only ever takes energy out."""
    damping: str | None = None
    """A curve that is known, as a formula in x or v. Any other name in it is a number to fit."""
    restoring: str | None = None
    """Likewise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if both := set(self.odd) & set(self.even):
            raise ValueError(f"the {both.pop()} curve cannot be both odd and even.")
        if len(known := self.known) == 2 and not self.with_unknown_numbers:
            raise ValueError("both curves are known, which leaves nothing to identify.")
        if both := known.keys() & {*self.odd, *self.even}:
            raise ValueError(f"the {both.pop()} curve is known, so it takes no other prior.")
        if "restoring" in known and known["restoring"].variable != "x":
            raise ValueError("the restoring curve is a formula in x.")
        return self

    @property
    def known(self) -> dict[str, Formula]:
        texts: dict[str, str | None] = {"damping": self.damping, "restoring": self.restoring}
        return {curve: with_free_names(text) for curve, text in texts.items() if text}

    @property
    def with_unknown_numbers(self) -> dict[str, Formula]:
        return {curve: formula for curve, formula in self.known.items() if formula.parameters}

    def parity(self, term: Term) -> int:
        """1 for an even curve, −1 for an odd one, and 0 if neither is known."""
        return (term.curve in self.even) - (term.curve in self.odd)

    def centre_of(self, term: Term) -> float:
        return self.centre if term.argument == "x" else 0.0

    def dissipates(self, term: Term) -> bool:
        return self.dissipative and not term.is_spring

    @property
    def fix_constant(self) -> bool:
        """Whether they leave no constant free to move between the curves."""
        return bool(self.odd or self.dissipative or self.known)

    @property
    def settle_damping(self) -> bool:
        """Whether they say which variable all the damping is a function of."""
        return "damping" in (*self.known, *self.odd, *self.even)

    def suit(self, family: Family) -> bool:
        """Whether a family's damping can be what they say. Even friction is no damping at all."""
        term = family.term("damping")
        if "damping" in self.known:
            return self.known["damping"].variable == term.argument
        return self.parity(term) != (1 if term.argument == "v" else -1)

    def check(self, family: Family) -> None:
        if not self.suit(family):
            raise InputError(
                f"The prior on the damping does not suit the {family.name} family, "
                f"{family.equation}. Friction is odd in v, and a factor of ẋ is even in x."
            )
