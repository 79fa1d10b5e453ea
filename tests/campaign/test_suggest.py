"""The next test, tried on the true rig."""

from functools import cache

import numpy as np
import pytest

import ccpipe
from benchmarks.campaigns import next_test
from ccpipe import InputError, Record
from tests.coupled import two_masses
from tests.helpers import with_noise


@pytest.mark.slow
def test_suggested_tests_keep_their_limits_beat_a_sweep_and_give_the_bands_that_were_foretold():
    """A forecast is of the present law, so it is too narrow if the new test reveals a term."""
    travels, bands, foretold, same = np.transpose([next_test(seed) for seed in range(8)])
    assert travels.max() < 1.1 and np.median(bands) < 0.8 and foretold.max() < 2
    factors = np.maximum(foretold, 1 / foretold)[same == 1]
    assert factors.size >= 3 and np.median(factors) < 1.5


@cache
def decay():
    t = np.linspace(0, 10, 300)
    x = 0.2 + 0.05 * np.exp(-0.1 * t) * np.cos(4 * t)
    return ccpipe.identify(Record(t, with_noise(x)), "velocity", "law")


def test_a_free_decay_gets_a_release_whose_band_is_as_foretold():
    plan = ccpipe.suggest(decay(), duration=20, rate=30, max_position=0.15)
    assert 0.1 < abs(plan.release - 0.2) < 0.151 and not plan.force.any()
    assert "keeps a margin" in plan.notes[0]
    noise = np.random.default_rng(1).normal(0, decay().model.uncertainty.noise, plan.t.size)
    model = ccpipe.identify(
        [*decay().records, Record(plan.t, plan.x + noise)], "velocity", "law"
    ).model
    assert model.damping.band(0.2) == pytest.approx(plan.bands["damping"](0.2), rel=0.33)


def test_a_saved_model_gives_the_same_plan(tmp_path):
    decay().model.save(tmp_path / "model.json")
    plans = [
        ccpipe.suggest(each, 10, 30) for each in (decay(), ccpipe.load(tmp_path / "model.json"))
    ]
    assert (plans[0].release, plans[0].gain) == (plans[1].release, plans[1].gain)


def test_what_cannot_be_designed_is_refused():
    with pytest.raises(InputError, match="what its records left open"):
        ccpipe.suggest(two_masses(), 10, 30, 1.0)
    with pytest.raises(InputError, match="rate must be a positive number"):
        ccpipe.suggest(decay(), 10, -1)
    with pytest.raises(InputError, match="needs 30 to"):
        ccpipe.suggest(decay(), 1e9, 100)
