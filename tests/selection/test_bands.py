"""One range of frequency, many modes, and drives that repeat. Linear rigs are solved exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import InputError, Record
from ccpipe.model.curve import Range
from ccpipe.preparation.band import Passband
from ccpipe.preparation.many_modes import dominant_band
from ccpipe.preparation.periods import averaged
from tests.helpers import codes, with_noise

T = np.arange(6000) / 1000
RINGING = {9.0: 0.2, 30.0: 1.0, 101.0: 0.3, 173.0: 0.2, 290.0: 0.1}
"""The amplitude at each frequency. Every mode's amplitude halves in a second."""


def ringing(modes=RINGING):
    swings = sum(size * np.cos(2 * np.pi * hz * T + hz) for hz, size in modes.items())
    return Record(t=T, x=with_noise(swings * 0.5**T, 60))


def periodic(modes, periods=1, samples=1024, seed=0):
    """The steady response to a multisine from 2 to 15 Hz. A mode is its Hz, ζ and constant."""
    hz, rng = np.fft.rfftfreq(samples, 0.01), np.random.default_rng(seed)
    drive = np.exp(2j * np.pi * rng.random(hz.size)) * (hz >= 2) * (hz <= 15)
    gain = sum(size / (own**2 - hz**2 + 2j * ratio * own * hz) for own, ratio, size in modes)
    force, x = (np.tile(np.fft.irfft(each), periods) for each in (drive, drive * gain))
    return Record(t=np.arange(x.size) * 0.01, x=with_noise(x, 40, seed), force=force)


@given(st.floats(25, 55), st.floats(0, 2))
def test_the_filter_keeps_the_pole_of_a_decay(hz, rate):
    passband = Passband.of(Record(t=T, x=np.sin(T)), Range(20.0, 60.0))
    kept = passband(np.cos(2 * np.pi * hz * T) * np.exp(-rate * T))
    steps = np.column_stack([kept[1:-1], kept[:-2], np.ones(kept.size - 2)])
    pole = np.log(np.roots([1, *-np.linalg.lstsq(steps, kept[2:])[0][:2]])[0]) * 1000
    assert (-pole.real, abs(pole.imag)) == pytest.approx((rate, 2 * np.pi * hz), abs=1e-5)


def test_a_band_gives_its_own_mode_and_is_kept_with_the_model(tmp_path):
    fit = ccpipe.identify(ringing(), band=(70, 130))
    (mode,) = fit.model.modes
    assert fit.verdict == "good" and all(each.is_linear for each in fit.model.elements)
    assert mode.frequency == pytest.approx(2 * np.pi * 101, rel=1e-4)
    assert mode.damping_ratio * mode.frequency == pytest.approx(np.log(2), rel=0.01)
    fit.model.save(tmp_path / "model.json")
    model = ccpipe.load(tmp_path / "model.json")
    assert model.band == (70, 130) and ccpipe.validate(model, ringing()).nrmse < 0.1


def test_many_modes_get_the_band_of_the_strongest_and_the_others_are_named():
    fit = ccpipe.identify(ringing())
    assert fit.model.natural_frequency() == pytest.approx(2 * np.pi * 30, rel=1e-4)
    (warning,) = (each for each in fit.warnings if each.code == "further_modes")
    assert "101, 173, 290" in warning.message and "--band 19:48" in warning.message


def test_harmonics_and_a_few_modes_are_not_many_modes():
    assert not dominant_band([ringing({30.0 * n: 0.5**n for n in range(1, 8)})])
    assert not dominant_band([ringing({9.0: 0.2, 30.0: 1.0, 101.0: 0.3})])


def test_nor_are_the_harmonics_of_a_drifting_swing_or_hum():
    t = np.arange(20_000) / 1000
    angle, size = 2 * np.pi * 5 * (t + 0.03 * t**2 / 40), np.exp(-0.15 * t)
    rough = size * np.cos(angle) + 0.2 * size * np.sign(np.sin(angle))
    hum = size * np.cos(33.3 * t) + sum(0.01 * np.sin(120 * np.pi * n * t) for n in range(1, 8))
    assert not any(dominant_band([Record(t=t, a=with_noise(each, 70))]) for each in (rough, hum))


def test_filtering_does_not_bias_a_strong_cubic_spring():
    def rates(t, s):
        return s[1], -0.8 * s[1] - 1e4 * s[0] - 5e3 * s[0] ** 3

    x = solve_ivp(rates, T[[0, -1]], [1.5, 0], "LSODA", T, rtol=1e-10, atol=1e-12).y[0]
    record = Record(t=T, x=x + ringing({130.0: 0.5}).x)
    fit = ccpipe.identify(record, band=(8, 34), method="law")
    found = {name: value for each in fit.model.elements for name, value in each.parameters.items()}
    found.pop("x0", None)
    assert found == pytest.approx({"c": 0.8, "k": 1e4, "k3": 5e3}, rel=0.005)


def test_a_driven_band_allows_for_the_modes_outside_it():
    record = periodic([(5.0, 0.02, 1.0), (40.0, 0.02, 60.0)], samples=4096)
    fit = ccpipe.identify(record, band=(3.5, 7))
    (mode,) = fit.model.modes
    assert (mode.frequency / (2 * np.pi), mode.damping_ratio) == pytest.approx((5, 0.02), rel=0.02)
    assert "outside_modes" in [each.kind for each in fit.instruments]
    assert ccpipe.validate(fit.model, record).nrmse < 0.05


@pytest.mark.parametrize(
    ("band", "message"),
    [((600, 700), "nothing above 500"), ((30, 30.1), "too short"), ((50, 20), "band")],
)
def test_a_band_that_the_record_cannot_show_is_refused(band, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(ringing(), band=band)


def test_steady_periods_are_averaged_and_a_transient_is_left_out():
    record = periodic([(5.0, 0.02, 1.0)], periods=6)
    true = np.mean(periodic([(5.0, 0.02, 1.0)], periods=400).x.reshape(400, -1), axis=0)
    start = np.std(record.x) * np.exp(-0.6 * record.t) * np.cos(31.4 * record.t)
    mean, count = averaged(record.with_channels({"x": record.x + start}))
    assert count == 5 and np.std(mean.x - true) < 0.005 * np.std(true)
    assert "periodic" in codes(ccpipe.identify(record, method="law"))


def test_a_sine_or_a_drive_that_never_repeats_is_not_averaged():
    assert averaged(Record(t=T, x=np.sin(40 * T), force=np.cos(40 * T)))[1] == 1
    assert averaged(periodic([(5.0, 0.02, 1.0)], samples=8192))[1] == 1


@pytest.mark.slow
def test_five_modes_of_either_sign_start_from_the_linear_fit():
    modes = [(3, 0.02, 1), (5.2, 0.01, -1), (7.3, 0.01, 2), (9.2, 0.015, -2), (12, 0.01, 3)]
    fit = ccpipe.identify(periodic(modes, samples=2048), coordinates="auto")
    found = sorted((each.frequency / (2 * np.pi), each.damping_ratio) for each in fit.model.modes)
    np.testing.assert_allclose(found, np.array(modes)[:, :2], rtol=0.03)
