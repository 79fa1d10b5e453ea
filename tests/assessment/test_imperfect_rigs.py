"""Rigs and records as laboratories have them: each trouble gets its plain, true account."""

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import odeint

import ccpipe
from ccpipe import Record
from ccpipe.preparation.prepare import prepare
from ccpipe.report.console import describe_fit
from tests.helpers import codes, noisy, rig, with_noise, write_csv

T = np.arange(900) * 0.02
W = 2 * np.pi * 1.2
SEEDS = pytest.mark.parametrize("seed", range(2))
LINEAR = ["viscous", "spring"]


def ring(t=T, ratio=0.025, frequency=W):
    return np.exp(-ratio * frequency * t) * np.cos(frequency * np.sqrt(1 - ratio**2) * t)


def response(force, mass=2.0, damping=3.0, stiffness=2 * W**2, t=T):
    return signal.lsim(([1], [mass, damping, stiffness]), force, t)[1]


def multisine(seed, t=T):
    rng = np.random.default_rng(seed)
    return np.sin(np.outer(t, rng.uniform(2, 12, 12)) + rng.uniform(0, 7, 12)).sum(axis=1) / 6


def laws(fit):
    return [each.law for each in fit.model.elements]


def kinds(fit):
    return [each.kind for each in fit.instruments]


def mode_of(fit):
    (mode,) = fit.model.modes
    return mode.frequency, mode.damping_ratio


@SEEDS
def test_a_wander_that_no_part_describes_buys_no_part_and_stays_within_the_errors(seed):
    rng = np.random.default_rng(seed)
    wander = np.sin(np.outer(T, rng.uniform(1, 4, 8)) + rng.uniform(0, 7, 8)).mean(axis=1)
    fit = ccpipe.identify(Record(T, with_noise(ring(T + 0.01 * wander), 70, seed)))
    (mode,) = fit.model.modes
    assert (laws(fit), kinds(fit), fit.verdict) == (LINEAR, [], "good")
    assert abs(mode.frequency - W) < 3 * mode.frequency_error < 0.01 * W
    assert abs(mode.damping_ratio - 0.025) < 3 * mode.damping_ratio_error < 0.005


@SEEDS
def test_a_sensor_that_bends_is_named_and_the_saved_model_is_scored_without_it(seed):
    q = ring()
    fit = ccpipe.identify(Record(T, with_noise(1 + q - 0.15 * q**3, 50, seed)))
    assert (laws(fit), kinds(fit)) == (LINEAR, ["sensor_curve"]) and "sensor_curve" in codes(fit)
    assert mode_of(fit) == pytest.approx((W, 0.025), rel=0.01)
    assert fit.raw_nrmse > 4 * fit.nrmse and "raw NRMSE" in describe_fit(fit)


@pytest.mark.slow
@SEEDS
@pytest.mark.parametrize(
    ("actuator", "found"),
    [
        (lambda u: np.clip(u, -0.5, 0.5), {"saturation": 1, "saturation_level": 0.5}),
        (lambda u: u - np.clip(u, -0.15, 0.15), {"dead_zone": 1, "dead_zone_level": 0.15}),
    ],
)
def test_an_actuators_curve_is_named_and_leaves_the_mass_true(actuator, found, seed):
    fine = np.arange(9000) * 0.002
    command = multisine(seed, fine)
    x = response(actuator(command), t=fine)[::10]
    fit = ccpipe.identify(Record(T, with_noise(x, 45, seed), command[::10]))
    (curve,) = (each for each in fit.instruments if each.kind == "actuator_curve")
    assert laws(fit) == LINEAR and curve.parameters == pytest.approx(found, rel=0.1)
    assert fit.model.mass == pytest.approx(2, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.0, 0.9, 40.0])
def test_an_offset_on_the_force_leaves_the_law_as_it_is(offset):
    record = noisy(rig("0.3*v")[1])
    fit = ccpipe.identify(Record(record.t, record.x, record.force + offset))
    assert (laws(fit), fit.verdict) == ([*LINEAR, "cubic"], "good")
    biases = [each.parameters["bias"] for each in fit.instruments]
    assert biases == pytest.approx([offset] * bool(offset), abs=0.02)
    assert fit.raw_nrmse < 0.012


