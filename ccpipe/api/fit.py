"""The whole way from records to an assessed model."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ccpipe.api.model import Model
from ccpipe.assessment import verdict
from ccpipe.preparation.derivatives import estimate_derivatives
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
    derived = [estimate_derivatives(each, settings.derivatives) for each in prepared.records]
    model, findings = fit_curves(prepared.records, derived, settings, progress)
    findings = replace(findings, untried=[each for each in findings.untried if each not in fixed])
    model = fit_edges(model, Samples.of(derived), settings.edges, settings.priors)
    progress("Simulating the record", 1.0)
    fit = verdict.assess(Model.of(model), prepared, derived, findings, settings.mass is not None)
    return Fit(**vars(fit))
