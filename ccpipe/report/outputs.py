"""The three files that a fit leaves behind."""

from pathlib import Path

from ccpipe.arrays import Array
from ccpipe.assessment.verdict import Fit
from ccpipe.campaign.assessment import CampaignFit
from ccpipe.files import PathLike, write_text
from ccpipe.model.file import to_json
from ccpipe.model.model import Model
from ccpipe.report.campaign import render_campaign
from ccpipe.report.origin import Origin, from_python
from ccpipe.report.page import render_page
from ccpipe.tables import to_csv

CURVE_POINTS = 401


def write_report(fit: Fit, path: PathLike) -> None:
    """Write the page that `ccpipe identify` writes."""
    origin = from_python(fit.model)
    page = (
        render_campaign(fit, origin) if isinstance(fit, CampaignFit) else render_page(fit, origin)
    )
    write_text(path, page)


def render_outputs(
    fit: Fit, folder: Path, origin: Origin, script: str | None = None
) -> dict[Path, str]:
    return {
        folder / "model.json": to_json(fit.model),
        folder / "curves.csv": curves_csv(fit.model),
        folder / "report.html": render_page(fit, origin, script),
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
