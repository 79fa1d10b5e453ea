"""What `identify` can be told. This imports nothing heavy, so a config is checked at once."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from ccpipe.errors import InputError
from ccpipe.model.dynamics import MOST_COORDINATES, Dynamics, dynamics_of
from ccpipe.model.machine import MACHINES
from ccpipe.model.model import Model
from ccpipe.model.terms import FAMILIES
from ccpipe.model.wishes import INSTRUMENT_KINDS, Wishes
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.records.record import Record
from ccpipe.regression.priors import Priors
from ccpipe.regression.settings import (
    EdgeSettings,
    NetworkSettings,
    PolySettings,
    SindySettings,
)
from ccpipe.selection.conflicts import check_together
from ccpipe.selection.instrument_settings import InstrumentChoice, KnownInstruments
from ccpipe.selection.method_settings import AnyMethod, AutoSettings, LawSettings, OwnTerm
from ccpipe.selection.steering import (
    MEMORIES,
    OF_NO_LAW,
    SPLINE,
    as_model_text,
    is_of_a_part,
    model_of_text,
    wishes_of,
    with_implications,
)
from ccpipe.settings import Settings, unknown


class Reach(NamedTuple):
    """What a fit may hold beyond the two curves of a family."""

    memory: str = "none"
    curves: bool = False
    """The other family's damping, and a spring to the ground."""

    @property
    def needs_memory(self) -> bool:
        return self.memory not in ("auto", "none")


def _check_memory(given: Any) -> Any:
    """Bouc-Wen and LuGre may be spelled as in print."""
    name = re.sub(r"[-–\s]", "_", str(given).lower())
    if name not in (known := ["auto", "none", *MEMORIES]):
        raise ValueError(unknown("memory law", given, known))
    return name


MemoryChoice = Annotated[str, BeforeValidator(_check_memory)]


def _check_coordinates(given: Any) -> Any:
    if given != "auto" and not (str(given).isdecimal() and 1 <= int(given) <= MOST_COORDINATES):
        raise ValueError(
            f"give auto, or a number up to the limit of {MOST_COORDINATES}, not {given!r}."
        )
    return given if given == "auto" else int(given)


CoordinateChoice = Annotated[Literal["auto"] | int, BeforeValidator(_check_coordinates)]


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Texts = Annotated[list[str], BeforeValidator(_as_list)]
Constraints = dict[str, float | tuple[float | None, float | None]]
"""By the name that a report prints: the value of one that is fixed, or the bounds of one."""


def _as_band(given: Any) -> Any:
    """A command line spells it as 50:120."""
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise ValueError(f"give two frequencies, as in 50:120, not {given!r}.") from None
    if not 0 <= low < high < math.inf:
        raise ValueError(f"it must run from a low frequency to a high one, not {given!r}.")
    return low, high


Band = Annotated[tuple[float, float], BeforeValidator(_as_band)]


