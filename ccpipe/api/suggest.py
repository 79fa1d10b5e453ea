"""Design the next test of a rig, from its fit and its limits."""

from ccpipe.api.fit import Fit, fit_records
from ccpipe.arrays import as_number
from ccpipe.campaign.design import Plan, design
from ccpipe.campaign.forecast import TOLERANCE
from ccpipe.campaign.trial import Rig
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.progress import Progress, silent
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.settings import FitSettings
from ccpipe.threads import one_thread


@one_thread()
def suggest(
    fit: Fit | Model,
    duration: float,
    rate: float,
    max_force: float | None = None,
    max_position: float | None = None,
    *,
    over: float | None = None,
    progress: Progress = silent,
) -> Plan:
    """The drive, or a free decay's release, that best narrows the bands and parts near rivals.

    `max_position` is the travel that is allowed each way from the equilibrium; by default, that of
    the records. `over` is the amplitude up to which the model is wanted; by default, that travel.
    """
    model = _law_of(fit)
    assert model.uncertainty
    if model.uncertainty.driven and max_force is None:
        raise InputError("Give the largest force that the rig may take, as --max-force.")
    if max_position is None:
        first = model.ranges[model.dynamics.states[0]].width / 2
        max_position = first if model.is_one_mass else Rig.of(model, TOLERANCE).recorded_travel
    given = {"duration": duration, "rate": rate, "max_position": max_position}
    given["over"] = max_position if over is None else over
    given |= {"max_force": max_force} if max_force is not None and model.uncertainty.driven else {}
    limits = {name: as_number(name, value, positive=True) for name, value in given.items()}
    return design(model, max_force=limits.pop("max_force", None), progress=progress, **limits)


def _law_of(fit: Fit | Model) -> Model:
    model = fit.model if isinstance(fit, Fit) else fit
    if model.drive != "force":
        raise InputError(
            "A test is designed as a force or a release, within a limit on the travel. Under a "
            "moving base or an imposed motion, the machine sets the travel: sweep to its limit."
        )
    if inputs := model.dynamics.measured_inputs:
        raise InputError(
            f"A test is designed as one force, and its outcome would depend on {inputs[0]} too. "
            "Give the input that you can choose as the force, and fix the others as numbers."
        )
    if model.conditions:
        raise InputError(
            "The model spans conditions. Pick those of the test with --at, or model.at."
        )
    if isinstance(fit, Fit) and fit.records and model.is_one_mass and not model.uncertainty:
        exact = [
            each.with_channels(dict.fromkeys("va") if each.x is not None else {})
            for each in fit.records
        ]
        mass = None if model.mass_error or model.method in ("poly", "sindy", "nn") else model.mass
        settings = FitSettings(method=LawSettings(), mass=mass, coordinates=1)
        model = (
            fit.formula
            if fit.formula and fit.formula.uncertainty
            else fit_records(exact, settings, silent).model
        )
    if not model.uncertainty:
        raise InputError(
            "The model does not say what its records left open. Identify it with --method law."
        )
    return model
