"""The settings of each stage. They import nothing heavy, so a config can be checked at once."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from ccpipe.identification.priors import Priors
from ccpipe.model.family import FAMILIES
from ccpipe.model.formula import Formula, variable_of
from ccpipe.settings import Settings, unknown

Activation = Literal[
    "relu", "leaky_relu", "tanh", "rrelu", "silu", "sin", "gelu", "selu", "sigmoid", "softplus"
]
LEAKS: dict[str, float] = {"relu": 0.0, "leaky_relu": 0.01}
"""The slope below zero of each activation that the compiled trainer handles."""


class DerivativeSettings(Settings):
    method: Literal[
        "auto", "exact", "finite_difference", "savitzky_golay", "spline", "smoothing_spline"
    ] = "auto"
    """`auto` takes exact values where the record has them, and a smoothing spline elsewhere."""
    degree: int | None = Field(None, ge=2, le=9)
    """Of the local polynomial (default 4) or of the interpolating spline (default 7)."""
    window: int = Field(11, ge=3, le=1001)
    """Samples in a Savitzky–Golay window."""
    cutoff: float | None = Field(None, ge=2)
    """The period, in samples, that a smoothing spline halves. Unset, the data choose it."""


class EdgeSettings(Settings):
    kind: Literal["none", "linear"] = "linear"
    window: float = Field(0.1, gt=0, le=1)
    """The share of the training range to which each line is fitted."""
    trim: float = Field(0.002, ge=0, lt=0.5)
    """For a curve that multiplies ẋ, the share of the evidence left beyond each edge's start."""


class PolySettings(Settings):
    method: Literal["poly"] = "poly"
    degree: int = Field(10, ge=1, le=30)


class SindySettings(Settings):
    method: Literal["sindy"] = "sindy"
    degree: int = Field(10, ge=1, le=30)
    threshold: float = Field(1e-5, ge=0)
    """A term is dropped when its RMS is below this share of the RMS of m·ẍ."""


class NetworkSettings(Settings):
    method: Literal["nn"] = "nn"
    width: int = Field(100, ge=1, le=2000)
    depth: int = Field(2, ge=1, le=16)
    """Hidden layers."""
    activation: Activation = "relu"
    epochs: PositiveInt = 20_000
    target_loss: float = Field(1e-7, ge=0)
    """Training stops once the loss is this small."""
    rate: PositiveFloat = 3e-3
    final_rate: PositiveFloat | None = 1e-6
    """The rate falls to this along a cosine. If null, it stays constant."""
    scale: bool = True
    """Train on unit-free variables, beside a straight line that is solved exactly."""
    gauge_weight: float = Field(0.0, ge=0)
    """The weight of a penalty on restoring(0)², in the velocity family."""
    seed: int = Field(0, ge=0)
    trainer: Literal["auto", "compiled", "torch"] = "auto"
    device: str = Field("cpu", pattern=r"^(cpu|mps|cuda(:\d+)?)$")

    @property
    def compiled(self) -> bool:
        fits = self.depth == 2 and self.activation in LEAKS and self.device == "cpu"
        return fits and self.trainer != "torch"

    @model_validator(mode="after")
    def _check_trainer(self) -> Self:
        if self.trainer == "compiled" and not self.compiled:
            raise ValueError(
                "the compiled trainer needs depth 2, relu or leaky_relu, and the cpu. "
                "Use trainer: auto."
            )
        return self


class OwnTerm(Settings):
    """A user's addition to the dictionary of laws. A weight is fitted to multiply it."""

    curve: Literal["damping", "restoring"]
    formula: str
    parameters: dict[str, float | tuple[float, float]] = {}
    """Each is a fixed number, or the range [low, high] within which it is fitted."""
    name: str | None = None

    @property
    def variable(self) -> str:
        return variable_of(self.formula)

    @model_validator(mode="after")
    def _check_formula(self) -> Self:
        variable = "x" if self.curve == "restoring" else self.variable
        Formula(self.formula, variable, tuple(self.parameters))
        for name, given in self.parameters.items():
            if isinstance(given, tuple) and not given[0] < given[1]:
                raise ValueError(f"the range of {name} must run from low to high.")
        return self


def _as_mapping(given: Any) -> Any:
    return {"method": given} if isinstance(given, str) else given


PlainMethod = Annotated[
    PolySettings | SindySettings | NetworkSettings,
    Field(discriminator="method"),
    BeforeValidator(_as_mapping),
]


class LawSettings(Settings):
    method: Literal["law"] = "law"
    terms: list[OwnTerm] = []
    start: PlainMethod | None = None
    """A method whose curves are found first, and then refitted."""


class SplineSettings(Settings):
    method: Literal["spline"] = "spline"
    intervals: int = Field(32, ge=6, le=200)
    """They only limit the detail: the data choose the smoothness."""
    start: PlainMethod | None = None
    """A method whose curves are found first, and then refined."""


class AutoSettings(Settings):
    method: Literal["auto"] = "auto"
    terms: list[OwnTerm] = []

    @property
    def rivals(self) -> "list[MethodSettings]":
        """The simplest first. `law` is a sparse fit over more terms than `sindy` has."""
        return [LawSettings(terms=self.terms), SplineSettings(), PolySettings(), NetworkSettings()]


MethodSettings = (
    PolySettings | SindySettings | NetworkSettings | LawSettings | SplineSettings | AutoSettings
)
METHODS = ["auto", "poly", "sindy", "nn", "law", "spline"]


def _check_method(given: Any) -> Any:
    given = _as_mapping(given)
    if isinstance(given, dict) and str(given.get("method")) not in METHODS:
        raise ValueError(unknown("method", given.get("method"), METHODS))
    return given


AnyMethod = Annotated[MethodSettings, Field(discriminator="method"), BeforeValidator(_check_method)]
"""A method's name, or a mapping of its name and settings."""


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
    """Whether to leave out what comes before the release in a free decay."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        for term in getattr(self.method, "terms", ()):
            wanted = "velocity" if term.variable == "v" else "position"
            if term.curve == "damping" and self.family not in ("auto", wanted):
                raise ValueError(
                    f"the term {term.formula!r} is damping in {term.variable}, which only the "
                    f"{wanted} family has."
                )
        return self

    def options(self) -> list[Self]:
        """Each way to settle what is `auto`, the simplest first."""
        methods = self.method.rivals if isinstance(self.method, AutoSettings) else [self.method]
        families = [name for name in ("velocity", "position") if self.priors.suit(FAMILIES[name])]
        families = families if self.family == "auto" else [self.family]
        return [
            self.model_copy(update={"method": method, "family": family})
            for method in methods
            for family in families
        ]
