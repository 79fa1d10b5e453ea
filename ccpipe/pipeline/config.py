"""The workflow's config, typed. The manual's reference is written from these docstrings."""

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
    """Named settings, for studies, examples and the catalogue."""

    identify: AnyMethod
    """A method's name, or a mapping of `method` and its settings."""
    edges: EdgeSettings | None = None
    """How the curves go on past the data. By default only `nn` gets lines."""
    gauge: Literal["damping", "restoring"] = "restoring"
    """The curve that is 0 at 0 in the velocity family. Records use `damping`."""
    priors: Priors = Priors()


class Protocol(Settings):
    """How a known system is recorded and fitted."""

    methods: list[Name] = Field(min_length=1)
    """Names from the `methods` section."""
    duration: PositiveFloat = 40.0
    samples: int = Field(500, ge=30, le=10_000_000)
    """Of each run."""
    noise: Noise = Noise()
    """Signal-to-noise ratios in dB of the training run's `position` and `force`."""
    derivatives: DerivativeSettings = DerivativeSettings(method="exact")
    """With noise on the position use `auto`, or ẋ and ẍ stay exact."""
    family: Literal["known", "auto", "position", "velocity"] = "known"
    mass: Literal["known", "estimated"] = "known"


class OneSystem(Protocol):
    """What is given here takes the place of the system's own."""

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
    """An experiment on many draws of one system."""

    systems: PositiveInt = 30
    runs: PositiveInt = 30
    """Validation runs for each system."""
    batch: PositiveInt = 30
    """Systems a job."""


class Example(OneSystem):
    """An experiment on one system and one validation run."""

    compare_families: Name | None = None
    """A method that fits both families, to see which predicts."""
    unconstrained_sindy: SindySettings | None = None
    """The `degree` and `threshold` of a SINDy that keeps to no family."""


class Catalogue(Protocol):
    """One experiment on many systems."""

    systems: list[Name] | None = Field(None, min_length=1)
    """By default, the paper's 20."""
    friction: list[Friction] = Field(["smooth"], min_length=1)
    """`sticking` runs only the systems with `sign` in their damping."""
    compare_families: Name | None = None


class Architecture(Settings):
    """Each value in a list trains one network, with that setting alone changed."""

    example: Name
    method: Name
    """An `nn` entry of `methods`."""
    width: list[Annotated[int, Field(ge=1, le=2000)]] = []
    depth: list[Annotated[int, Field(ge=1, le=16)]] = []
    activation: list[Activation] = []


class Columns(Settings):
    """The reading options of the commands. Several sensors or forces are a list."""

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
    """[start, end]."""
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
    """A file, a folder or a glob."""
    name: str | None = None
    """For the tables."""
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
    """Estimated if not given; 1 in a free decay."""
    derivatives: DerivativeSettings = DerivativeSettings()
    priors: Priors = Priors()
    memory: MemoryChoice | None = None
    instruments: InstrumentChoice = "auto"
    """Or `ideal`, or a mapping of what is known."""
    coordinates: CoordinateChoice | None = None
    equations: Texts | None = None
    outputs: Texts | None = None
    parameters: Constraints = {}
    require: Texts = []
    exclude: Texts = []
    start: str | None = None
    """A model file that exists when the workflow begins."""
    refit: bool = False
    imposed: bool = False
    """It holds for the validation files too."""
    init_samples: int = Field(50, ge=2)
    """The samples that set a validation run's start."""

    @property
    def fitting(self) -> dict[str, Any]:
        """What every method is told."""
        names = ("family", "mass", "priors", "memory", "instruments", "coordinates")
        found = {name: getattr(self, name) for name in (*names, *OWN_EQUATIONS, *STEERING)}
        # A job reruns if the model's contents change, and not its path.
        return found | {"start": as_model_text(self.start and location_of(self.start))}


class CampaignEntry(Rig):
    """Many files of one rig."""

    sheet: str | None = None
    """A run sheet. Give this or `files`."""
    files: Annotated[list[str], BeforeValidator(lambda g: [g] if isinstance(g, str) else g)] = []
    """Paths, folders and globs."""
    pattern: str | None = None
    """Conditions from the files' names."""
    conditions: dict[str, float | str] = {}
    """By name, a number or a column for all runs."""
    method: AnyMethod = AutoSettings()
    """`auto` or `law`."""
    batch: PositiveInt = 16
    """The most runs that a job has on average."""

    @model_validator(mode="after")
    def _check_runs(self) -> Self:
        if not (self.sheet or self.files):
            raise ValueError("give a sheet, or files.")
        FitSettings.parse({"method": self.method, **self.fitting}, "method").for_campaign()
        return self


class Measurement(Rig):
    """Your files. Paths start from the working folder; `~` and variables are expanded."""

    training: Annotated[list[File], BeforeValidator(_as_files)] = Field(min_length=1)
    """A path, a folder or a glob; a mapping with options of its own; or a list of these."""
    validation: Annotated[list[File], BeforeValidator(_as_files)] = []
    """The same, to score on. By default, the training files."""
    skip_if_missing: bool = False
    """Leave the entry out, with a notice, if one of its files is missing."""
    methods: list[AnyMethod] = Field([AutoSettings()], min_length=1)
    """The commands' names or mappings, each at most once. Not those of the `methods` section."""
    edges: EdgeSettings | None = None
    sweep: SweepColumns = None
    """`true`, or a mapping of `read_sweep`'s options. A file may have its own, or `false`."""
    band: Band | None = None
    """The lowest and the highest frequency to fit and score."""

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
    """Every section is optional. A name is a letter, then letters, digits, `_` and `-`."""

    seed: int = Field(0, ge=0)
    """The source of every draw of systems, runs and noise."""
    methods: dict[Name, Method] = {}
    systems: dict[Name, Entry] = {}
    """Your own, beside those of the catalogue. One of the same name takes its place."""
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
