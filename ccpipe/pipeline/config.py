"""The workflow's config, typed. config/config.yaml explains each key."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from ccpipe.paper.charts.settings import FigureSettings
from ccpipe.paper.studies.recipe import Noise
from ccpipe.paper.systems.catalogue import Entry, catalogue
from ccpipe.paper.systems.excitation import Drawn, Excitation
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.records.options import ColumnKey, Options
from ccpipe.records.sweep_options import SweepOptions
from ccpipe.regression.priors import Priors
from ccpipe.regression.settings import Activation, EdgeSettings, SindySettings
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.method_settings import AnyMethod, AutoSettings
from ccpipe.selection.settings import (
    Band,
    Constraints,
    CoordinateChoice,
    FitSettings,
    MemoryChoice,
    Texts,
)
from ccpipe.selection.steering import as_model_text
from ccpipe.settings import Settings, unknown

Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]*$", max_length=80)]
"""It becomes a folder's name."""
OWN_EQUATIONS = ("equations", "outputs", "parameters")
STEERING = ("require", "exclude", "refit")
Friction = Literal["smooth", "sticking"]


class Method(Settings):
    identify: AnyMethod
    edges: EdgeSettings | None = None
    gauge: Literal["damping", "restoring"] = "restoring"
    priors: Priors = Priors()


class Protocol(Settings):
    """How a known system is recorded and fitted."""

    methods: list[Name] = Field(min_length=1)
    duration: PositiveFloat = 40.0
    samples: int = Field(500, ge=30, le=10_000_000)
    noise: Noise = Noise()
    derivatives: DerivativeSettings = DerivativeSettings(method="exact")
    family: Literal["known", "auto", "position", "velocity"] = "known"
    mass: Literal["known", "estimated"] = "known"


class OneSystem(Protocol):
    system: Name
    parameters: dict[str, Drawn] = {}
    friction: Friction | None = None
    training: Excitation | None = None
    validation: Excitation | None = None

    def entry(self, systems: dict[str, Entry]) -> Entry:
        """The named system, with what is given here in place of its own."""
        entry = systems[self.system]
        given = {name: getattr(self, name) for name in ("friction", "training", "validation")}
        changes = {name: value for name, value in given.items() if value is not None}
        return entry.model_copy(
            update={**changes, "parameters": entry.parameters | self.parameters}
        )


class Study(OneSystem):
    systems: PositiveInt = 30
    runs: PositiveInt = 30
    batch: PositiveInt = 30


class Example(OneSystem):
    compare_families: Name | None = None
    unconstrained_sindy: SindySettings | None = None


class Catalogue(Protocol):
    systems: list[Name] | None = Field(None, min_length=1)
    friction: list[Friction] = Field(["smooth"], min_length=1)
    compare_families: Name | None = None


class Architecture(Settings):
    example: Name
    method: Name
    width: list[Annotated[int, Field(ge=1, le=2000)]] = []
    depth: list[Annotated[int, Field(ge=1, le=16)]] = []
    activation: list[Activation] = []


class Columns(Settings):
    time: ColumnKey | None = None
    rate: PositiveFloat | None = None
    position: ColumnKey | list[ColumnKey] | None = None
    force: ColumnKey | list[ColumnKey] | None = None
    velocity: ColumnKey | list[ColumnKey] | None = None
    acceleration: ColumnKey | list[ColumnKey] | None = None
    base: ColumnKey | None = None
    base_acceleration: ColumnKey | None = None
    inputs: dict[str, ColumnKey] = {}
    run: int | str | list[int] | None = None
    degrees: bool = False
    time_scale: float | None = None
    position_scale: float = 1.0
    force_scale: float = 1.0
    window: tuple[float, float] | None = None
    decimal: Literal["point", "comma"] | None = None

    @property
    def options(self) -> dict[str, Any]:
        """What is given of the keywords of `ccpipe.read`."""
        return self.model_dump(include=set(Columns.model_fields), exclude_unset=True)

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        Options(**self.options)
        return self


def _as_sweep(given: Any) -> Any:
    """true stands for a sweep whose headings say all."""
    given = ({} if given else None) if isinstance(given, bool) else given
    if isinstance(given, dict):
        SweepOptions.parse(given)
    return given


SweepColumns = Annotated[dict[str, Any] | None, BeforeValidator(_as_sweep)]
"""The keywords of `ccpipe.read_sweep`."""


class File(Columns):
    """Its own options take the place of the entry's."""

    path: str
    name: str | None = None
    sweep: SweepColumns = None

    @property
    def location(self) -> Path:
        return location_of(self.path)


def location_of(path: str) -> Path:
    return Path(os.path.expandvars(path)).expanduser()


def _as_files(given: Any) -> Any:
    entries = given if isinstance(given, list) else [given]
    return [{"path": entry} if isinstance(entry, str) else entry for entry in entries]


