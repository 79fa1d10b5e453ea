"""What goes wrong in real records, each with its right outcome."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import Record
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.paper.systems.excitation import Tone, Tones
from ccpipe.paper.systems.truth import true_record
from ccpipe.preparation.prepare import prepare
from tests.helpers import (
    SWEEP,
    catalogue_record,
    codes,
    curve_errors,
    line,
    model_of,
    noisy,
    rig,
    with_noise,
)

pytestmark = pytest.mark.slow

SYSTEM, TRUTH = rig()
RECORD = noisy(TRUTH)
FREE = Tones(())


def good_fit(records, within=0.01):
    fit = ccpipe.identify(records, "velocity", "law")
    assert fit.verdict == "good"
    assert curve_errors(fit.model, SYSTEM, TRUTH).max() < within
    return fit


def message(fit, code):
    return next(warning.message for warning in fit.warnings if warning.code == code)


@pytest.mark.parametrize("channel", ["v", "a"])
def test_velocity_or_acceleration_alone_is_fitted_with_its_bias(channel):
    signal = with_noise(TRUTH.channels[channel]) + 0.3
    record = Record(t=TRUTH.t, force=TRUTH.force, **{channel: signal})
    fit = good_fit(record)
    assert "unknown_origin" in codes(fit)
    assert fit.nrmse == pytest.approx(0.01, rel=0.1)
    assert ccpipe.validate(fit.model, record).nrmse < 0.03


@pytest.mark.parametrize("seed", [0, 3])
def test_stick_slip_is_found_from_its_acceleration_alone(seed):
    system, truth = rig("0.386*v + 0.801*sign(v)", "1.274*x", Tones((Tone(2.0, 0.3),)), mass=1)
    record = Record(t=truth.t, a=with_noise(truth.a, 40, seed), force=truth.force)
    model = ccpipe.identify(record, "velocity", "law").model
    assert curve_errors(model, system, truth)[0] < 0.01
    # An acceleration says nothing of the origin of x.
    assert np.diff(model.restoring([0, 1])) == pytest.approx(1.274, rel=0.01)


def test_records_of_other_lengths_and_rates_make_one_model():
    decay = rig(force=FREE, x0=1.5, duration=15, samples=200)[1]
    good_fit([RECORD, Record(t=decay.t, x=with_noise(decay.x))])


def test_random_time_steps_are_used_as_they_are():
    t = np.append(0, np.sort(np.random.default_rng(0).uniform(0, 40, 999)))
    assert not good_fit(noisy(true_record(SYSTEM, t, SWEEP, 0.2, 0))).warnings


def test_blanks_are_bridged_and_a_gap_splits_the_record():
    x, force = RECORD.x.copy(), RECORD.force.copy()
    x[[5, 100, 101, 700]], force[[50, 800]] = np.nan, np.nan
    fit = good_fit(replace(RECORD, x=x, force=force)[np.abs(RECORD.t - 18) > 1.5])
    assert "6 samples" in message(fit, "missing_samples")
    assert "1 gap" in message(fit, "gaps") and len(fit.records) == 2


def test_wild_points_are_counted_and_do_not_pull_the_fit():
    x = RECORD.x.copy()
    x[[40, 333, 334, 500, 910]] += [5, -4, -4, 3, 50]
    x[[200, 600, 650]] += 0.15  # Too small to tell from a swing, until there is a model.
    assert "5 wild" in message(good_fit(replace(RECORD, x=x), within=0.003), "outliers")


def test_clipping_gets_a_warning_and_the_curves_are_found_beyond_it():
    x = np.clip(RECORD.x, *0.75 * np.array([RECORD.x.min(), RECORD.x.max()]))
    assert "clipping" in codes(good_fit(replace(RECORD, x=x)))


def test_a_coarsely_quantised_signal_is_not_called_clipped():
    assert not good_fit(replace(RECORD, x=np.round(TRUTH.x / 0.05) * 0.05)).warnings


@pytest.mark.parametrize("friction", ["smooth", "sticking"])
def test_no_sound_record_is_taken_for_a_faulty_one(friction):
    for name, entry in catalogue().items():
        if friction == "smooth" or "sign(" in entry.damping:
            truth = catalogue_record(name, friction=friction)
            records = [noisy(truth, decibels) for decibels in (20, 40, 400)]
            assert not prepare([*records, replace(records[0], x=np.round(truth.x, 3))]).warnings


@pytest.mark.parametrize(
    "before",
    [np.zeros(200), np.ones(300), np.r_[np.zeros(150), np.linspace(0, 1, 40), np.ones(100)]],
    ids=["struck", "held", "pulled and held"],
)
def test_a_lead_in_is_left_out_unless_told_otherwise(before):
    x = np.append(before, rig("0.2*v", "4*x", FREE, 1.0, mass=1)[1].x)
    record = Record(t=np.arange(x.size) * 40 / 999, x=with_noise(x))
    fit = ccpipe.identify(record, "velocity", "law")
    assert before.size <= len(record) - len(fit.records[0]) < before.size + 15
    assert (fit.verdict, fit.model.natural_frequency()) == ("good", pytest.approx(2, rel=1e-3))
    assert "lead_in" in codes(fit) and not prepare([record], find_release=False).warnings


@pytest.mark.parametrize(
    ("damping", "family", "x0"), [("0.2*v", "velocity", 1.0), ("0.4*(x^2 - 1)", "position", 0.01)]
)
def test_a_plain_decay_or_a_growing_swing_has_no_lead_in(damping, family, x0):
    truth = rig(damping, "1.2*x", FREE, x0, mass=1, family=family)[1]
    assert not prepare([Record(t=truth.t, x=with_noise(truth.x))]).warnings


@pytest.mark.parametrize("decibels", [20, 400])
def test_one_closed_orbit_is_not_identifiable(decibels):
    truth = rig("0.5*v", force=Tones((Tone(1.0, 1.2),)), duration=140, samples=2000)[1]
    fit = ccpipe.identify(noisy(truth[1400:], decibels))
    assert fit.verdict != "good" and "not_identifiable" in codes(fit)
    assert "not_identifiable" not in codes(ccpipe.identify(noisy(truth[:600]), "velocity", "law"))


def two_modes(t):
    def two_masses(t, state):
        x, y, v, w = state
        return v, w, SWEEP.at(t) - 0.1 * v - x - 0.6 * (x - y), -0.1 * w - y - 0.6 * (y - x)

    return solve_ivp(two_masses, t[[0, -1]], [0] * 4, t_eval=t, rtol=1e-8).y[0], SWEEP(t)


def hysteresis(t):
    def bouc_wen(t, state):
        x, v, z = state
        return v, SWEEP.at(t) - 0.05 * v - 0.4 * x - z, v - 1.5 * abs(v) * z - 0.5 * v * abs(z)

    return solve_ivp(bouc_wen, t[[0, -1]], [0, 0, 0], t_eval=t, rtol=1e-8).y[0], SWEEP(t)


def pure_noise(t):
    return np.random.default_rng(1).normal(size=t.size), SWEEP(t)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (two_modes, {"coordinates": 1, "method": "law"}),
        (hysteresis, {"memory": "none"}),
        (pure_noise, {}),
    ],
)
def test_what_no_model_within_reach_holds_is_never_good(source, options):
    t = np.linspace(0, 50, 600)
    x, force = source(t)
    fit = ccpipe.identify(Record(t=t, x=with_noise(x), force=force), **options)
    assert fit.verdict != "good" and {"poor_prediction", "further_modes"} & set(codes(fit))


def test_a_driven_rig_of_two_modes_gets_two_coordinates():
    x, force = two_modes(t := np.linspace(0, 50, 600))
    fit = ccpipe.identify(Record(t=t, x=with_noise(x), force=force))
    assert fit.verdict == "good"
    assert [mode.frequency**2 for mode in fit.model.modes] == pytest.approx([1, 2.2], rel=0.02)


def test_a_right_model_of_chaos_is_judged_on_short_runs():
    drive = Tones((Tone(0.5, 1.2),))
    system, truth = rig("0.3*v", "x^3 - x", drive, 0.5, mass=1, duration=250, samples=2500)
    fit = ccpipe.identify(noisy(truth), "velocity", "law")
    assert (fit.verdict, codes(fit)) == ("good", ["chaotic"])
    assert curve_errors(fit.model, system, truth).max() < 0.01 < 0.3 < fit.nrmse


def test_a_range_that_is_passed_once_is_called_thin():
    truth = rig("0.8*v", "4*x", FREE, 1.0, mass=1, duration=12, samples=90)[1]
    fit = ccpipe.identify(Record(t=truth.t, x=with_noise(truth.x)), "velocity", "law")
    assert "larger swing" in message(fit, "thin_data")


def test_a_long_dense_record_is_fitted_through_an_excerpt():
    model = good_fit(RECORD).model
    t = np.linspace(0, 40, 150_000)
    x = model.simulate(t, SWEEP, 0.2).x
    fit = ccpipe.identify(Record(t=t, x=with_noise(x, 20), force=SWEEP(t)), "velocity", "law")
    assert fit.model.mass == pytest.approx(model.mass, rel=2e-3)


def linear_run(force, damping=0.4, x0=0.0, duration=20):
    """Of 2·ẍ + damping·ẋ + 8·x = force(t), so ω0 is 2."""
    t = np.linspace(0, duration, 300)
    run = model_of(line(0, damping), line(0, 8), mass=2).simulate(t, force, x0)
    return Record(t=t, x=with_noise(run.x, 46), v=with_noise(run.v, 46), force=force(t))


def test_one_step_between_samples_gives_the_true_mass_or_a_warning():
    fit = ccpipe.identify(replace(linear_run(lambda t: 2.0 * (t >= 3)), v=None))
    assert fit.model.mass == pytest.approx(2, rel=0.02) or "not_identifiable" in codes(fit)


def test_a_constant_force_is_a_free_decay_about_another_point():
    fit = ccpipe.identify(replace(linear_run(lambda t: 0 * t + 1.7), v=None), "velocity", "law")
    assert (fit.verdict, codes(fit)[0]) == ("good", "free_decay")
    assert np.diff(fit.model.restoring([0.1, 0.3])) == pytest.approx(0.8, rel=0.01)


def test_the_fast_start_of_an_overdamped_decay_is_not_wild():
    record = replace(linear_run(np.zeros_like, 16, x0=1, duration=12), x=None, force=None)
    assert not prepare([record]).warnings


def test_a_biased_velocity_in_one_record_does_not_shift_the_position_in_another():
    first, second = linear_run(SWEEP), linear_run(SWEEP, x0=0.3)
    fit = ccpipe.identify([replace(first, x=None, v=first.v + 0.2), replace(second, v=None)])
    assert (fit.verdict, fit.model.equilibria()[0].x) == ("good", pytest.approx(0, abs=1e-3))


def test_a_held_out_stretch_may_be_blank():
    record = replace(linear_run(np.zeros_like, 16, x0=1, duration=10), v=None, force=None)
    x = np.where((record.t > 2.2) & (record.t < 4), np.nan, record.x)
    assert ccpipe.identify(replace(record, x=x)).nrmse < 0.01


def test_a_reversed_force_is_named_even_if_the_mass_is_given():
    with pytest.raises(ccpipe.InputError, match="force-scale -1"):
        ccpipe.identify(replace(RECORD, force=-RECORD.force), mass=2)
