"""Fits side by side."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccpipe.errors import InputError
from ccpipe.files import PathLike, write_text
from ccpipe.model import file
from ccpipe.model.model import Model
from ccpipe.report.comparison import render_comparison, rows_of
from ccpipe.report.origin import Origin

if TYPE_CHECKING:
    import pandas as pd


def compare(fits: Sequence[Any] | Mapping[str, Any], page: PathLike | None = None) -> pd.DataFrame:
    """A table with a row for each fit: its score and errors, its laws and its numbers.

    Each may be a Fit, a Model, a model file or a result's folder. A mapping gives them names.
    Changes and differences are from the first. With `page`, their curves are overlaid in that file.
    """
    import pandas as pd

    models = named_models(fits)
    if page is not None:
        origin = Origin("In Python, with the same fits:", 'ccpipe.compare(fits, page="page.html")')
        write_text(page, render_comparison(models, origin))
    return pd.DataFrame(rows_of(models))


def named_models(fits: Sequence[Any] | Mapping[str, Any]) -> dict[str, Model]:
    if not isinstance(fits, list | tuple | Mapping) or not fits:
        raise InputError("compare takes a list of fits, models or model files.")
    if isinstance(fits, Mapping):
        models = {str(name): _model_of(each) for name, each in fits.items()}
    else:
        names = [str(e) if isinstance(e, str | os.PathLike) else "fit" for e in fits]
        counts = Counter(names)
        numbered = (f"{name} {n}" if counts[name] > 1 else name for n, name in enumerate(names, 1))
        models = dict(zip(numbered, map(_model_of, fits), strict=True))
    _check_units(models)
    return models


def _model_of(given: Any) -> Model:
    if isinstance(given, str | os.PathLike):
        return file.load(file.model_path(Path(given)))
    if not isinstance(model := getattr(given, "model", given), Model):
        raise InputError(f"compare takes fits, models or model files, not {type(given).__name__}.")
    return model


def _check_units(models: Mapping[str, Model]) -> None:
    for channel in ("t", "x", "v", "a", "force"):
        units = {unit: name for name, each in models.items() if (unit := each.units.get(channel))}
        if len(units) > 1:
            listed = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise InputError(
                f"The fits give {channel} in different units: {listed}. Fit one again with the "
                "other as its start, which converts the records."
            )