class FitSettings(Settings):
    """Everything that `identify` can be told."""

    family: Literal["auto", "position", "velocity"] = "auto"
    method: AnyMethod = AutoSettings()
    mass: PositiveFloat | None = None
    gauge: Literal["damping", "restoring"] = "damping"
    derivatives: DerivativeSettings = DerivativeSettings()
    edges: EdgeSettings | None = None
    """Unset, a network gets linear edges and other curves none."""
    priors: Priors = Priors()
    find_release: bool = True
    """Whether to leave out lifts, catches and disturbances, and to look for a random drive."""
    memory: MemoryChoice | None = None
    """auto, none or a law. Unset, it is auto, unless a family or one of the paper's methods is."""
    instruments: InstrumentChoice = "auto"
    coordinates: CoordinateChoice | None = None
    """auto or a number. Unset, it is auto, unless the other settings ask for two curves alone."""
    equations: Texts | None = None
    outputs: Texts | None = None
    """What each sensor reads, as an expression in the equations' variables."""
    parameters: Constraints = {}
    require: Texts = []
    exclude: Texts = []
    """Laws and instruments, by name. "spline" stands for any curve of no assumed form."""
    start: Annotated[str | None, BeforeValidator(as_model_text)] = Field(None, repr=False)
    """An earlier model to search on from: a Model, a Fit or a file. It is kept as its JSON."""
    refit: bool = False
    """Whether to keep the laws of that model, and fit only their numbers and the instruments."""
    band: Band | None = None
    """The frequencies to fit and to score, in cycles per unit of time."""
    time_limit: PositiveFloat | None = None
    """Seconds, after which the search stops and the best model so far is finished."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in_what_wishes_imply(cls, given: Any) -> Any:
        return with_implications(given) if isinstance(given, dict) else given

    @property
    def earlier(self) -> Model | None:
        return model_of_text(self.start) if self.start else None

    @property
    def wishes(self) -> Wishes:
        of_equations = self._of_equations
        numbers = {n: v for n, v in self.parameters.items() if n not in of_equations}
        return wishes_of(numbers, self.require, self.exclude, self.memory, self.refit)

    @property
    def _of_equations(self) -> Constraints:
        """The numbers that are set in the equations themselves, and not in a curve or memory."""
        words = {*re.findall(r"\w+", " ".join((*(self.equations or ()), *(self.outputs or ()))))}
        own = (n for n in self.parameters if n in words or not is_of_a_part(n))
        return {name: self.parameters[name] for name in own if self.equations}

    @property
    def wishes_for_laws(self) -> set[str]:
        """Those that are about a law of a curve, or about one of its numbers."""
        wishes = self.wishes
        of_others = {*INSTRUMENT_KINDS, *OF_NO_LAW, *MEMORIES, *wishes.of_memory}
        return {*wishes.required, *wishes.bounds} - of_others

    @property
    def may_have_splines(self) -> bool:
        """Whether `auto` may choose curves of no assumed form, which hold no law to wish for."""
        of_laws = self.wishes_for_laws or self.wishes.of_memory or {*self.require} & {*MEMORIES}
        ruled_out = of_laws or self.refit or self.priors.with_unknown_numbers
        return isinstance(self.method, AutoSettings) and not (ruled_out or SPLINE in self.exclude)

    @property
    def lines(self) -> tuple[str, ...]:
        """The equations, then a line for each number that is fixed or bounded."""
        found = list(self.equations or ())
        for name, given in self._of_equations.items():
            if not isinstance(given, tuple):
                found.append(f"{name} = {given!r}")
                continue
            bounds = zip(given, "><", strict=True)
            found += [
                f"{name} {s} {end!r}" for end, s in bounds if end is not None and math.isfinite(end)
            ]
        return tuple(found)

    def dynamics_for(self, records: Sequence[Record]) -> Dynamics:
        inputs = dict.fromkeys(name for record in records for name in record.inputs)
        return dynamics_of(self.lines, tuple(self.outputs or ()), tuple(inputs))

    @property
    def own_terms(self) -> list[OwnTerm]:
        return getattr(self.method, "terms", [])

    @property
    def asks_for_coupling(self) -> bool:
        return bool(self.equations) or self.coordinates not in (None, "auto", 1)

    @property
    def saturates(self) -> bool:
        """Whether the user's equations hold a switch that could keep a reading at a limit."""
        texts = (*(self.equations or ()), *(self.outputs or ()))
        return any(re.search(r"\b(if|min|max)\b", text) for text in texts)

    @property
    def seeks_modes(self) -> bool:
        """Whether one sensor may be given several coordinates."""
        if self.coordinates == "auto" or self.needs_one_mass:
            return not self.needs_one_mass
        known = self.priors != Priors() or self.own_terms or self.reach.needs_memory
        return self.coordinates is None and not (
            known
            or self.parameters
            or self._names_a_rig
            or isinstance(self.instruments, KnownInstruments)
        )

    @property
    def machine(self) -> str:
        """The name of the required machine, or an empty string."""
        return next((name for name in self.require if name in MACHINES), "")

    @property
    def seeks_machines(self) -> bool:
        """Whether the search may write equations of its own."""
        if self.machine:
            return True
        open_ended = self.method == AutoSettings() and self.family == "auto"
        shaped = self.equations or self.coordinates not in (None, "auto") or self.reach.needs_memory
        return open_ended and not (shaped or self.priors != Priors() or self._names_a_rig)

    @property
    def _names_a_rig(self) -> bool:
        """Whether a start or a wish names particular laws, or their parameters."""
        numbers = self.parameters.keys() - {*OF_NO_LAW}
        return bool(self.start or numbers or {*self.require} - {*INSTRUMENT_KINDS})

    @property
    def memory_sought(self) -> str:
        """The law of memory to search for, or "auto" or "none". Own equations need it asked for."""
        return (self.memory or "none") if self.equations else self.reach.memory

    @property
    def untried(self) -> list[str]:
        """The options that would let a search hold more than these settings do."""
        wider = {
            "--method auto": not isinstance(self.method, AutoSettings),
            "--memory auto": self.memory_sought == "none" and not self.is_plain,
            "--instruments auto": self.instruments == "ideal",
            "--coordinates auto": self.coordinates == 1,
        }
        return [option for option, left in wider.items() if left]

    @property
    def needs_one_mass(self) -> str:
        """Why only a rig of one mass can follow these settings, if that is so."""
        if self.family == "position":
            return (
                "The position family is a form of one mass. Leave it out, or write damping that "
                "depends on a position into your own equations, as f(x)*x'."
            )
        if self.is_plain and not self.equations:
            return (
                f"{self.method.method} fits the curves of given equations, and cannot find which "
                "coordinates are linked. Use auto, law or spline, or write the equations."
            )
        if getattr(self.method, "start", None):
            return "The start that is given refits the two curves of one mass. Leave it out."
        if self.priors.centre:
            return (
                "The centre that is given is a position of one mass. Several coordinates are "
                "measured from their rest, and a curve of your own is odd or even about 0."
            )
        return ""

    def for_campaign(self) -> Self:
        """Only a law has numbers that can follow a trend."""
        if not isinstance(method := self.method, AutoSettings | LawSettings):
            raise InputError(
                f"A campaign follows a law's numbers over the conditions, and {method.method} "
                "gives none. Use the method law or auto, or fit each condition apart."
            )
        if self.machine:
            raise InputError(
                f"A campaign does not search for machines. Fit one run as {self.machine}, and give "
                "that model as the campaign's start."
            )
        if self.band:
            raise InputError("A campaign is fitted to whole records, and takes no band.")
        law = LawSettings(terms=method.terms) if isinstance(method, AutoSettings) else method
        return self.model_copy(update={"method": law})

    def check_coupling(self, imposed: bool = False) -> None:
        """Refuse what has no meaning for several coordinates, or for the user's own equations."""
        if self.needs_one_mass:
            raise InputError(self.needs_one_mass)
        if self.equations and (self.mass or self.coordinates not in (None, "auto")):
            raise InputError(
                "Your equations set the coordinates and the mass. Give a known one as m = 2."
            )
        if self.is_plain and (imposed or self.priors != Priors()):
            raise InputError(
                f"{self.method.method} fits the rates of your equations as they stand, so it takes "
                "neither priors nor an imposed motion. Use the method law or spline."
            )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_together(self)
        return self

    def check_curves_of_one_mass(self) -> None:
        for name in (*self.priors.odd, *self.priors.even, *(each.curve for each in self.own_terms)):
            if name not in (known := ["damping", "restoring"]):
                raise InputError(f"For one mass: {unknown('curve', name, known)}")

    @property
    def is_plain(self) -> bool:
        """Whether the method is one of the paper's, which fit two curves to the equation."""
        return isinstance(self.method, PolySettings | SindySettings | NetworkSettings)

    @property
    def reach(self) -> Reach:
        open_ended = self.family == "auto" and not self.is_plain
        memory = self.memory or ("auto" if open_ended or {*self.require} & {*MEMORIES} else "none")
        memory = "none" if self.is_plain or self.refit else memory
        return Reach(memory, curves=open_ended)

    def options(self) -> list[Self]:
        """Each way to settle what is `auto`, the simplest first."""
        methods = self.method.rivals if isinstance(self.method, AutoSettings) else [self.method]
        if self.memory in MEMORIES or not self.may_have_splines:
            methods = methods[:1]
        elif self.wishes:
            methods = methods[:2]
        families = [name for name in ("velocity", "position") if self.priors.suit(FAMILIES[name])]
        families = families if self.family == "auto" else [self.family]
        families = families[:1] if self.wishes or self.start else families
        return [
            self.model_copy(update={"method": method, "family": family})
            for method in methods
            for family in families
        ]
