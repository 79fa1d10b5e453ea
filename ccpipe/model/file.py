"""The model file: versioned JSON, described in docs/reference/model-file.md."""

import json
import os
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ccpipe.errors import InputError
from ccpipe.files import PathLike, read_bytes, write_text
from ccpipe.model.curve import Band, Curve, Extent, LinearEdge, Range
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.expression import text_of
from ccpipe.model.law import Law
from ccpipe.model.machine import Machine
from ccpipe.model.memory import Memory
from ccpipe.model.mode import Mode
from ccpipe.model.model import Coordinate, Model, Sensor, Standing, Uncertainty
from ccpipe.model.numbers import fitted_numbers
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import ALL_TERMS, BASE, FAMILIES, GROUND, Link, Term, Variable, mixed_term
from ccpipe.model.trend import Condition, Trend

FORMAT = "ccpipe-model"
VERSION = 3
MAX_BYTES = 100 * 10**6


def save(model: Model, path: PathLike) -> None:
    write_text(path, to_json(model))


def load(path: PathLike) -> Model:
    return from_json(read_bytes(path, MAX_BYTES), str(path))


def model_path(path: Path) -> Path:
    """A result's folder stands for the model in it."""
    return path / "model.json" if os.path.isdir(path) else path  # noqa: PTH112  It never raises.


def to_json(model: Model) -> str:
    """The file's text, which is one line, so that a batch of models is a JSON Lines file."""
    document = {"format": FORMAT, "version": VERSION} | _write_model(model)
    return json.dumps(document, allow_nan=False, default=np.ndarray.tolist) + "\n"


def _write_model(model: Model) -> dict[str, Any]:
    known = model.uncertainty
    return {
        "method": model.method,
        "drive": model.drive,
        "gauge": model.gauge,
        "held_force": model.held_force,
        "units": dict(model.units),
        "coordinates": [each._asdict() for each in model.coordinates],
        "training_ranges": [
            link._asdict() | extent._asdict() for link, extent in model.extents.items()
        ],
        "curves": [_write_term(term) | _write_curve(model.curve(term)) for term in model.terms],
        "memory": [
            {"law": each.law, "parameters": dict(each.parameters), "errors": dict(each.errors)}
            | {"established": each.established, **each.link._asdict()}
            for each in model.memory
        ],
        "swings": model.swings,
        **({"band": model.band} if model.band else {}),
        "further_modes": [
            {"frequency": each.frequency, "damping_ratio": each.damping_ratio, "shape": each.shape}
            for each in model.further_modes
        ],
        "coupled": None if model.is_one_mass else _write_equations(model),
        "conditioned": _write_trends(model) if model.conditions else None,
        **({"standing": _write_standing(model.standing)} if model.standing else {}),
        "uncertainty": known and vars(known) | {"rivals": list(map(_write_model, known.rivals))},
    }


def _write_standing(standing: Standing) -> dict[str, Any]:
    return {name: value for name, value in standing._asdict().items() if name != "instruments"}


