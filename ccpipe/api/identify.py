"""The whole way from records to an assessed model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ccpipe.api.model import Model
from ccpipe.assessment import verdict
from ccpipe.errors import InputError
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.sensors import prepare_any
from ccpipe.progress import Progress, silent
from ccpipe.records.record import Record
from ccpipe.regression.edges import fit_edges
from ccpipe.selection.fitting import fit_curves
from ccpipe.selection.settings import FitSettings


class Fit(verdict.Fit):
    model: Model

    def _repr_html_(self) -> str:
        from ccpipe.report.page import render_card

        return render_card(self)


def identify(
    record: Record | Sequence[Record],
    family: str = "auto",
    method: Any = "auto",
    mass: float | None = None,
    *,
    imposed: bool = False,
    progress: Progress = silent,
    **options: Any,
) -> Fit:
    """Find the law of motion of one record, or of several runs of one system.

    `method` is a name, or a mapping such as {"method": "nn", "epochs": 5000}. With no `mass`, it
    is estimated if there is a force, and is 1 otherwise. With `imposed`, a machine imposed the
    position, and the force is the response. The options are the other fields of FitSettings:
    `memory`, `instruments`, `coordinates`, `equations`, `priors`, `gauge`, `derivatives`, `edges`
    and `find_release`.
    """
    records: list[Any] = list(record) if isinstance(record, list | tuple) else [record]
    if not all(isinstance(each, Record) for each in records):
        raise InputError("identify takes a Record or a list of them. Read a file with ccpipe.read.")
    given = {"family": family, "method": method, "mass": mass, **options}
    settings = FitSettings.parse(given, "identify")

    if imposed not in (True, False):
        raise InputError(f"identify: imposed is True or False, not {imposed!r}.")
    if imposed:
        records = [replace(each, imposed=True) for each in records]
    if len({each.imposed for each in records}) > 1:
        raise InputError(
            "Only some of the records are of imposed motion. Identify each kind apart."
        )

    progress("Estimating derivatives", 0.0)
    prepared = prepare_any(records, settings.find_release, settings.asks_for_coupling)
    derived = [estimate_derivatives(each, settings.derivatives) for each in prepared.records]
    model, findings = fit_curves(prepared.records, derived, settings, progress)
    model = fit_edges(model, Samples.of(derived), settings.edges, settings.priors)
    progress("Simulating the record", 1.0)
    fit = verdict.assess(Model.of(model), prepared, derived, findings, mass is not None)
    return Fit(**vars(fit))
