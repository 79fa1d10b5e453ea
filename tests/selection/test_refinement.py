"""`law`, `spline` and `auto` on a noisy position, against the systems that made it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import ccpipe
from benchmarks import systems
from ccpipe import InputError, Record
from ccpipe.model.piecewise import Piecewise
from ccpipe.paper.systems.excitation import Tone, Tones
from tests.helpers import (
    QUICK_NN,
    catalogue_record,
    curve_errors,
    line,
    model_of,
    noisy,
    rig,
    with_noise,
)

pytestmark = pytest.mark.slow

SEEDS = range(3)
Z = np.linspace(-0.8, 0.8, 40)
DAMPING_IN_X = {"curve": "damping", "formula": "x^2"}
BUMP = "1.5*x + 0.5*exp(-(x - 0.3)^2 / 0.1)"


def terms(model):
    return {*model.damping.law.terms, *model.restoring.law.terms}


@pytest.mark.parametrize(
    ("damping", "restoring", "expected"),
    [
        ("0.3*v + 0.2*sign(v)", "1.5*x + 0.4*x^3", {"viscous", "coulomb", "spring", "cubic"}),
        ("0.4*v*abs(v)", "1.5*x", {"quadratic_drag", "spring"}),
        ("0.2*v", "x + 6*max(x - 0.5, 0)", {"viscous", "spring", "upper_stop"}),
        ("0.2*v", "2*(max(x - 0.3, 0) + min(x + 0.3, 0))", {"viscous", "backlash"}),
        ("0.4*tanh(v / 0.15)", "1.5*x", {"tanh_friction", "spring"}),
        (
            "0.2*v + sign(v)*(0.2 + 0.15*exp(-(v/0.2)^2))",
            "1.5*x",
            {"viscous", "coulomb", "stribeck", "spring"},
        ),
    ],
)
def test_law_names_the_true_terms_and_finds_the_mass(damping, restoring, expected):
    system, truth = rig(damping, restoring)
    models = [ccpipe.identify(noisy(truth, 40, n), "velocity", "law").model for n in SEEDS]
    # One draw in a few cannot tell a Stribeck curve from its like.
    assert sum(terms(model) == expected for model in models) >= 2
    assert np.median([curve_errors(model, system, truth).max() for model in models]) < 0.01
    assert all(abs(model.mass - 2) < min(4 * model.mass_error, 0.02) for model in models)


def test_exact_derivatives_give_the_exact_law_with_its_inner_parameter():
    law = ccpipe.identify(catalogue_record("stick_slip"), mass=1).model.damping.law
    assert law.parameters == pytest.approx({"c": 0.386, "Ft": 0.801, "vt": 1 / 500}, rel=1e-8)


def test_a_long_light_decay_names_the_sine_about_pi():
    truth = rig("0.01*v", "16*sin(x)", Tones(()), 2.0, mass=1, duration=100, samples=3000)[1]
    fit = ccpipe.identify(Record(t=truth.t, x=with_noise(truth.x) + np.pi), "velocity", "law")
    assert terms(fit.model) == {"viscous", "sine"}
    assert fit.summary()["natural_frequency"] == pytest.approx(4, rel=1e-3)
    assert fit.summary()["equilibrium"] == pytest.approx(np.pi, abs=1e-3)


def test_a_users_term_joins_the_dictionary():
    truth = rig("0.3*v", BUMP)[1]
    bump = {"curve": "restoring", "formula": "exp(-(x - k)^2 / 0.1)", "name": "bump"}
    method = {"method": "law", "terms": [bump | {"parameters": {"k": [-1, 1]}}]}
    law = ccpipe.identify(noisy(truth), "velocity", method).model.restoring.law
    assert set(law.terms) == {"spring", "bump"}
    assert law.parameters["k_1"] == pytest.approx(0.3, abs=0.01)
    with pytest.raises(InputError, match="only the position family"):
        ccpipe.identify(truth, "velocity", {"method": "law", "terms": [bump | DAMPING_IN_X]})


def test_a_networks_curves_refitted_as_a_law_extrapolate_by_it():
    method = {"method": "law", "start": QUICK_NN}
    model = ccpipe.identify(noisy(rig("0.3*v")[1]), "velocity", method).model
    far = 3 * model.x_range.high
    assert model.restoring(far) == pytest.approx(1.5 * far + 0.4 * far**3, rel=0.02)


@pytest.mark.parametrize("start", [None, QUICK_NN], ids=["alone", "from nn"])
def test_spline_follows_curves_that_no_dictionary_holds(start):
    system, truth = rig("0.2*v + 0.5*v / (1 + 9*v^2)", BUMP)
    method = {"method": "spline", "start": start}
    models = [ccpipe.identify(noisy(truth, 40, n), "velocity", method).model for n in SEEDS]
    assert np.median([curve_errors(model, system, truth).max() for model in models]) < 0.03


def test_spline_places_a_jump_and_a_kink():
    truth = rig(restoring="x + 4*max(x - 0.4, 0)")[1]
    models = [ccpipe.identify(noisy(truth, 40, n), "velocity", "spline").model for n in SEEDS]
    for model in models:
        assert model.damping([-1e-9, 1e-9]) == pytest.approx([-0.2, 0.2], abs=0.005)
        # A kink that is placed a little off shows in the slope beside it, but not in the curve.
        assert np.diff(model.restoring([0.2, 0.4, 0.6])) == pytest.approx([0.2, 1], abs=0.02)
    slopes = [model.restoring.pieces.slope()([0.38, 0.42]) for model in models]
    assert np.median(slopes, axis=0) == pytest.approx([1, 5], abs=0.15)


def test_auto_prefers_a_true_law_and_turns_to_spline_for_a_wrong_one():
    assert ccpipe.identify(noisy(rig()[1])).model.method == "law"
    system, truth = rig("0.3*v", BUMP + " - 0.3*exp(-(x + 0.8)^2 / 0.05)")
    fit = ccpipe.identify(noisy(truth))
    assert (fit.model.method, fit.model.family, fit.verdict) == ("spline", "velocity", "good")
    assert curve_errors(fit.model, system, truth)[1] < 0.03
    assert {each.method for each in fit.candidates} == {"law", "spline", "poly"}


def test_auto_finds_the_position_family_under_noise():
    system, truth = rig("3*(x^2 - 1)", "1.2*x", family="position", mass=1)
    model = ccpipe.identify(noisy(truth)).model
    assert (model.family, terms(model)) == ("position", {"viscous", "van_der_pol", "spring"})
    assert curve_errors(model, system, truth).max() < 0.01


@pytest.mark.parametrize("method", ["law", "spline"])
@settings(max_examples=3)
@given(st.floats(-6, 3), st.floats(-4, 2), st.floats(-6, 6), st.floats(-50, 50))
def test_units_and_an_offset_do_not_matter(method, length, time, force, offset):
    length, time, force = 10.0 ** np.array([length, time, force])
    record = noisy(rig(samples=400)[1])
    other = Record(t=record.t * time, x=(record.x + offset) * length, force=record.force * force)
    plain, scaled = (ccpipe.identify(each, "velocity", method).model for each in (record, other))
    assert scaled.mass * length / time**2 / force == pytest.approx(plain.mass, rel=1e-5)
    restoring = scaled.restoring((Z + offset) * length) / force
    assert restoring == pytest.approx(plain.restoring(Z), abs=1e-5)
    assert scaled.damping(Z * length / time) / force == pytest.approx(plain.damping(Z), abs=1e-5)


@pytest.mark.parametrize("hold", [False, True])
def test_the_data_choose_whether_the_force_is_held(hold):
    t, force = np.linspace(0, 200, 1000), np.repeat(np.random.default_rng(1).normal(size=250), 4)
    truth = model_of(line(0, 0.3), Piecewise.polynomial([0, 1.5, 0, 0.4]), mass=2)
    x = truth.simulate(t, ccpipe.sampled_force(t, force, hold=hold)).x
    fit = ccpipe.identify(Record(t=t, x=with_noise(x), force=force), "velocity", "law")
    assert fit.model.held_force == hold
    assert fit.nrmse == pytest.approx(0.01, rel=0.1)


def test_noise_on_the_force_is_neither_fitted_nor_held_against_the_model():
    drive = Tones((Tone(2.0, 0.3),))
    system, truth = rig("0.386*v + 0.801*sign(v)", "1.274*x", drive, mass=1)
    record = Record(t=truth.t, x=truth.x, force=with_noise(truth.force, 20))
    fit = ccpipe.identify(record, "velocity", "law", mass=1)
    assert curve_errors(fit.model, system, truth).max() < 0.03
    assert fit.verdict == "good"


@pytest.mark.parametrize("memory", [0.0, 0.9], ids=["white", "coloured"])
def test_bands_and_errors_match_the_scatter_between_trials(memory):
    system, truth = rig("0.3*v", "1.5*x", samples=400)
    covered, scores = [], []
    for seed in range(25):
        noise = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=400))
        record = replace(noisy(truth), x=truth.x + 0.01 * noise * np.sqrt(1 - memory**2))
        model = ccpipe.identify(record, "velocity", "law").model
        for term in model.terms:
            curve = model.curve(term)
            covered.append(np.abs(curve(Z) - system.curve(term)(Z)) < curve.band(Z))
        scores.append((model.mass - 2) / model.mass_error)
    assert np.mean(covered) > 0.85
    assert 0.6 < np.std(scores) < 1.5


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_coloured_noise_does_not_stand_in_for_a_curve_that_no_law_follows(seed):
    system, truth = systems.formless("Ripples")
    fit = ccpipe.identify(systems.noisy(truth, "x", 40, seed))
    assert fit.model.method == "spline" and fit.verdict == "good"
    assert max(systems.curve_errors(fit.model, system, truth, relative=True)) < 0.05
