"""Each flaw of an instrument is found and named, and leaves the true law."""

import logging
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ccpipe
from ccpipe import Record
from ccpipe.model.file import to_json
from tests.flawed import EVERY, FINE, TRUE, T, decay, filtered, found, position, sweep, taken
from tests.helpers import codes, with_noise


def late(t):
    return sweep(t - 0.005)


def early(t):
    return sweep(t + 0.0125)


def lagging(t):
    return np.interp(t, FINE, filtered(sweep(FINE), 1 / (2 * np.pi * 0.02))) if t > 0 else 0.0


FLAWS = {
    "late": (lambda: taken(position(late)), "delay", {"delay": 0.005}),
    "early": (lambda: taken(position(early), seed=1), "delay", {"delay": -0.0125}),
    "high_pass": (
        lambda: taken(filtered(position(), 0.15, kind="high"), seed=2),
        "high_pass",
        {"cutoff": 0.15, "order": 1},
    ),
    "low_pass": (
        lambda: taken(filtered(position(), 7, order=2), seed=3),
        "low_pass",
        {"cutoff": 7, "order": 2},
    ),
    "drift": (lambda: taken(position() + 1e-3 * FINE, seed=4), "drift", {"rate": 1e-3}),
    "hum": (
        lambda: taken(position() + 3e-3 * np.sin(2 * np.pi * 16.7 * FINE), seed=5),
        "hum",
        {"frequency": 16.7, "amplitude": 3e-3},
    ),
    "clipped_force": (
        lambda: taken(force=np.clip(sweep(FINE), -2.1, 2.1), seed=6),
        "clipping",
        {"low": -2.1, "high": 2.1},
    ),
    "floor": (lambda: taken(np.maximum(position(), -0.05), seed=7), "clipping", {"low": -0.05}),
}


def law(record, **options):
    return ccpipe.identify(record, "velocity", "law", **options)


@cache
def true_model():
    return law(taken()).model


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_is_named_with_its_value_and_the_law_is_true(flaw):
    record, kind, values = FLAWS[flaw]
    fit = law(record())
    assert fit.verdict == "good" and found(fit.model) == pytest.approx(TRUE, rel=0.02)
    (instrument,) = fit.instruments
    assert instrument.kind == kind and kind not in to_json(fit.model)
    assert {name: instrument.parameters[name] for name in values} == pytest.approx(values, rel=0.03)
    assert ("clipping" in codes(fit)) == (kind == "clipping")
    assert fit.nrmse < 0.006 and all(each.established for each in fit.model.elements)


@pytest.mark.parametrize("seed", range(4))
def test_a_clean_record_has_no_flaw(seed):
    fit = law(taken(seed=seed))
    assert (fit.instruments, fit.warnings, fit.model.further_modes) == ([], [], ())


def test_an_actuators_lag_is_not_taken_for_physics():
    fit = law(taken(position(lagging)))
    assert found(fit.model) == pytest.approx(TRUE, rel=0.02)
    (instrument,) = fit.instruments
    assert instrument.parameters == pytest.approx({"time_constant": 0.02}, rel=0.05)
    assert instrument.channel == "force" and 0 < instrument.errors["time_constant"] < 1e-3


def test_what_is_given_is_held_and_ideal_instruments_are_believed():
    record = taken(position(late))
    (given,) = law(record, instruments={"delay": 0.005}).instruments
    assert (given.parameters, given.errors) == ({"delay": 0.005}, {})
    ideal = law(record, instruments="ideal")
    assert not ideal.instruments and ideal.nrmse > 0.006


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instruments": "perfect"}, "ideal"),
        ({"instruments": {"dealy": 1}}, "delay"),
        ({"instruments": "high_pass=-1"}, "high_pass"),
        ({"instruments": {"delay": 1}, "method": "poly"}, "takes the record as it is"),
    ],
)
def test_a_wrong_description_of_the_instruments_is_refused(options, cause):
    with pytest.raises(ccpipe.InputError, match=cause):
        ccpipe.identify(taken(), **options)


