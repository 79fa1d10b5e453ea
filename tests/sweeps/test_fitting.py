"""Laws from stepped sines, against closed forms and runs in time."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from benchmarks import flawed, swept
from ccpipe import InputError, Record
from tests.helpers import codes, with_noise
from tests.sweeps.rigs import HZ, C, K, M, duffing, kinds, laws, noisy, receptance, sweep_of

W, K3 = 2 * np.pi * HZ, 8e6


def numbers(model):
    found = {name: value for each in model.elements for name, value in each.parameters.items()}
    return found | {"m": model.mass}


def assert_numbers(model, within, **true):
    assert {name: numbers(model)[name] for name in true} == pytest.approx(true, rel=within)


def hardening(early=0):
    response, hz, drive = duffing(early=early)
    return sweep_of(noisy(response), hz, drive=drive)


@cache
def hardening_fit():
    return ccpipe.identify(hardening())


def run_in_time(force=lambda t: 0.0, x0=0.008):
    def rates(t, s):
        return s[1], (force(t) - C * s[1] - K * s[0] - K3 * s[0] ** 3) / M

    t = np.linspace(0, 2, 800)
    x = solve_ivp(rates, (0, 2), [x0, 0], "LSODA", t, rtol=1e-9, atol=1e-12).y[0]
    return Record(t=t, x=with_noise(x, 50), force=force(t) if force(1.0) else None)


@pytest.mark.parametrize("motion", "xva")
def test_a_linear_rig_from_any_sensor(motion):
    response = 3 * receptance() * (1j * W) ** "xva".index(motion)
    fit = ccpipe.identify(sweep_of(noisy(response), drive=3, motion=motion))
    assert (fit.verdict, laws(fit), kinds(fit)) == ("good", ["spring", "viscous"], [])
    assert_numbers(fit.model, 0.02, m=M, c=C, k=K)
    (mode,) = fit.model.modes
    assert abs(mode.frequency - np.sqrt(K / M)) < 5 * mode.frequency_error < 0.1


def test_a_hardening_spring_is_followed_through_its_jumps():
    fit = hardening_fit()
    assert (fit.verdict, laws(fit)) == ("good", ["cubic", "spring", "viscous"])
    assert_numbers(fit.model, 0.02, m=M, c=C, k=K, k3=K3)
    response, hz, drive = duffing(drives=(1.2,))
    predicted = ccpipe.validate(fit.model, sweep_of(response, hz, drive=drive)).predicted
    assert np.sort(np.abs(predicted - response))[-3] < 0.02 * np.abs(response).max()
    assert np.abs(predicted[:46] - predicted[46:][::-1]).max() > 0.3 * np.abs(response).max()


def test_an_early_jump_does_not_bend_the_law():
    fit = ccpipe.identify(hardening(early=2))
    assert laws(fit) == ["cubic", "spring", "viscous"] and "other_branch" in codes(fit)
    assert_numbers(fit.model, 0.02, m=M, c=C, k=K, k3=K3)


def test_amplitudes_alone_give_the_law():
    fit = ccpipe.identify(replace(hardening(), phase=None))
    assert laws(fit) == ["cubic", "spring", "viscous"]
    assert_numbers(fit.model, 0.03, m=M, c=C, k=K, k3=K3)


def test_a_base_drives_through_the_spring_and_the_damper():
    response = 1e-3 * (K + 1j * C * W) * receptance()
    fit = ccpipe.identify(sweep_of(noisy(response), drive=1e-3, base=True), mass=M)
    assert (fit.model.drive, laws(fit), kinds(fit)) == ("base", ["spring", "viscous"], [])
    assert_numbers(fit.model, 0.02, c=C, k=K)


def test_a_lock_ins_phase_and_its_background_are_instruments():
    response = np.exp(0.7j) * receptance() + (1 - 2j) * 1e-3
    fit = ccpipe.identify(sweep_of(noisy(response)))
    assert (laws(fit), kinds(fit)) == (["spring", "viscous"], ["background", "gain"])
    assert_numbers(fit.model, 0.03, m=M, c=C, k=K)
    gain = next(each for each in fit.instruments if each.kind == "gain")
    assert gain.parameters["phase"] == pytest.approx(0.7, abs=0.03)
    assert fit.nrmse < 0.01 and fit.raw_nrmse > 0.3


def test_two_modes_of_either_sign_or_one_of_them_by_its_band():
    hz = np.linspace(5, 30, 250)
    sweep = sweep_of(noisy(receptance(hz) - 2 * receptance(hz, c=3, k=10_000), share=0.002), hz)
    modes = ccpipe.identify(sweep).model.modes
    true = np.sqrt(np.array([K, 10_000]) / M)
    assert sorted(each.frequency for each in modes) == pytest.approx(true, rel=1e-3)
    one = ccpipe.identify(sweep, band=(8, 12))
    assert one.model.is_one_mass and laws(one) == ["spring", "viscous"]
    assert one.model.modes[0].damping_ratio == pytest.approx(C / (2 * M * true[0]), rel=0.05)


def test_own_equations_are_fitted_to_a_sweep():
    lines = ["m*x'' + c*x' + k*x + k3*x^3 = force", "m ~ 0.45", "c ~ 3", "k ~ 1900", "k3 ~ 5e6"]
    fit = ccpipe.identify(hardening(), equations=lines, outputs=["x"])
    assert fit.model.parameters == pytest.approx({"m": M, "c": C, "k": K, "k3": K3}, rel=0.02)


def test_a_sweep_is_steered_as_a_record_is():
    fit = ccpipe.identify(hardening(), mass=M, exclude=["cubic"], require=["coulomb"], method="law")
    assert fit.model.mass == M and "coulomb" in laws(fit) and "cubic" not in laws(fit)
    again = ccpipe.identify(hardening(early=1), start=hardening_fit().model, refit=True)
    assert laws(again) == ["cubic", "spring", "viscous"]


def test_a_spline_follows_the_same_curve():
    model, x = ccpipe.identify(hardening(), method="spline").model, np.linspace(-0.008, 0.008, 9)
    assert model.method == "spline"
    np.testing.assert_allclose(model.restoring(x), K * x + K3 * x**3, atol=0.3)


def test_a_model_of_one_kind_is_validated_on_the_other():
    assert ccpipe.validate(hardening_fit().model, run_in_time()).nrmse < 0.05
    timed = ccpipe.identify(run_in_time(), mass=M, method="law").model
    response, hz, drive = duffing(drives=(0.4,))
    assert ccpipe.validate(timed, sweep_of(response, hz, drive=drive)).nrmse < 0.03


@pytest.mark.parametrize("force", [lambda t: 0.0, lambda t: 2 * np.sin(50 * t + 8 * t**2)])
def test_a_weak_sweep_and_a_wide_swing_give_one_law(force):
    response, hz, drive = duffing(drives=(0.1,))
    fit = ccpipe.identify([sweep_of(noisy(response), hz, drive=drive), run_in_time(force)])
    assert (fit.verdict, laws(fit)) == ("good", ["cubic", "spring", "viscous"])
    assert_numbers(fit.model, 0.02, m=M, c=C, k=K, k3=K3)
    assert len(fit.sweeps) == len(fit.records) == 1


@pytest.mark.parametrize("seed", range(3))
def test_a_flank_or_noise_is_never_good(seed):
    hz = np.linspace(1, 3, 40)
    assert ccpipe.identify(sweep_of(noisy(receptance(hz), seed), hz)).verdict != "good"
    noise = replace(sweep_of(noisy(np.ones(HZ.size), seed, share=3)), phase=None)
    with suppress(InputError):  # It may be refused, as showing no resonance.
        assert ccpipe.identify(noise).verdict != "good"


@pytest.mark.parametrize(
    ("sweep", "options", "message"),
    [
        (sweep_of(receptance())[:8], {}, "too few points"),
        (sweep_of(receptance()), {"band": (100, 200)}, "too few points"),
        (sweep_of(receptance().conj()), {}, "A lag must be negative"),
        (sweep_of(receptance()), {"method": "poly"}, "samples in time"),
        (sweep_of(receptance()), {"imposed": True}, "A sweep is of a drive"),
    ],
)
def test_what_cannot_be_fitted_is_refused(sweep, options, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(sweep, **options)


@pytest.mark.slow
def test_random_rigs_that_were_stepped_in_time_get_their_terms_and_honest_bands():
    draws = map(swept.draw, range(6))
    judged = [flawed.judge(ccpipe.identify(each.record), each) for each in draws]
    assert sum(each.true_terms for each in judged) >= 5
    assert np.mean([each.covered for each in judged]) > 0.85


@pytest.mark.slow
def test_a_real_wire_is_predicted_at_other_drives(data):
    training, test = (
        ccpipe.read_sweep(data / f"sweeps/wire_{each}.csv", motion="v")
        for each in ("train", "test")
    )
    predicted = ccpipe.validate(ccpipe.identify(training).model, test).predicted
    misses = np.sort(np.abs(predicted - test.response))[:-2]
    assert np.mean(misses**2) < 0.07**2 * np.mean(test.amplitude**2)
