"""Priors hold exactly, inside the training range and far outside it, for every method."""

import numpy as np
import pytest

import ccpipe
from ccpipe import InputError
from tests.helpers import QUICK_NN, curve_errors, noisy, rig

EVERY = ["poly", "sindy", QUICK_NN, "law", "spline"]
METHODS = pytest.mark.parametrize("method", EVERY, ids=["poly", "sindy", "nn", "law", "spline"])
FAR = np.linspace(0.01, 8, 300)


@METHODS
def test_odd_curves_are_odd_about_their_centre(method):
    truth = rig("0.3*v + 0.1*v^3", "1.5*(x - 1) + 0.4*(x - 1)^3", x0=1.0)[1]
    priors = {"odd": ["damping", "restoring"], "centre": 1.0}
    model = ccpipe.identify(noisy(truth, 50), "velocity", method, priors=priors).model
    assert model.damping(-FAR) == pytest.approx(-model.damping(FAR), rel=1e-9, abs=1e-12)
    assert model.restoring(1 - FAR) == pytest.approx(-model.restoring(1 + FAR), rel=1e-9)
    assert model.restoring(1.7) == pytest.approx(1.5 * 0.7 + 0.4 * 0.7**3, rel=0.03)


@METHODS
def test_even_damping_is_even_and_implies_the_position_family(method):
    truth = rig("0.2 + 0.5*x^2", family="position")[1]
    model = ccpipe.identify(noisy(truth, 50), method=method, priors={"even": ["damping"]}).model
    assert model.family == "position"
    assert model.damping(-FAR) == pytest.approx(model.damping(FAR), rel=1e-9)
    assert model.damping(0.5) == pytest.approx(0.325, rel=0.1)


@METHODS
@pytest.mark.parametrize(
    ("family", "damping"), [("velocity", "0.4*v^3 - 0.05*v"), ("position", "x^2 - 0.05")]
)
def test_dissipative_damping_never_adds_energy_even_where_the_truth_does(method, family, damping):
    system, truth = rig(damping, family=family)
    fit = ccpipe.identify(noisy(truth, 50), family, method, priors={"dissipative": True})
    z = np.append(FAR, -FAR)
    assert (fit.model.damping(z) * (z if family == "velocity" else 1) >= -1e-12).all()
    assert curve_errors(fit.model, system, truth).max() < 0.2


@METHODS
@pytest.mark.parametrize("known", ["damping", "restoring"])
def test_a_known_curve_is_kept_and_the_other_takes_the_constant(method, known, tmp_path):
    system, truth = rig("0.3*v + 0.1*v^3", "1.5*x + 0.4*x^3 + 0.2")
    priors = {known: getattr(system, known)}
    ccpipe.identify(truth, "velocity", method, priors=priors).model.save(tmp_path / "model.json")
    model = ccpipe.load(tmp_path / "model.json")
    term = next(term for term in system.terms if term.curve == known)
    assert model.curve(term)(FAR) == pytest.approx(system.curve(term)(FAR), rel=1e-14)
    assert curve_errors(model, system, truth).max() < 0.02


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"odd": ["damping"], "even": ["damping"]}, "both odd and even"),
        ({"damping": "v", "restoring": "x"}, "nothing to identify"),
        ({"restoring": "x^2", "odd": ["restoring"]}, "no other prior"),
        ({"restoring": "v"}, "formula in x"),
        ({"restoring": "k*x"}, "no numbers to set or fit by name"),
        ({"restoring": "log(x)"}, "no value"),
        ({"damping": "1 + x^2"}, "does not suit the velocity family"),
        ({"symmetric": True}, "unknown key"),
    ],
)
def test_a_prior_that_cannot_hold_names_its_cause(priors, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(rig()[1], "velocity", "poly", priors=priors)