class Rig(Columns):
    """What is known of a user's rig."""

    family: Literal["auto", "position", "velocity"] = "auto"
    mass: PositiveFloat | None = None
    derivatives: DerivativeSettings = DerivativeSettings()
    priors: Priors = Priors()
    memory: MemoryChoice | None = None
    instruments: InstrumentChoice = "auto"
    coordinates: CoordinateChoice | None = None
    equations: Texts | None = None
    outputs: Texts | None = None
    parameters: Constraints = {}
    require: Texts = []
    exclude: Texts = []
    start: str | None = None
    refit: bool = False
    imposed: bool = False
    init_samples: int = Field(50, ge=2)

    @property
    def fitting(self) -> dict[str, Any]:
        """What every method is told."""
        names = ("family", "mass", "priors", "memory", "instruments", "coordinates")
        found = {name: getattr(self, name) for name in (*names, *OWN_EQUATIONS, *STEERING)}
        # A job reruns if the model's contents change, and not its path.
        return found | {"start": as_model_text(self.start and location_of(self.start))}


class CampaignEntry(Rig):
    sheet: str | None = None
    files: Annotated[list[str], BeforeValidator(lambda g: [g] if isinstance(g, str) else g)] = []
    pattern: str | None = None
    conditions: dict[str, float | str] = {}
    method: AnyMethod = AutoSettings()
    batch: PositiveInt = 16

    @model_validator(mode="after")
    def _check_runs(self) -> Self:
        if not (self.sheet or self.files):
            raise ValueError("give a sheet, or files.")
        FitSettings.parse({"method": self.method, **self.fitting}, "method").for_campaign()
        return self


class Measurement(Rig):
    training: Annotated[list[File], BeforeValidator(_as_files)] = Field(min_length=1)
    validation: Annotated[list[File], BeforeValidator(_as_files)] = []
    skip_if_missing: bool = False
    methods: list[AnyMethod] = Field([AutoSettings()], min_length=1)
    edges: EdgeSettings | None = None
    sweep: SweepColumns = None
    band: Band | None = None

    def sweep_of(self, file: File) -> dict[str, Any] | None:
        """A file is a record among sweeps if it says sweep: false."""
        if "sweep" not in file.model_fields_set:
            return self.sweep
        return None if file.sweep is None else (self.sweep or {}) | file.sweep

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        files: list[Columns] = [self, *self.training, *self.validation]
        if self.imposed and any(each.base or each.base_acceleration for each in files):
            raise ValueError("the motion cannot be imposed and also come from a moving base.")
        for method in self.methods:
            FitSettings.parse({"method": method, **self.fitting}, "methods")
        return self

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        if len({each.method for each in self.methods}) < len(self.methods):
            raise ValueError(
                "a method is listed twice. Give each variant a record entry of its own."
            )
        return self


class Config(Settings):
    seed: int = Field(0, ge=0)
    methods: dict[Name, Method] = {}
    systems: dict[Name, Entry] = {}
    examples: dict[Name, Example] = {}
    studies: dict[Name, Study] = {}
    catalogue: Catalogue | None = None
    architecture: Architecture | None = None
    records: dict[Name, Measurement] = {}
    campaigns: dict[Name, CampaignEntry] = {}
    figures: FigureSettings = FigureSettings()

    @property
    def known_systems(self) -> dict[str, Entry]:
        return catalogue() | self.systems

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_sections(cls, given: Any) -> Any:
        """A section whose entries are all commented out reads as null."""
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for section in ("examples", "studies"):
            for name, experiment in getattr(self, section).items():
                self._check_methods(f"{section}.{name}", experiment)
                self._check_system(f"{section}.{name}", experiment)
        if self.catalogue:
            self._check_methods("catalogue", self.catalogue)
            for name in self.catalogue.systems or ():
                _require("catalogue.systems", "system", name, self.known_systems)
                _require_runs(f"systems.{name}", self.known_systems[name])
        if self.architecture:
            _require("architecture.example", "example", self.architecture.example, self.examples)
            networks = {k: v for k, v in self.methods.items() if v.identify.method == "nn"}
            _require("architecture.method", "network method", self.architecture.method, networks)
        return self

    def _check_methods(self, place: str, protocol: Protocol) -> None:
        if "stages" in protocol.methods:
            raise ValueError(f"{place}.methods: 'stages' names a folder of results. Rename it.")
        for method in protocol.methods:
            _require(f"{place}.methods", "method", method, self.methods)
        if method := getattr(protocol, "compare_families", ""):
            _require(f"{place}.compare_families", "method", method, self.methods)

    def _check_system(self, place: str, experiment: OneSystem) -> None:
        _require(f"{place}.system", "system", experiment.system, self.known_systems)
        known = self.known_systems[experiment.system].parameters
        for parameter in experiment.parameters:
            _require(f"{place}.parameters", "parameter", parameter, known)
        _require_runs(place, experiment.entry(self.known_systems))


def _require(place: str, kind: str, name: str, known: dict[str, Any]) -> None:
    if name not in known:
        raise ValueError(f"{place}: {unknown(kind, name, list(known))}")


def _require_runs(place: str, entry: Entry) -> None:
    for purpose in ("training", "validation"):
        if getattr(entry, purpose) is None:
            raise ValueError(f"{place}: `{purpose}` is missing. Give its force, x0 and v0.")