def from_json(text: str | bytes, source: str) -> Model:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _damaged(source, f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f"{source}: not a ccpipe model file. Give the model.json that `ccpipe identify` wrote."
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise _damaged(source, f"its version is {version!r}")
    if version > VERSION:
        raise InputError(
            f"{source}: written by a newer ccpipe, in format version {version}; this one reads "
            f"up to version {VERSION}. Upgrade ccpipe to open it."
        )
    try:
        for migrate in (_from_version_1, _from_version_2)[version - 1 :]:
            document = migrate(document)
        return _read_model(document)
    except KeyError as error:
        raise _damaged(source, f"the entry {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise _damaged(source, str(error)) from None


def _damaged(source: str, cause: str) -> InputError:
    return InputError(
        f"{source}: the model file is damaged: {cause}. Restore it, or identify the model again."
    )


def _typed(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{str(value)[:40]!r} is not a {kind.__name__}")
    return value


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    """Version 1 held one mass, and the two curves of a family."""
    if (family := FAMILIES.get(document["family"])) is None:
        raise ValueError(f"the family {document['family']!r} is not one of {', '.join(FAMILIES)}")
    return document | {
        "drive": "force",
        "coordinates": [{name: document[name] for name in Coordinate._fields}],
        "training_ranges": [_typed(document["training_ranges"], dict) | BASE._asdict()],
        "curves": [_typed(document[term.curve], dict) | _write_term(term) for term in family.terms],
        "memory": [],
        "swings": None,
        "further_modes": [],
    }


def _from_version_2(document: dict[str, Any]) -> dict[str, Any]:
    """Version 2 had no outputs or named inputs, and knew the noise of one sensor."""
    coupled, known = document.get("coupled"), document.get("uncertainty")
    if coupled is not None:
        coupled = _typed(coupled, dict) | {"outputs": [], "inputs": []}
    if known is not None:
        rivals = [_from_version_2(_typed(each, dict)) for each in _typed(known["rivals"], list)]
        known = known | {"noise": [known["noise"]], "rivals": rivals}
    return document | {"coupled": coupled, "uncertainty": known}


def _read_model(document: dict[str, Any]) -> Model:
    ranges, curves, memory, coordinates = (
        _typed(document[name], list)
        for name in ("training_ranges", "curves", "memory", "coordinates")
    )
    coupled, trends = document.get("coupled"), document.get("conditioned")
    standing = document.get("standing")
    read_link, read_term = (_read_link, _read_term) if coupled is None else (_any_link, _any_term)
    model = Model(
        **({} if coupled is None else _read_equations(coupled)),
        **({} if trends is None else _read_trends(trends)),
        coordinates=tuple(map(_read_coordinate, coordinates)),
        terms=tuple(map(read_term, curves)),
        curves={entry["name"]: _read_curve(entry) for entry in curves},
        extents={
            read_link(entry): Extent(*(Range(*map(float, entry[name])) for name in "xv"))
            for entry in ranges
        },
        memory=tuple(_read_memory(entry, read_link(entry)) for entry in memory),
        drive=document["drive"],
        method=str(document["method"]),
        gauge=document["gauge"],
        held_force=_typed(document["held_force"], bool),
        units={name: _typed(unit, str) for name, unit in _typed(document["units"], dict).items()},
        band=Range(*map(float, document["band"])) if document.get("band") else None,
        swings=None if document["swings"] is None else Range(*map(float, document["swings"])),
        standing=None if standing is None else _read_standing(standing),
        further_modes=tuple(map(_read_mode, _typed(document["further_modes"], list))),
    )
    if model.conditions and list(model.trends) != list(fitted_numbers(model)):
        raise ValueError("each fitted number needs one trend")
    if (known := document.get("uncertainty")) is None:
        return model
    return replace(model, uncertainty=_read_uncertainty(known, model))


def _read_standing(entry: dict[str, Any]) -> Standing:
    score, nrmse, raw = (
        None if entry[name] is None else float(entry[name])
        for name in ("score", "nrmse", "raw_nrmse")
    )
    verdict, samples = (_typed(entry[name], str) for name in ("verdict", "samples"))
    return Standing(verdict, score, nrmse, raw, samples)


def _read_uncertainty(entry: dict[str, Any], model: Model) -> Uncertainty:
    count = len(fitted_numbers(model))
    covariance = np.array(entry["covariance"], dtype=float).reshape(count, count)
    noise, time = tuple(map(float, entry["noise"])), float(entry["correlation_time"])
    if len(noise) != len(model.sensors):
        raise ValueError("its uncertainty needs the noise of each sensor")
    if not (np.isfinite([*covariance.flat, *noise, time]).all() and min(noise) > 0 and time >= 0):
        raise ValueError("its uncertainty must be finite")
    rivals = tuple(map(_read_model, _typed(entry["rivals"], list)))
    measured, driven = _typed(entry["measured"], str), _typed(entry["driven"], bool)
    return Uncertainty(covariance, measured, noise, time, driven, rivals)


def _write_trends(model: Model) -> dict[str, Any]:
    return {
        "conditions": [each._asdict() for each in model.conditions],
        "trends": {name: asdict(trend) for name, trend in model.trends.items()},
        "covariance": model.covariance,
    }


def _read_trends(entry: dict[str, Any]) -> dict[str, Any]:
    return {
        "conditions": tuple(
            Condition(_typed(c["name"], str), Range(*map(float, c["span"])), _typed(c["unit"], str))
            for c in _typed(entry["conditions"], list)
        ),
        "trends": {
            name: Trend(
                _typed(each["formula"], str),
                _numbers(each["coefficients"]),
                _typed(each["forms"], dict),
                float(each["scatter"]),
                _typed(each["relative"], bool),
            )
            for name, each in _typed(entry["trends"], dict).items()
        },
        "covariance": np.array(entry["covariance"], dtype=float),
    }


def _write_equations(model: Model) -> dict[str, Any]:
    machine = model.machine
    return {
        "layout": model.layout,
        "equations": model.dynamics.texts,
        "outputs": list(map(text_of, model.dynamics.outputs)),
        "inputs": model.dynamics.named_inputs,
        "parameters": dict(model.parameters),
        "errors": dict(model.errors),
        "established": model.established,
        **({"machine": {"name": machine.name, "laws": dict(machine.laws)}} if machine else {}),
        "sensors": [each._asdict() for each in model.sensors],
        "ranges": dict(model.ranges),
        "time_scale": model.time_scale,
    }


def _read_equations(entry: dict[str, Any]) -> dict[str, Any]:
    if (layout := entry["layout"]) not in ("masses", "modes", "equations"):
        raise ValueError(f"the layout {str(layout)[:40]!r} is not known")
    texts, outputs, inputs = (_texts(entry[name]) for name in ("equations", "outputs", "inputs"))
    return {
        "dynamics": dynamics_of(texts, outputs, inputs, layout),
        "parameters": _numbers(entry["parameters"]),
        "errors": _numbers(entry["errors"]),
        "established": _texts(entry["established"]),
        "machine": entry.get("machine") and _read_machine(entry["machine"]),
        "sensors": tuple(
            Sensor(
                _typed(s["name"], str), s["motion"], tuple(map(float, s["shape"])), float(s["zero"])
            )
            for s in _typed(entry["sensors"], list)
        ),
        "ranges": {name: Range(*map(float, span)) for name, span in dict(entry["ranges"]).items()},
        "time_scale": float(entry["time_scale"]),
    }


def _read_machine(entry: dict[str, Any]) -> Machine:
    laws = _typed(entry["laws"], dict).items()
    found = {law: (_typed(kind, str), _texts(names)) for law, (kind, names) in laws}
    return Machine(_typed(entry["name"], str), found)


def _texts(entry: Any) -> tuple[str, ...]:
    return tuple(_typed(text, str) for text in _typed(entry, list))


def _any_link(entry: dict[str, Any]) -> Link:
    own, against = _typed(entry["coordinate"], int), entry["against"]
    return Link(own, against if against in ("base", "ground") else _typed(against, int))


def _any_term(entry: dict[str, Any]) -> Term:
    """Its name is checked against the equations, in which it is an identifier."""
    return Term(entry["name"], _variable(entry["argument"]), link=_any_link(entry))


def _read_mode(entry: dict[str, Any]) -> Mode:
    shape = tuple(map(float, entry["shape"]))
    return Mode(float(entry["frequency"]), float(entry["damping_ratio"]), shape)


def _read_coordinate(entry: dict[str, Any]) -> Coordinate:
    error = entry["mass_error"]
    return Coordinate(float(entry["mass"]), None if error is None else float(error))


def _read_link(entry: dict[str, Any]) -> Link:
    if (link := Link(entry["coordinate"], entry["against"])) not in (BASE, GROUND):
        raise ValueError("an element joins coordinate 0 to the base or the ground")
    return GROUND if link == GROUND else BASE


def _write_term(term: Term) -> dict[str, Any]:
    how = {"name": term.curve, "argument": term.argument, "times_velocity": term.times_velocity}
    return how | term.link._asdict() | ({"factor": term.factor} if term.factor else {})


def _read_term(entry: dict[str, Any]) -> Term:
    term = Term(entry["name"], entry["argument"], entry["times_velocity"], _read_link(entry))
    if "factor" in entry:
        term = mixed_term(int(str(term.curve).removeprefix("mixed_")), _typed(entry["factor"], str))
        if term.curve == entry["name"] and term.curve.isidentifier():
            return term
    # Exports make functions of these names, so no other may come in.
    if term not in ALL_TERMS:
        raise ValueError(f"the curve {str(entry['name'])[:40]!r} is not one that a model can have")
    return ALL_TERMS[ALL_TERMS.index(term)]


def _read_memory(entry: dict[str, Any], link: Link) -> Memory:
    parameters, errors = _numbers(entry["parameters"]), _numbers(entry["errors"])
    law, established = _typed(entry["law"], str), _typed(entry["established"], bool)
    return Memory(law, parameters, errors, link, established)


def _numbers(entry: Any) -> dict[str, float]:
    return {name: float(value) for name, value in dict(entry).items()}


def _variable(name: Any) -> Variable:
    if name not in get_args(Variable):
        raise ValueError(f"a law's variable is x or v, not {str(name)[:40]!r}")
    return name


def _write_curve(curve: Curve) -> dict[str, Any]:
    return {
        "kind": "law" if curve.law else "piecewise",
        **asdict(curve.fitted),
        "edges": curve.edges and [asdict(edge) for edge in curve.edges],
        "band": curve.band and asdict(curve.band),
    }


def _read_curve(entry: dict[str, Any]) -> Curve:
    fitted: Piecewise | Law
    if entry["kind"] == "piecewise":
        fitted = Piecewise(*(entry[field.name] for field in fields(Piecewise)))
    elif entry["kind"] == "law":
        fitted = _read_law(entry)
    else:
        raise ValueError(f"a curve is of the unknown kind {entry['kind']!r}")
    edges = band = None
    if entry["edges"] is not None:
        low, high = entry["edges"]
        edges = LinearEdge(**low), LinearEdge(**high)
    if entry["band"] is not None:
        band = Band(*(np.array(entry["band"][field.name], dtype=float) for field in fields(Band)))
    return Curve(fitted, edges, band)


def _read_law(entry: dict[str, Any]) -> Law:
    law = Law(
        formula=_typed(entry["formula"], str),
        variable=_variable(entry["variable"]),
        parameters=_numbers(entry["parameters"]),
        knots=tuple(map(float, entry["knots"])),
        terms=_texts(entry["terms"]),
        errors=_numbers(entry["errors"]),
        offset=float(entry["offset"]),
        # Version 1 did not say.
        established=_texts(entry.get("established", [])),
    )
    law(law.knots)  # The formula is checked when it is first used.
    return law
