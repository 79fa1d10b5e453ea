"""The settings of the paper's methods, and of edges. They import nothing heavy."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from ccpipe.settings import Settings

Activation = Literal[
    "relu", "leaky_relu", "tanh", "rrelu", "silu", "sin", "gelu", "selu", "sigmoid", "softplus"
]


LEAKS: dict[str, float] = {"relu": 0.0, "leaky_relu": 0.01}
"""The slope below zero of each activation that is two straight lines."""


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
    """Units a layer."""
    depth: int = Field(2, ge=1, le=16)
    """Hidden layers."""
    activation: Activation = "relu"
    epochs: PositiveInt = 20_000
    """The most steps of full-batch Adam."""
    target_loss: float = Field(1e-7, ge=0)
    """Training stops once the loss is this small."""
    rate: PositiveFloat = 3e-3
    """Adam's learning rate."""
    final_rate: PositiveFloat | None = 1e-6
    """The rate falls to this along a cosine. If null, it stays constant."""
    scale: bool = True
    """Train on unit-free variables, beside a straight line that is solved exactly."""
    gauge_weight: float = Field(0.0, ge=0)
    """The weight of a penalty on restoring(0)², in the velocity family."""
    seed: int = Field(0, ge=0)
    """For the first weights."""
    trainer: Literal["auto", "compiled", "torch"] = "auto"
    device: str = Field("cpu", pattern=r"^(cpu|mps|cuda(:\d+)?)$")
    """Or `cuda`, `cuda:N` or `mps`, which need torch."""

    @property
    def compiled(self) -> bool:
        return self.device == "cpu" and self.trainer != "torch"

    @property
    def walks(self) -> bool:
        """Whether one kernel trains it from first to last."""
        return self.compiled and self.depth == 2 and self.activation in LEAKS

    @property
    def trainer_module(self) -> str:
        name = "walk" if self.walks else "node" if self.compiled else "torch"
        return f"ccpipe.regression.nn.{name}_trainer"

    @model_validator(mode="after")
    def _check_trainer(self) -> Self:
        if self.trainer == "compiled" and not self.compiled:
            raise ValueError("the compiled trainer needs the cpu. Use trainer: auto.")
        return self


def as_mapping(given: Any) -> Any:
    return {"method": given} if isinstance(given, str) else given


PlainMethod = Annotated[
    PolySettings | SindySettings | NetworkSettings,
    Field(discriminator="method"),
    BeforeValidator(as_mapping),
]
