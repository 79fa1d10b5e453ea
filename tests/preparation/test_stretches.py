"""Records as people take them: lifted, caught, hit again, wrapped, or with samples lost."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe import Record
from ccpipe.preparation.clipping import Limits, restored
from ccpipe.preparation.faults import unwrapped
from ccpipe.preparation.prepare import prepare
from tests.flawed import decay, sweep, taken
from tests.helpers import codes, with_noise, write_csv

T = np.arange(1500) * 0.02
SEEDS = pytest.mark.parametrize("seed", range(3))


def runs(x, seed, **channels):
    prepared = prepare([Record(T, with_noise(x, 40, seed), **channels)])
    return [(each.t[0], each.t[-1]) for each in prepared.records], codes(prepared)


@SEEDS
def test_a_lift_by_hand_is_left_out(seed):
    x = np.where(T < 0.5, 0.6 + 0.4 * np.sin(np.pi * T), decay(T - 0.5, 1, 0.02))
    ((start, end),), warned = runs(x, seed)
    assert 0.5 <= start < 0.7 and end == T[-1] and warned == ["lead_in"]


@SEEDS
@pytest.mark.parametrize("at", [20, 29])
def test_a_catch_is_left_out(at, seed):
    ((start, end),), warned = runs(decay(T, 1, 0.002) * (at > T), seed)
    assert start == 0 and at - 2.5 < end < at and warned == ["caught"]


@SEEDS
def test_each_release_is_a_run_and_the_lift_before_it_is_not(seed):
    lift = np.clip((T - 14) / 1.5, 0, 1)
    x = np.where(T < 17, (1 - lift) * decay(T, 1, 0.03) + 0.8 * lift, decay(T - 17, 1, 0.03, 0.8))
    (first, second), warned = runs(x, seed)
    assert first[0] == 0 and 12 < first[1] < 14.1 and 17 <= second[0] < 17.2
    assert warned == ["several_decays"]


def test_hits_with_no_force_logged_give_one_law():
    def ring(start, size):
        return size * np.exp(-0.3 * (T - start)) * np.sin(9 * (T - start)) * (start < T)

    fit = ccpipe.identify(Record(T, with_noise(ring(1, 1) + ring(11, -0.6) + ring(20.3, 1.3))))
    assert (fit.verdict, len(fit.records)) == ("good", 3)
    assert fit.model.modes[0].damping_ratio == pytest.approx(0.3 / np.hypot(9, 0.3), rel=0.01)
    assert len(fit.trimmed[0]) == T.size


@SEEDS
def test_beats_and_a_decay_that_friction_ends_are_left_whole(seed):
    beats = decay(T, 1, 0.001) + decay(T, 1.08, 0.001)
    sliding = np.maximum(1 - T / 17, 0) * np.cos(2 * np.pi * T)
    assert runs(beats, seed) == runs(sliding, seed) == ([(0, T[-1])], [])


def test_a_pulse_that_the_record_starts_in_leaves_a_free_decay():
    x = np.exp(-0.3 * T) * np.sin(9 * (T + 0.01))
    force = np.where(T == 0, 50.0, -0.02 * np.gradient(x, T))
    fit = ccpipe.identify(Record(T, with_noise(x), force), "velocity", "law")
    assert {"short_pulse", "free_decay"} <= set(codes(fit))
    assert fit.model.natural_frequency() == pytest.approx(np.hypot(9, 0.3), rel=1e-3)


@given(st.sampled_from([2 * np.pi, 360]), st.floats(0.02, 0.45), st.floats(0, 7))
def test_an_angle_that_wraps_is_made_whole_and_one_that_does_not_is_left(turn, share, phase):
    angle = share * turn * np.cos(4 * T + phase)
    assert unwrapped(angle % turn) == pytest.approx(angle)
    assert unwrapped(angle) is angle


def test_the_user_is_told_of_an_unwrapped_angle():
    assert codes(prepare([Record(T, decay(T, 0.7, 0.02) % (2 * np.pi))])) == ["unwrapped"]


@SEEDS
def test_samples_lost_without_a_clock_split_the_record(seed):
    whole = taken(seed=seed)
    fastest = 300 + np.argmax(np.abs(np.diff(whole.x[300:360])))
    kept = np.delete(np.arange(len(whole)), [fastest, fastest + 1])
    prepared = prepare([replace(whole[kept], t=whole.t[:-2])])
    assert codes(prepared) == ["lost_samples"]
    assert [len(each) for each in prepared.records] == [fastest, len(whole) - fastest - 2]


def test_a_clock_that_slips_once_is_put_right(tmp_path):
    write_csv(path := tmp_path / "slip.csv", "t,x", T - 0.05 * (T > 9), decay(T, 1, 0.02))
    record = ccpipe.read(path)
    assert record.t == pytest.approx(T) and codes(prepare([record])) == ["clock_slip"]


def test_a_counter_as_the_position_is_an_error_that_names_its_column(tmp_path):
    write_csv(path := tmp_path / "scope.csv", "t,X,CH1", T, np.arange(T.size), decay(T, 1, 0.02))
    with pytest.raises(ccpipe.InputError, match=r"column 'X'.*counter.*--position"):
        ccpipe.identify(ccpipe.read(path))


@pytest.mark.parametrize(
    ("header", "channel"),
    [
        ("t,base,x", "base"),
        ("t,table position (mm),x (mm)", "base"),
        ("t (s),shaker (m/s^2),acceleration (m/s^2)", "base_acceleration"),
    ],
)
def test_a_base_is_found_from_its_name_unless_it_is_refused(header, channel, tmp_path):
    write_csv(path := tmp_path / "shaker.csv", header, T, np.sin(T), np.cos(T))
    assert list(ccpipe.read(path).drives) == [channel]
    assert not ccpipe.read(path, base="none").inputs


@pytest.mark.parametrize("decibels", [50, 400])
def test_the_tops_of_a_clipped_sweep_are_restored(decibels):
    t = np.arange(3000) / 300
    clipped = np.clip(with_noise(sweep(t), decibels), -2.2, 2.2)
    assert np.abs(restored(t, clipped, Limits(-2.2, 2.2)) - sweep(t))[:-20].max() < 0.06