@SEEDS
def test_a_drive_that_is_switched_off_needs_no_window(seed):
    x = np.minimum(np.exp(-0.025 * W * (T - 6)), 1) * np.cos(W * T)
    fit = ccpipe.identify(Record(T, with_noise(x, 40, seed)))
    assert laws(fit) == LINEAR and 5.9 < fit.records[0].t[0] < 7.5 and "lead_in" in codes(fit)
    assert mode_of(fit) == pytest.approx((W, 0.025), rel=0.02)


@SEEDS
def test_a_rattle_at_the_start_is_left_out_and_shown(seed):
    rattle = np.random.default_rng(seed).normal(0, 0.15, T.size) * (T < 1.2)
    fit = ccpipe.identify(Record(T, a=with_noise(ring(), 40, seed) + rattle))
    assert (laws(fit), fit.verdict) == (LINEAR, "good") and fit.nrmse < 0.02
    assert "disturbed" in codes(fit) and 1.1 < fit.records[0].t[0] < 2 and fit.trimmed


def test_a_steady_sine_is_never_good_and_gets_a_bound_on_its_damping():
    fit = ccpipe.identify(Record(T[:250], with_noise(np.sin(W * T[:250]))))
    assert fit.verdict == "doubtful" and "no_decay" in codes(fit)


@pytest.mark.parametrize("seed", range(5))
def test_a_response_to_an_unmeasured_random_force_gives_its_mode_with_errors(seed):
    t = np.arange(6000) * 0.05
    x = response(np.random.default_rng(seed).normal(size=t.size), damping=4 * 0.03 * W, t=t)
    fit = ccpipe.identify(Record(t, with_noise(x, 30, seed)))
    (mode,) = fit.model.modes
    assert "ambient" in codes(fit) and fit.verdict == "doubtful" and len(fit.records) == 1
    assert abs(mode.frequency - W) < 4 * mode.frequency_error < 0.02 * W
    assert abs(mode.damping_ratio - 0.03) < 4 * mode.damping_ratio_error < 0.025


@pytest.mark.slow
@SEEDS
def test_an_unstable_plant_in_a_loop_gives_the_plant(seed):
    plant = signal.StateSpace([[0, 1], [16, -1]], [[0], [1]], [1, 0], 0).to_discrete(0.01)
    goal, state, rows = multisine(seed, np.arange(900) * 0.01) / 10, np.zeros(2), []
    for wanted in goal:
        rows.append((state[0], force := 80 * (wanted - state[0]) - 9 * state[1]))
        state = plant.A @ state + plant.B[:, 0] * force
    x, force = np.transpose(rows)
    fit = ccpipe.identify(Record(np.arange(900) * 0.01, with_noise(x, 50, seed), force))
    (k,) = (each.parameters["k"] for each in fit.model.elements if each.law == "spring")
    assert (fit.model.mass, k) == pytest.approx((1, -16), rel=0.03) and fit.nrmse < 0.02
    assert "unstable" in codes(fit) and not {"chaotic", "diverged"} & {*codes(fit)}


@pytest.mark.slow
def test_a_lag_with_a_dead_time_is_given_no_frequency():
    x = 2 * -np.expm1(-np.maximum(T - 3.4, 0) / 1.5)
    fit = ccpipe.identify(Record(T, with_noise(x, 40), 1.0 * (T >= 3)))
    damper, spring = (each.parameters for each in fit.model.elements)
    assert (damper["c"] / spring["k"], 1 / spring["k"]) == pytest.approx((1.5, 2), rel=0.04)
    assert fit.summary()["natural_frequency"] is None and kinds(fit) == ["delay"]


def test_an_unused_column_is_named_only_if_the_fit_is_not_good(tmp_path):
    command = np.sign(np.sin(1.5 * T[:400] + 0.1))
    x = response(command, damping=12, t=T[:400])
    driven = write_csv(tmp_path / "servo.csv", "t,goal,x", T[:400], command, with_noise(x))
    fit = ccpipe.identify(ccpipe.read(driven), "velocity", "law", coordinates=1)
    assert any("--force goal" in each.message for each in fit.warnings)
    beside = write_csv(
        tmp_path / "two.csv", "t,other,x", T, ring() + ring() ** 2, with_noise(ring())
    )
    assert ccpipe.read(beside).notes and "unused_column" not in codes(
        ccpipe.identify(ccpipe.read(beside))
    )


