import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import savgol_filter

from ccpipe import Record
from ccpipe.arrays import rms
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.preparation.smoothing import Smoother

ESTIMATES = ["auto", "finite_difference", "savitzky_golay", "spline", "smoothing_spline"]


def derive(t, x, method="auto", **settings):
    return estimate_derivatives(Record(t=t, x=x), DerivativeSettings(method=method, **settings))


def sine_error(t, method="auto", noise=0.0):
    derived = derive(t, np.sin(t) + noise * np.random.default_rng(0).normal(size=t.size), method)
    return rms(derived.a + np.sin(derived.t))


@given(st.sampled_from(ESTIMATES), st.integers(0, 1000))
def test_a_parabola_is_exact_on_uneven_steps(method, seed):
    t = np.cumsum(np.random.default_rng(seed).uniform(0.2, 1.8, 80)) / 80
    derived = derive(t, 3 * t**2 - t, method)
    assert derived.v == pytest.approx(6 * derived.t - 1, abs=1e-6)
    assert derived.a == pytest.approx(6, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "order"), [("finite_difference", 2), ("savitzky_golay", 4), ("spline", 6)]
)
def test_each_method_converges_at_its_order(method, order):
    coarse, fine = (sine_error(np.linspace(0, 50, n), method) for n in (300, 600))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_savitzky_golay_equals_scipys_on_even_steps():
    x = np.random.default_rng(0).normal(size=200)
    derived = derive(0.1 * np.arange(200), x, "savitzky_golay", window=15, degree=3)
    assert derived.a == pytest.approx(savgol_filter(x, 15, 3, deriv=2, delta=0.1)[7:-7])


@pytest.mark.parametrize("cutoff", [10, 200])
def test_the_smoothing_spline_halves_a_wave_of_its_cutoff_period(cutoff):
    t = np.arange(20.0 * cutoff)
    wave, middle = np.sin(2 * np.pi * t / cutoff), slice(8 * cutoff, 12 * cutoff)
    assert Smoother(t, cutoff).spline(wave)(t)[middle] == pytest.approx(wave[middle] / 2, abs=1e-3)


def test_the_default_suits_coarse_clean_data_and_dense_noisy_data_alike():
    coarse, dense = np.arange(400) * 2 * np.pi / 9, np.arange(4000) * 2 * np.pi / 200
    assert sine_error(coarse) < 1e-3 < sine_error(coarse, "savitzky_golay") / 10
    assert sine_error(dense, noise=0.01) < 0.01 < sine_error(dense, "spline", noise=0.01) / 1000


def test_the_default_uses_what_the_record_has():
    t = np.linspace(0, 20, 300)
    full = Record(t=t, x=np.sin(t), v=np.cos(t), a=-np.sin(t))
    assert estimate_derivatives(full) is full
    derived = estimate_derivatives(Record(t=t, x=np.round(np.sin(t), 1), v=np.cos(t)))
    assert derived.a == pytest.approx(-np.sin(derived.t), abs=1e-6)


def test_a_long_record_has_no_seam_between_its_chunks():
    t = np.arange(250_000) * 0.2
    settings = DerivativeSettings(method="smoothing_spline", cutoff=6)
    derived = estimate_derivatives(Record(t=t, x=np.sin(t)), settings)[100:-100]
    assert np.abs(derived.a + np.sin(derived.t)).max() < 1e-5
