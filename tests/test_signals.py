"""Each tool against SciPy's."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

from ccpipe import signals

SEEDS = range(5)


@pytest.mark.parametrize("shape", [(2,), (200,), (200, 3)])
@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [([0.5], [1.0]), ([0.2], [1, -1.6, 0.8]), ([0.1, 0.3j, -0.2, 0.4], [1, -0.5 + 0.6j])],
)
def test_a_recursive_filter(numerator, denominator, shape):
    values = np.random.default_rng(0).normal(size=shape)
    expected = signal.lfilter(numerator, denominator, values, axis=0)
    assert signals.filtered(numerator, denominator, values) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_correlation(seed):
    rng = np.random.default_rng(seed)
    later, earlier = rng.normal(size=rng.integers(90, 200)), rng.normal(size=rng.integers(5, 90))
    expected = signal.correlate(later, earlier)[earlier.size - 1 :][:80]
    assert signals.correlation(later, earlier, 80) == pytest.approx(expected)


@pytest.mark.parametrize(("length", "padding"), [(64, 1), (65, 1), (33, 4), (500, 1)])
def test_spectra(length, padding):
    a, b = 3 + np.random.default_rng(length).normal(size=(2, 500))
    how = {"fs": 7.0, "nperseg": length, "nfft": padding * length}
    for ours, theirs in (
        (signals.cross_spectrum(a, b, 7.0, length, padding), signal.csd(a, b, **how)),
        (signals.power_spectrum(a, 7.0, length, padding), signal.welch(a, **how)),
    ):
        assert np.array(ours) == pytest.approx(np.array(theirs))


@pytest.mark.parametrize("prominence", [0.5, 3.0, 10.0])
@pytest.mark.parametrize("seed", SEEDS)
def test_prominent_peaks(seed, prominence):
    walk = np.cumsum(np.random.default_rng(seed).normal(size=2000))
    expected = signal.find_peaks(walk, prominence=prominence)[0]
    assert expected.size and signals.prominent_peaks(walk, prominence).tolist() == expected.tolist()


def test_a_plain_command_imports_neither_of_the_slow_packages(tmp_path):
    command = ["-m", "ccpipe", "identify", "examples/simulated_rig.csv", "--out", tmp_path]
    done = subprocess.run([sys.executable, "-X", "importtime", *command], capture_output=True)
    assert done.returncode == 0 and b"scipy.linalg" in done.stderr
    assert b"scipy.signal" not in done.stderr and b"scipy.stats" not in done.stderr
