"""From the names and the earlier model that a user gives, to wishes that a search can follow."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ccpipe.model import file
from ccpipe.model.curve import Range
from ccpipe.model.element import COUPLING
from ccpipe.model.elements import CURVE_LAWS, MEMORY_LAWS
from ccpipe.model.expression import text_of
from ccpipe.model.machine import MACHINES, OPTIONAL_LAWS
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.model.wishes import INSTRUMENT_KINDS, Wishes
from ccpipe.settings import unknown

SPLINE = "spline"
MEMORIES = [*MEMORY_LAWS, *(law.several for law in MEMORY_LAWS.values() if law.several)]
OF_NO_LAW = (MASS, "delay", "time_constant")
"""The numbers that a model of splines has too."""
_OF_CURVES = [*dict.fromkeys(name for law in CURVE_LAWS for name in (law.weight, *law.inner)), "x0"]
_OF_MEMORY = [*dict.fromkeys(name for law in MEMORY_LAWS.values() for name in law.parameters)]
_STATE = re.compile(r"_z\d*$")
_PLACE = re.compile(r"( in \w+|_z\d*|_ground|_[xv])$")


def as_model_text(given: Any) -> str | None:
    """The JSON of a model, a fit's model, a file or a result's folder, less what no start needs."""
    if given is None or (isinstance(given, str) and given.startswith("{")):
        return given
    if isinstance(given, str | os.PathLike):
        given = file.load(file.model_path(Path(given)))
    if not isinstance(model := getattr(given, "model", given), Model):
        raise ValueError("give a Model, a Fit, or the path of a model.json.")
    bare = {name: replace(curve, band=None) for name, curve in model.curves.items()}
    return file.to_json(replace(model, curves=bare, uncertainty=None, standing=None))


@lru_cache(maxsize=2)
def model_of_text(text: str) -> Model:
    return file.from_json(text, "start")


def with_implications(given: dict[str, Any]) -> dict[str, Any]:
    """The settings, with those filled in that follow from an earlier model or from a wish."""
    found, implied = dict(given), dict[str, Any]()
    if given.get("start") is not None:
        found["start"] = as_model_text(given["start"])
        implied |= {} if given.get("equations") else _layout_of(model_of_text(found["start"]))
    numbers, required = given.get("parameters"), given.get("require") or []
    numbers = numbers if isinstance(numbers, dict) else {}
    required = [required] if isinstance(required, str) else required
    if not (given.get("equations") or implied.get("equations")):
        mass = numbers.get(MASS, numbers.get(f"{MASS}1"))
        implied |= {"mass": mass} if isinstance(mass, int | float) else {}
    laws = {name for name in required if name in MEMORIES} or _memory_named_by(numbers)
    implied |= {"memory": min(laws)} if len(laws) == 1 else {}
    implied |= {"method": SPLINE} if SPLINE in required else {}
    unset = (None, "auto", {"method": "auto"})
    return found | {key: value for key, value in implied.items() if given.get(key) in unset}


def _layout_of(model: Model) -> dict[str, Any]:
    if model.layout == "equations":
        outputs = list(map(text_of, model.dynamics.outputs))
        return {"equations": list(model.dynamics.texts), "outputs": outputs or None}
    if model.is_one_mass:
        return {"family": "position"} if model.family == "position" else {}
    return {"coordinates": len(model.coordinates)}


def _memory_named_by(numbers: Mapping[str, Any]) -> set[str]:
    """The laws that have a number which only memory has, as dahl has sigma."""
    names = (name for name in map(str, numbers) if _STATE.search(name) or name not in _OF_CURVES)
    stems = {_STATE.sub("", name) for name in names}
    return {
        name for name, law in MEMORY_LAWS.items() if stems and stems <= law.parameters.keys()
    } or {name for name, law in MEMORY_LAWS.items() if stems & law.parameters.keys()}


def is_of_a_part(name: str) -> bool:
    """Whether it could name a number of a curve, of memory or of an instrument."""
    return " in " in name or _STATE.sub("", name) in (*_OF_MEMORY, *OF_NO_LAW[1:])


def wishes_of(
    numbers: Mapping[str, float | tuple[float | None, float | None]],
    require: Sequence[str],
    exclude: Sequence[str],
    memory: str | None,
    refit: bool,
) -> Wishes:
    """A name that a curve's law and the memory both use is the memory's, as in a report."""
    bounds = {}
    for name, given in numbers.items():
        low, high = given if isinstance(given, tuple) else (given, given)
        bounds[name] = Range(-math.inf if low is None else low, math.inf if high is None else high)
    asked = (
        law for law in MEMORY_LAWS.values() if {law.name, law.several} & {memory or "", *require}
    )
    claimed = {name for law in asked for name in law.parameters} | {*_OF_MEMORY} - {*_OF_CURVES}
    claimed -= {law.weight for law in CURVE_LAWS if law.name in (*require, "spring")}
    of_memory = frozenset(name for name in bounds if name in claimed or _STATE.search(name))
    required = frozenset(require) - {SPLINE, *MACHINES}
    return Wishes(bounds, required, frozenset(exclude), of_memory, refit)


def check_names(wishes: Wishes, own_terms: Sequence[str], own_numbers: Sequence[str]) -> None:
    """A name's place, as in "k in mass_2_restoring", can only be checked against a fit."""
    laws = [*dict.fromkeys(law.name for law in CURVE_LAWS), *MEMORIES, COUPLING, SPLINE, *MACHINES]
    for name in sorted(wishes.required | wishes.excluded):
        known = [*laws, *own_terms, *INSTRUMENT_KINDS, *OPTIONAL_LAWS * (name in wishes.excluded)]
        if name.partition(" in ")[0] not in known and not name.startswith(COUPLING):
            raise ValueError(unknown("law or instrument", name, known))
    for name in sorted(wishes.required & wishes.excluded):
        raise ValueError(f"{name} cannot be both required and excluded.")
    for name in wishes.bounds:
        known = [*dict.fromkeys([*OF_NO_LAW, *own_numbers, *_OF_CURVES, *_OF_MEMORY])]
        of_a_rig = re.fullmatch(rf"{MASS}\d+|{COUPLING}\w+", name)
        if not (of_a_rig or {name, _PLACE.sub("", name), re.sub(r"_\d$", "", name)} & {*known}):
            raise ValueError(f"parameters: {unknown('number', name, known)}")
