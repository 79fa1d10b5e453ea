"""The three files that a fit leaves behind."""

from pathlib import Path

import numpy as np

from ccpipe.arrays import Array
from ccpipe.files import write_texts
from ccpipe.identification.assessment import Fit
from ccpipe.model.file import to_json
from ccpipe.model.model import Model
from ccpipe.report.page import render_page
from ccpipe.tables import to_csv

CURVE_POINTS = 401


def write_outputs(fit: Fit, folder: Path) -> None:
    write_texts(
        {
            folder / "model.json": to_json(fit.model),
            folder / "curves.csv": curves_csv(fit.model),
            folder / "report.html": render_page(fit),
        }
    )


def curves_csv(model: Model) -> str:
    """Each curve over its training range, beside its argument."""
    columns: dict[str, Array] = {}
    for term in model.terms:
        z = np.linspace(*model.training_range(term), CURVE_POINTS)
        columns[term.argument], columns[term.curve] = z, model.curve(term)(z)
    return to_csv(columns)
