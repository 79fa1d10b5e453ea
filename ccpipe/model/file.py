"""The model file: versioned JSON, described in docs/model-file.md."""

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.files import PathLike, read_bytes, write_text
from ccpipe.model.curve import Band, Curve, LinearEdge, Range
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise

FORMAT = "ccpipe-model"
VERSION = 1
MAX_BYTES = 100 * 10**6


def save(model: Model, path: PathLike) -> None:
    write_text(path, to_json(model))


def load(path: PathLike) -> Model:
    return from_json(read_bytes(path, MAX_BYTES), str(path))


def to_json(model: Model) -> str:
    """The file's text, which is one line, so that a batch of models is a JSON Lines file."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "family": model.family,
        "method": model.method,
        "mass": model.mass,
        "mass_error": model.mass_error,
        "gauge": model.gauge,
        "held_force": model.held_force,
        "units": dict(model.units),
        "training_ranges": {"x": model.x_range, "v": model.v_range},
        "damping": _write_curve(model.damping),
        "restoring": _write_curve(model.restoring),
    }
    return json.dumps(document, allow_nan=False, default=np.ndarray.tolist) + "\n"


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


def _read_model(document: dict[str, Any]) -> Model:
    ranges, mass_error = document["training_ranges"], document["mass_error"]
    return Model(
        family=document["family"],
        mass=float(document["mass"]),
        damping=_read_curve(document["damping"]),
        restoring=_read_curve(document["restoring"]),
        x_range=Range(*map(float, ranges["x"])),
        v_range=Range(*map(float, ranges["v"])),
        method=str(document["method"]),
        gauge=document["gauge"],
        held_force=_typed(document["held_force"], bool),
        mass_error=None if mass_error is None else float(mass_error),
        units={name: _typed(unit, str) for name, unit in _typed(document["units"], dict).items()},
    )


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
        variable=entry["variable"],
        parameters={name: float(value) for name, value in dict(entry["parameters"]).items()},
        knots=tuple(map(float, entry["knots"])),
        terms=tuple(_typed(name, str) for name in _typed(entry["terms"], list)),
        errors={name: float(value) for name, value in dict(entry["errors"]).items()},
        offset=float(entry["offset"]),
    )
    law(law.knots)  # The formula is checked when it is first used.
    return law
