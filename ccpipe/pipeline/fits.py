"""Fit a batch of cases, and note how each fit went."""

import time
from collections.abc import Sequence
from typing import Any

from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.paper.studies.case import Case
from ccpipe.regression.settings import NetworkSettings
from ccpipe.selection.findings import Findings
from ccpipe.selection.fitting import fit_curves
from ccpipe.selection.options import pose
from ccpipe.selection.settings import FitSettings

Fitted = tuple[Model, Findings, float]
"""With the seconds that it took."""


def settings_for(case: Case, given: dict[str, Any]) -> FitSettings:
    """A simulated system is seen through ideal instruments."""
    if system := case.system:
        given = {"family": system.family, "mass": system.mass, "instruments": "ideal"} | given
    return FitSettings.parse(given, case.name)


def fit_case(training: Case, derived: Case, settings: FitSettings) -> Fitted:
    start = time.perf_counter()
    try:
        model, findings = fit_curves(training.records, derived.records, settings)
    except InputError as error:
        raise InputError(f"System {training.name}: {error}") from None
    return model, findings, time.perf_counter() - start


def fit_stacked(derived: Sequence[Case], settings: Sequence[FitSettings]) -> list[Fitted]:
    """All the networks as one model, since a single small one would leave a GPU idle."""
    from ccpipe.regression.nn.method import fit_together

    start, network = time.perf_counter(), settings[0].method
    assert isinstance(network, NetworkSettings)
    records = [case.records for case in derived]
    results = fit_together(list(map(pose, records, records, settings)), network)
    seconds = (time.perf_counter() - start) / len(results)
    return [(model, Findings(), seconds) for model, _ in results]
