"""Default fits of rigs with memory, mixed damping, a moving base or imposed motion."""

from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import InputError, Record
from ccpipe.simulation.reference import lsoda_with_sticking
from tests.helpers import codes, noisy, rig, with_noise
from tests.rigs import TEXTBOOK

T = np.linspace(0, 60, 500)
LAWS = {
    "bouc_wen": {"alpha": 1.5, "beta": 1.2, "gamma": -0.6, "n": 1.0},
    "dahl": {"sigma": 3.0, "Fc": 0.4},
    "maxwell": {"k": 1.2, "tau": 0.8},
    "jenkins": {"k": 2.0, "Fs": 0.4},
}


def drive(t):
    return 0.5 * np.sin(0.5 * t) + 0.5 * np.sin(1.2 * t + 1) + 0.5 * np.sin(1.9 * t + 2)


def solved(rates, states=2, t=T):
    return solve_ivp(rates, t[[0, -1]], [0] * states, t_eval=t, rtol=1e-8, atol=1e-9).y


@cache
def with_memory(law):
    def rates(t, state):
        x, v, z = state
        force, rate = TEXTBOOK[law](v, z, **LAWS[law])
        return v, drive(t) - 0.2 * v - x - force, rate

    return Record(t=T, x=solved(rates, 3)[0], force=drive(T))


def laws(model):
    return {each.law: each for each in model.elements}


@pytest.mark.parametrize(
    ("seed", "law"),
    [
        pytest.param(n, law, marks=[pytest.mark.slow] * (law in ("maxwell", "bouc_wen")))
        for n, law in enumerate(LAWS)
    ],
)
def test_auto_names_the_memory_and_finds_its_parameters(law, seed):
    fit = ccpipe.identify(noisy(with_memory(law), 46, seed))
    assert (fit.verdict, set(laws(fit.model))) == ("good", {"viscous", "spring", law})
    assert fit.candidates[0].beyond == (law,)
    found = laws(fit.model)[law]
    assert found.kind == "memory" and found.parameters == pytest.approx(LAWS[law], rel=0.06)
    assert found.errors.keys() >= LAWS[law].keys() - {"n"}
    for name, error in found.errors.items():
        assert abs(found.parameters[name] - LAWS[law][name]) < 5 * error


def growing(t):
    """Small swings show presliding and play, and wide ones the slip."""
    return (0.15 + t / 70) * drive(t)


@cache
def with_elements(*elements):
    def rates(t, state):
        x, v, *hidden = state
        pairs = [
            TEXTBOOK[law](v, z, *numbers)
            for (law, *numbers), z in zip(elements, hidden, strict=True)
        ]
        forces, changes = zip(*pairs, strict=True)
        return v, growing(t) - 0.2 * v - x - sum(forces), *changes

    t = np.linspace(0, 100, 1200)
    x = solve_ivp(
        rates, t[[0, -1]], [0] * (2 + len(elements)), t_eval=t, rtol=1e-8, atol=1e-9, max_step=0.05
    ).y[0]
    return Record(t=t, x=x, force=growing(t))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "elements",
    [
        [("lugre", 8.0, 0.2, 0.2, 0.32, 0.2)],
        [("play", 2.0, 0.15, 0.6, 0.6)],
        [("jenkins", 2.0, 0.15), ("jenkins", 0.6, 0.3)],
    ],
    ids=["lugre", "play", "iwan"],
)
def test_auto_names_lugre_play_and_iwans_sliders_and_finds_their_parameters(elements, seed):
    fit = ccpipe.identify(noisy(with_elements(*elements), 50, seed))
    assert fit.verdict == "good" and fit.model.beyond == [law for law, *_ in elements]
    found = [[*each.parameters.values()] for each in fit.model.elements if each.kind == "memory"]
    true = [numbers for _, *numbers in elements]
    assert np.array(sorted(found)) == pytest.approx(np.array(sorted(true)), rel=0.1)
    assert fit.model.mass == pytest.approx(1, rel=0.01)


