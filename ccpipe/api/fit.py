"""The whole way from records to an assessed model."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from ccpipe.api.band import fit_in_band
from ccpipe.api.model import Model
from ccpipe.assessment import verdict
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.many_modes import dominant_band
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.sensors import prepare_any
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.regression.edges import fit_edges
from ccpipe.selection.fitting import fit_curves
from ccpipe.selection.settings import FitSettings
from ccpipe.threads import one_thread


class Fit(verdict.Fit):
    model: Model

    def _repr_html_(self) -> str:
        from ccpipe.report.page import render_card

        return render_card(self)


@one_thread()
def fit_records(
    records: Sequence[Record],
    settings: FitSettings,
    progress: Progress,
    fixed: Collection[str] = (),
) -> Fit:
    """No advice names an option that is `fixed`."""
    progress("Estimating derivatives", 0.0)
    prepared = prepare_any(
        records, settings.find_release, settings.asks_for_coupling, settings.saturates
    )
    if band := settings.band and Range(*settings.band):
        return fit_in_band(fit_prepared, prepared, band, settings, progress)
    is_open = settings.seeks_modes and settings.coordinates is None
    if is_open and (many := dominant_band(prepared.records)):
        with suppress(InputError):  # The record may be too short to filter.
            noted = replace(prepared, warnings=[*prepared.warnings, many.warning])
            return fit_in_band(fit_prepared, noted, many.band, settings, progress)
    return fit_prepared(prepared, settings, progress, fixed)


def fit_prepared(
    prepared: Prepared, settings: FitSettings, progress: Progress, fixed: Collection[str] = ()
) -> Fit:
    derived = [estimate_derivatives(each, settings.derivatives) for each in prepared.records]
    model, findings = fit_curves(prepared.records, derived, settings, progress)
    findings = replace(findings, untried=[each for each in findings.untried if each not in fixed])
    model = fit_edges(model, Samples.of(derived), settings.edges, settings.priors)
    progress("Simulating the record", 1.0)
    fit = verdict.assess(Model.of(model), prepared, derived, findings, settings.mass is not None)
    return Fit(**vars(fit))