def test_the_score_is_lower_for_the_true_law_and_is_free_of_units():
    record = noisy(rig(samples=400)[1])
    true = ccpipe.identify(record, "velocity", "law")
    wrong = ccpipe.identify(record, "velocity", "law", priors={"restoring": "1.5*x"})
    other = ccpipe.identify(
        Record(1e3 * record.t, 5 + record.x / 50, 7 * record.force), "velocity", "law"
    )
    assert true.score < wrong.score - 20 and other.score == pytest.approx(true.score, abs=1)
    assert true.summary()["score"] == true.score and true.raw_nrmse == true.nrmse


def test_a_time_limit_gives_the_best_model_so_far_and_says_so():
    fit = ccpipe.identify(noisy(rig()[1]), time_limit=1e-6)
    assert "time_limit" in codes(fit) and fit.verdict != "good"
    assert "spring" in laws(fit) and not any(each.established for each in fit.model.elements)
    assert "time_limit" not in codes(ccpipe.identify(Record(T, with_noise(ring())), time_limit=1e6))


def test_advice_names_only_what_was_not_tried():
    record = Record(T, with_noise(ring() + ring(frequency=2.7 * W, ratio=0.01)))
    fit = ccpipe.identify(record, "velocity", "law", coordinates=1, instruments="ideal")
    (advice,) = (each.message for each in fit.warnings if each.code == "poor_prediction")
    assert "--coordinates auto" in advice and "--instruments auto" in advice
    assert "force's column" not in advice


@pytest.mark.slow
def test_the_errors_of_a_frequency_and_a_damping_ratio_match_their_scatter():
    fits = [ccpipe.identify(Record(T[:400], with_noise(ring()[:400], 30, n))) for n in range(20)]
    modes = [fit.model.modes[0] for fit in fits]
    pulls = [
        ((m.frequency - W) / m.frequency_error, (m.damping_ratio - 0.025) / m.damping_ratio_error)
        for m in modes
    ]
    assert (np.abs(pulls) < 2.5).mean() > 0.85 and np.std(pulls) > 0.2


def test_a_dead_sensor_is_named():
    record = noisy(rig("0.3*v", "1.5*x", samples=300)[1])
    dead = np.random.default_rng(0).normal(0, 1e-3, len(record))
    fit = ccpipe.identify(Record(record.t, np.c_[record.x, dead], record.force), time_limit=1e-6)
    (warning,) = (each.message for each in fit.warnings if each.code == "dead_sensor")
    assert repr(fit.model.sensors[1].name) in warning and fit.verdict == "poor"


@SEEDS
def test_a_force_of_another_run_is_named_and_gets_no_search(seed):
    t = np.arange(3000) * 0.02
    other = np.sin(np.outer(t, np.random.default_rng(seed).uniform(15, 30, 12))).sum(axis=1)
    fit = ccpipe.identify(Record(t, with_noise(response(multisine(seed, t), t=t)), other))
    assert "unrelated_force" in codes(fit) and "time_limit" not in codes(fit)
    assert fit.verdict == "poor" and not fit.rivals


@pytest.mark.parametrize("frequency", [0.1, 1.7, 3.0, 4.5])
@pytest.mark.parametrize("amplitude", [0.1, 1.0])
def test_a_weak_force_on_a_self_excited_rig_is_not_taken_for_unrelated(amplitude, frequency):
    def van_der_pol(state, t):
        x, v = state
        return v, amplitude * np.cos(frequency * t) - 8 * (x**2 - 1) * v - x

    t = np.linspace(0, 40, 500)
    x = odeint(van_der_pol, (0.1, 0), t, rtol=1e-10, atol=1e-10)[:, 0]
    assert "unrelated_force" not in codes(
        prepare([Record(t, x, amplitude * np.cos(frequency * t))])
    )