def test_a_named_family_gives_two_curves_alone_unless_memory_is_asked_for():
    record = noisy(with_memory("dahl"))
    assert not ccpipe.identify(record, "velocity", "law").model.beyond
    assert not ccpipe.identify(record, method="law", memory="none").model.memory
    assert ccpipe.identify(record, "velocity", "law", memory="Dahl").model.beyond == ["dahl"]


def test_a_named_law_is_fitted_even_to_a_rig_that_has_none():
    fit = ccpipe.identify(noisy(rig("0.3*v", samples=400)[1]), "velocity", "law", memory="dahl")
    assert (fit.model.beyond, fit.verdict) == (["dahl"], "good")
    assert fit.model.mass == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_dry_friction_is_not_taken_for_memory(seed):
    assert not ccpipe.identify(noisy(rig(samples=400)[1], 40, seed), method="law").model.beyond


@pytest.mark.parametrize("seed", range(2))
def test_damping_in_x_and_in_v_are_found_together(seed):
    def damping(x, v):
        return 0.6 * x**2 * v + 0.4 * v * abs(v)

    x, v = solved(lambda t, s: (s[1], drive(t) - s[0] - damping(*s)))
    model = ccpipe.identify(noisy(Record(t=T, x=x, force=drive(T)), 40, seed), method="law").model
    assert set(laws(model)) == {"van_der_pol", "quadratic_drag", "spring"}
    assert model.internal_force(x, v) == pytest.approx(x + damping(x, v), abs=0.02)


def base(t, order=0):
    tones = ((0.4, 0.6, 0), (0.3, 1.1, 1), (0.2, 1.9, 2))
    return sum(a * w**order * np.sin(w * t + p + order * np.pi / 2) for a, w, p in tones)


@pytest.mark.parametrize("response", ["x", "a"])
@pytest.mark.parametrize("below", ["base", "base_acceleration"])
def test_a_shaker_test_gives_the_damping_through_either_kind_of_sensor(below, response):
    def acceleration(t, x, v):
        return -0.2 * (v - base(t, 1)) - 1.5 * (x - base(t))

    t = np.linspace(0, 120, 1000)
    x, v = solved(lambda t, s: (s[1], acceleration(t, *s)), t=t)
    signals = {response: x if response == "x" else acceleration(t, x, v)}
    signals[below] = base(t, 0 if below == "base" else 2)
    record = Record(
        t=t, **{k: with_noise(s, 40, n) + 0.1 for n, (k, s) in enumerate(signals.items())}
    )
    fit = ccpipe.identify(record, "velocity", "law")
    assert [each.law for each in fit.model.elements] == ["viscous", "spring"]
    assert fit.model.damping(1.0) == pytest.approx(0.2, rel=0.03)
    assert fit.model.natural_frequency() ** 2 == pytest.approx(1.5, rel=0.01)
    assert fit.verdict == "good" and "unknown_mass" in codes(fit)
    assert ccpipe.validate(fit.model, record).nrmse < 0.04


@pytest.mark.parametrize("size", [0, 1])
def test_a_slow_force_is_not_taken_for_the_drift_of_a_base_acceleration(size):
    def push(t):
        return drive(t) + np.cos(0.1 * t)

    def rates(t, s):
        return s[1], (push(t) - 0.4 * (s[1] - size * base(t, 1)) - 3 * (s[0] - size * base(t))) / 2

    below = with_noise(size * base(T, 2), 50, 1) + 9.81
    record = Record(t=T, x=with_noise(solved(rates)[0], 50), force=push(T), base_acceleration=below)
    model = ccpipe.identify(record, "velocity", "law").model
    found = (
        model.mass,
        model.curve_force(0.0, 0.5) - model.curve_force(0.0, -0.5),
        model.natural_frequency() ** 2,
    )
    assert found == pytest.approx((2, 0.4, 1.5), rel=0.03)


