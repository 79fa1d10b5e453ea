"""The three files that a fit leaves behind."""

from pathlib import Path

from ccpipe.arrays import Array
from ccpipe.assessment.verdict import Fit
from ccpipe.model.file import to_json
from ccpipe.model.model import Model
from ccpipe.report.origin import Origin
from ccpipe.report.page import render_page
from ccpipe.tables import to_csv

CURVE_POINTS = 401


def render_outputs(fit: Fit, folder: Path, origin: Origin) -> dict[Path, str]:
    return {
        folder / "model.json": to_json(fit.model),
        folder / "curves.csv": curves_csv(fit.model),
        folder / "report.html": render_page(fit, origin),
    }


def curves_csv(model: Model) -> str:
    """Each curve over its training range, beside its argument. The 95% bands come last."""
    curves: dict[str, Array] = {}
    bands: dict[str, Array] = {}
    plain = model.terms[:2] if model.coordinates else ()
    for term in model.terms:
        curve, z = model.curve(term), model.training_range(term).grid(CURVE_POINTS)
        argument = term.argument if term in plain else f"{term.curve}_{term.argument}"
        curves[argument], curves[term.curve] = z, curve(z)
        if curve.band:
            bands[f"{term.curve}_low"] = curve(z) - curve.band(z)
            bands[f"{term.curve}_high"] = curve(z) + curve.band(z)
    return to_csv(curves | bands)