def test_an_early_blow_and_a_fast_random_drive_are_not_taken_for_unrelated():
    noise, fine = np.random.default_rng(0).normal(size=(2, T.size)), T / 8
    blow = np.sin(np.pi * np.clip((T - 0.1) / 0.5, 0, 1))
    records = [
        Record(T, with_noise(response(blow)), blow + 0.003 * noise[0]),
        Record(fine, with_noise(response(noise[1], t=fine)), noise[1]),
    ]
    assert "unrelated_force" not in codes(prepare(records))


def test_a_bump_in_the_middle_is_left_out_with_its_time():
    force = multisine(0)
    x = with_noise(response(force))
    x[450:465] += np.std(x) * np.hanning(15)
    fit = ccpipe.identify(Record(T, x, force), "velocity", "law")
    (warning,) = (each.message for each in fit.warnings if each.code == "disturbed")
    assert "around t = 8." in warning and laws(fit) == LINEAR and fit.nrmse < 0.012


def test_a_campaign_that_runs_out_of_time_says_so():
    runs = [Record(T, with_noise(ring(ratio=0.02 * n)), conditions={"load": n}) for n in (1, 2, 3)]
    fit = ccpipe.identify(runs, time_limit=1e-6)
    assert "time_limit" in codes(fit) and fit.verdict != "good"


@pytest.mark.slow
def test_a_noisy_force_buys_no_part_and_its_errors_cover_the_truth():
    """That noise passes through the resonance, where the fit absorbs it unseen."""
    fine, misses = np.arange(20 * T.size) * T[1] / 20, []
    force = np.sin(4 * fine + 0.2 * fine**2)
    force, x = force[::20], response(force, damping=0.6, t=fine)[::20]
    for seed in range(10):
        fit = ccpipe.identify(Record(T, with_noise(x, 60, seed), with_noise(force, 60, seed + 50)))
        assert (laws(fit), kinds(fit)) == (LINEAR, [])
        law = fit.model.damping.law
        misses.append((law.parameters["c"] - 0.6) / law.errors["c"])
    assert np.sqrt(np.mean(np.square(misses))) < 2


@SEEDS
def test_noisy_flat_tops_at_both_ends_are_clipping_and_no_curve_of_the_sensor(seed):
    x = response(force := multisine(seed))
    x += 0.08 * np.std(x) * np.sin(40 * T)
    fit = ccpipe.identify(Record(T, with_noise(np.clip(x, *np.quantile(x, [0.07, 0.93]))), force))
    assert (laws(fit), sorted(kinds(fit))) == (LINEAR, ["clipping", "hum"])


@pytest.mark.slow
@SEEDS
def test_a_drift_hides_no_weak_mode_and_the_tallest_peak_is_the_headline(seed):
    t = np.arange(2000) / 1280
    modes = [(30, 1e-3, 0.5), (200, 4e-3, 3.0), (450, 2e-3, 0.25)]
    a = sum(size * ring(t, ratio, 2 * np.pi * hz) for hz, ratio, size in modes)
    fit = ccpipe.identify(Record(t, a=with_noise(a + 0.1 * np.cos(1.5 * t), 45, seed)))
    hertz = [each.frequency / (2 * np.pi) for each in fit.model.modes]
    assert hertz == pytest.approx([30, 200, 450], rel=1e-3)
    assert fit.summary()["natural_frequency"] == pytest.approx(2 * np.pi * 30, rel=1e-3)


def test_the_runs_of_one_record_share_its_nrmse_and_other_records_keep_their_own():
    x = with_noise(ring(), 50) + 0.15 * np.random.default_rng(0).normal(size=T.size) * (T > 16)
    kept = (T < 14) | (T > 16)
    whole = ccpipe.identify(Record(T[kept], x[kept]), find_release=False)
    apart = ccpipe.identify([Record(T[s], x[s]) for s in (T < 14, T > 16)], find_release=False)
    each = [replay.nrmse for replay in whole.replays]
    assert min(each) < whole.nrmse < max(each) / 3
    assert apart.nrmse == pytest.approx(max(each), rel=0.05)