def test_one_imposed_sine_cannot_tell_a_mass_from_a_spring():
    record = Record(t=T, x=np.sin(T), force=with_noise((3 - 2) * np.sin(T) + 0.3 * np.cos(T)))
    fit = ccpipe.identify(record, "velocity", "law", imposed=True)
    assert fit.verdict != "good" and "not_identifiable" in codes(fit)
    weighed = ccpipe.identify(record, "velocity", "law", mass=2, imposed=True)
    assert (weighed.verdict, weighed.model.restoring(1.0)) == ("good", pytest.approx(3, rel=0.01))


def test_friction_against_the_ground_is_told_from_damping_against_the_base():
    x, _ = lsoda_with_sticking(
        lambda t, x, v: (-0.3 * (v - base(t, 1)) - 3 * (x - base(t)) - 0.5 * np.sign(v)) / 2,
        T,
        0,
        0,
    )
    model = ccpipe.identify(Record(t=T, x=with_noise(x), base=base(T)), "velocity", "law", 2).model
    found = {(each.law, each.against): each.parameters for each in model.elements}
    assert set(found) == {("viscous", "base"), ("spring", "base"), ("coulomb", "ground")}
    assert found["coulomb", "ground"]["Fc_ground"] == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("mass", [0.0, 0.4])
def test_imposed_motion_gives_the_elements_and_a_mass_only_if_there_is_one(mass):
    (z,) = solved(lambda t, z: [TEXTBOOK["dahl"](base(t, 1), z[0], **LAWS["dahl"])[1]], 1)
    force = mass * base(T, 2) + 0.5 * base(T) + 3 * z
    record = Record(t=T, x=with_noise(base(T), 70), force=with_noise(force, 40, 1))
    fit = ccpipe.identify(record, method="law", imposed=True)
    assert (fit.verdict, set(laws(fit.model))) == ("good", {"spring", "dahl"})
    assert fit.model.mass == pytest.approx(mass, rel=0.02)
    assert laws(fit.model)["dahl"].parameters == pytest.approx(LAWS["dahl"], rel=0.03)
    score = ccpipe.validate(fit.model, record)
    assert score.nrmse < 0.012 and score.predicted[5:] == pytest.approx(force[5:], abs=0.02)


@pytest.mark.parametrize("method", ["poly", "sindy"])
def test_the_papers_methods_take_a_base_or_an_imposed_motion(method):
    x, _ = solved(lambda t, s: (s[1], -0.2 * (s[1] - base(t, 1)) - 1.5 * (s[0] - base(t))))
    shaken = ccpipe.identify(Record(t=T, x=x, base=base(T)), "velocity", method).model
    record = Record(t=T, x=base(T), force=0.2 * base(T, 1) + 1.5 * base(T) - 1e-4 * base(T, 2))
    moved = ccpipe.identify(record, "velocity", method, imposed=True).model
    for model in (shaken, moved):
        assert (model.damping(0.3), model.restoring(0.3)) == pytest.approx((0.06, 0.45), rel=0.01)
    assert moved.mass == 0


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        ({"base": T}, {"imposed": True}, "cannot be imposed and also come from a moving base"),
        ({"force": None}, {"imposed": True}, "needs the position and the force.*--force"),
        ({"base": T, "base_acceleration": T}, {}, "not both"),
        ({"base": T[1:]}, {}, "unequal length: t has 500 samples and base has 499"),
        ({"base": T * np.nan}, {}, "the base has no samples"),
        ({}, {"memory": "lugr"}, "unknown memory law 'lugr'. Did you mean 'lugre'"),
        ({}, {"memory": "dahl", "method": "nn"}, "nn fits two curves and no memory"),
        ({"force": -base(T, 1)}, {"imposed": True}, "force-scale -1"),
    ],
)
def test_bad_input_names_its_cause(channels, options, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(Record(**{"t": T, "x": base(T), "force": drive(T)} | channels), **options)
