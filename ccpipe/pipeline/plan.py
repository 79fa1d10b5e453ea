"""From a config to experiments, which hold exactly what each stage's result depends on."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from ccpipe.errors import InputError
from ccpipe.paper.studies.recipe import Recipe
from ccpipe.paper.systems.catalogue import Entry, catalogue
from ccpipe.pipeline.config import (
    Catalogue,
    Config,
    File,
    Measurement,
    Method,
    OneSystem,
    Protocol,
)
from ccpipe.pipeline.fingerprint import SEARCH, digest_of
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.records.finding import files_at
from ccpipe.regression.settings import EdgeSettings, NetworkSettings
from ccpipe.selection.method_settings import MethodSettings
from ccpipe.selection.settings import FitSettings

Purpose = Literal["training", "validation"]
PURPOSES: tuple[Purpose, ...] = ("training", "validation")


@dataclass(frozen=True)
class Fitting:
    method: MethodSettings
    edges: EdgeSettings | None
    options: dict[str, Any]
    """The other fields of FitSettings. A known system fills in the rest."""

    @property
    def on_gpu(self) -> bool:
        network = getattr(self.method, "start", None) or self.method
        return getattr(network, "device", "cpu") != "cpu"

    @property
    def chooses(self) -> bool:
        return "auto" in (self.method.method, self.options.get("family"))

    @property
    def modules(self) -> list[str]:
        """The modules that this fit imports only when it runs."""
        used = [self.method, *getattr(self.method, "rivals", [])]
        used += [start for each in used if (start := getattr(each, "start", None))]
        names: list[str] = [each.method for each in used if each.method in ("poly", "sindy")]
        modules = [f"ccpipe.regression.{name}" for name in names]
        for network in (each for each in used if isinstance(each, NetworkSettings)):
            modules += ["ccpipe.regression.nn.method", network.trainer_module]
        if self.chooses or self.method.method in ("law", "spline"):
            modules += SEARCH
        elif self.options.get("equations"):
            modules.append("ccpipe.selection.coupled.choice")
        return modules


@dataclass(frozen=True)
class Experiment:
    batches: list[list[dict[Purpose, Any]]]
    """Each batch's cases: for each purpose, a Recipe or the files to read."""
    derivatives: DerivativeSettings
    fittings: dict[str, Fitting]
    family_fitting: Fitting | None = None
    init_samples: int = 0
    find_release: bool = False
    apart: bool = False
    """Whether a record's x, v and a may be of different points."""
    saturates: bool = False
    is_whole: bool = False
    """Whether one job reads, fits and scores it, as a sweep or a band needs."""


def plan(config: Config) -> dict[str, Experiment]:
    """Each experiment, by its folder under results/."""
    experiments = {}
    for name, study in config.studies.items():
        cases = [_case(config, study, str(n), n, study.runs) for n in range(study.systems)]
        batches = [
            cases[first : first + study.batch] for first in range(0, len(cases), study.batch)
        ]
        experiments[f"studies/{name}"] = _simulated(config, study, batches)
    for name, example in config.examples.items():
        experiments[f"examples/{name}"] = _simulated(
            config, example, [[_case(config, example, name)]]
        )
    if config.catalogue:
        for friction in config.catalogue.friction:
            if cases := list(_catalogue_cases(config, config.catalogue, friction)):
                experiments[f"catalogue/{friction}"] = _simulated(config, config.catalogue, [cases])
    for name, measurement in config.records.items():
        files = [*measurement.training, *measurement.validation]
        missing = [file.location for file in files if _is_missing(file)]
        if not missing:
            experiments[f"records/{name}"] = _measured(name, measurement)
        elif not measurement.skip_if_missing:
            raise InputError(f"config: records.{name}: {missing[0]}: no such file. Check the path.")
    return experiments