def test_coarse_steps_are_good_and_are_not_called_clipping():
    fit = law(replace(taken(), x=np.round(position()[::EVERY] / 0.006) * 0.006))
    assert (fit.verdict, codes(fit)) == ("good", [])
    assert [(each.kind, each.parameters) for each in fit.instruments] == [
        ("quantisation", {"step": pytest.approx(0.006)})
    ]


@pytest.mark.slow
def test_filtered_noise_and_an_unmeasured_force_leave_errors_that_hold():
    established = Counter()
    for seed in range(4):
        gusts = filtered(np.random.default_rng(seed).normal(size=FINE.size), 6, order=2)
        gusts /= gusts.std()
        pushed = position(lambda t, gusts=gusts: sweep(t) + 0.07 * np.interp(t, FINE, gusts))
        for x in (position() + 0.04 * position().std() * gusts, pushed):
            fit = law(taken(x, seed=seed))
            established.update(each.law for each in fit.model.elements if each.established)
            damping, v = fit.model.damping, fit.model.v_range.grid(10)
            assert fit.verdict == "good"
            assert (np.abs(damping(v) - TRUE["c"] * v) < 1.75 * damping.band(v)).all()
    # No false term ever is, and each true one is in most of the eight fits.
    assert established.keys() == {"viscous", "spring", "cubic"} and min(established.values()) > 4


@pytest.mark.parametrize("flaw", ["late", "high_pass", "drift", "floor"])
def test_validate_allows_for_a_new_records_instruments_and_says_so(flaw, caplog):
    record, kind = FLAWS[flaw][0](), FLAWS[flaw][1]
    with caplog.at_level(logging.INFO, "ccpipe"):
        allowed = ccpipe.validate(true_model(), record)
    assert [each.kind for each in allowed.instruments] == [kind] and kind in caplog.text
    assert allowed.nrmse < 0.006 < ccpipe.validate(true_model(), record, instruments="ideal").nrmse
    assert np.median(np.abs(allowed.predicted - record.x)) < 2 * allowed.rmse


def test_validate_does_not_blame_the_instruments_for_a_wrong_model():
    model = true_model()
    heavy = replace(model, coordinates=(model.coordinates[0]._replace(mass=0.52),))
    result = ccpipe.validate(heavy, taken(seed=9))
    assert not result.instruments and result.nrmse > 0.03


def test_a_drifting_zero_does_not_bend_the_damping_of_a_decay():
    fit = law(Record(T, with_noise(decay(T, 1.5, 0.03)) + 0.08 * (1 - np.exp(-T / 4))))
    assert [each.kind for each in fit.instruments] == ["drift"]
    assert fit.model.modes[0].damping_ratio == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize(
    "modes",
    [
        [(0.7, 0.02, 3), (2.3, 0.03, 1.5)],
        [(2.0, 0.009, 2), (12.5, 0.006, 0.2)],
        [(3.0, 0.004, 1), (3.4, 0.001, 1.1)],
    ],
    ids=["apart", "weak", "beating"],
)
def test_further_modes_are_named_and_do_not_bend_the_first_ones_law(modes):
    fit = law(Record(T, with_noise(sum(decay(T, *mode) for mode in modes), 50)))
    assert [each.law for each in fit.model.elements] == 2 * ["viscous", "spring"]
    hertz, ratios, _ = np.transpose(modes)
    assert [m.frequency / (2 * np.pi) for m in fit.model.modes] == pytest.approx(hertz, rel=1e-3)
    assert [m.damping_ratio for m in fit.model.modes] == pytest.approx(ratios, rel=0.05)
    assert "further_modes" in codes(fit) and not fit.instruments


def hammer(t):
    return 15 * np.sin(np.pi * (t - 0.5) / 0.05) * (np.abs(t - 0.525) < 0.025)


def test_the_errors_allow_for_the_impulse_that_a_few_samples_miss():
    fit = law(taken(position(hammer), hammer(FINE))[:400])
    assert "short_pulse" in codes(fit)
    assert abs(fit.model.mass - TRUE["m"]) < 2 * fit.model.mass_error < 0.2 * TRUE["m"]
    assert fit.model.natural_frequency() == pytest.approx(np.sqrt(160), rel=0.005)