def architectures(config: Config) -> Iterator[tuple[str, Any, MethodSettings]]:
    """What is varied, its value, and the network's settings."""
    if config.architecture:
        base = config.methods[config.architecture.method].identify
        for varied in ("width", "depth", "activation"):
            for value in getattr(config.architecture, varied):
                changes = {varied: value, "trainer": "auto", "device": "cpu"}
                yield varied, value, base.model_copy(update=changes)


def _case(
    config: Config, experiment: OneSystem, name: str, number: int = 0, runs: int = 1
) -> dict[Purpose, Recipe]:
    return _recipes(config, experiment, experiment.entry(config.known_systems), name, number, runs)


def _catalogue_cases(
    config: Config, settings: Catalogue, friction: str
) -> Iterator[dict[Purpose, Recipe]]:
    for name in settings.systems or catalogue():
        entry = config.known_systems[name].model_copy(update={"friction": friction})
        if friction == "sticking" and "sign(" not in entry.damping:
            continue
        yield _recipes(config, settings, entry, name)


def _recipes(
    config: Config, protocol: Protocol, entry: Entry, name: str, number: int = 0, runs: int = 1
) -> dict[Purpose, Recipe]:
    exact = protocol.derivatives.method == "exact"
    own: dict[Purpose, dict[str, Any]] = {
        "training": {"noise": protocol.noise, "exact_derivatives": exact},
        "validation": {"runs": runs},
    }
    return {
        purpose: Recipe(
            name=name,
            seed=config.seed,
            number=number,
            purpose=purpose,
            system=entry.system,
            excitation=getattr(entry, purpose),
            duration=protocol.duration,
            samples=protocol.samples,
            **own[purpose],
        )
        for purpose in PURPOSES
    }


def _simulated(
    config: Config, protocol: Protocol, batches: list[list[dict[Purpose, Any]]]
) -> Experiment:
    def fitting(method: Method, family: str) -> Fitting:
        options: dict[str, Any] = {"gauge": method.gauge, "priors": method.priors}
        if family != "known":
            options["family"] = family
        if protocol.mass == "estimated":
            options["mass"] = None
        return Fitting(method.identify, method.edges, options)

    fittings = {name: fitting(config.methods[name], protocol.family) for name in protocol.methods}
    compared = getattr(protocol, "compare_families", None)
    family_fitting = fitting(config.methods[compared], "known") if compared else None
    return Experiment(batches, protocol.derivatives, fittings, family_fitting)


def _measured(name: str, entry: Measurement) -> Experiment:
    files = [*entry.training, *entry.validation]
    is_whole = bool(entry.band) or any(entry.sweep_of(each) is not None for each in files)
    case = {
        purpose: {
            "name": name,
            "options": entry.options,
            "imposed": entry.imposed,
            "files": [
                each | ({"sweep": entry.sweep_of(file)} if is_whole else {})
                for file in getattr(entry, purpose) or entry.training
                for each in _identities(file)
            ],
        }
        for purpose in PURPOSES
    }
    options = entry.fitting | ({"band": entry.band} if entry.band else {})
    fittings = {str(m.method): Fitting(m, entry.edges, options) for m in entry.methods}
    windowed = any(each.window for each in (entry, *entry.training))
    own = FitSettings.parse({"method": entry.methods[0], **entry.fitting}, name)
    reading = not windowed, own.asks_for_coupling, own.saturates, is_whole
    return Experiment([[case]], entry.derivatives, fittings, None, entry.init_samples, *reading)


def _identities(file: File) -> Iterator[dict[str, Any]]:
    """Of the file, or of each in a folder or a glob."""
    paths = files_at(file.location)
    for path in paths:
        name = f"{file.name}, {path.name}" if file.name and paths[1:] else file.name or path.name
        yield {"path": str(path), "options": file.options, "name": name, "sha256": digest_of(path)}


def _is_missing(file: File) -> bool:
    try:
        return not files_at(file.location)[0].is_file()
    except InputError:
        return True
