"""Fits of several masses, of modes and of the user's own equations, to rigs solved by LSODA."""

import numpy as np
import pytest
from scipy.integrate import odeint

import ccpipe
from benchmarks import chains, measurements
from ccpipe import InputError, Record
from ccpipe.estimation.shooting import SimulationError
from ccpipe.selection.coupled.masses import first_rigs
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.starting import begun, laid_out
from ccpipe.selection.settings import FitSettings
from tests.coupled import PAIR, T, driven_pair, fitted_pair, with_noise
from tests.helpers import codes

pytestmark = pytest.mark.slow
LINK = [((0, 1), "cubic")]


def frequencies(fit):
    return [mode.frequency for mode in fit.model.modes]


def test_two_sensors_give_the_masses_and_name_the_nonlinear_link():
    fit, (force, x, _, _) = fitted_pair(), driven_pair(seed=1)
    assert fit.verdict == "good" and chains.nonlinear_elements(fit.model) == LINK
    assert [each.mass for each in fit.model.coordinates] == pytest.approx(PAIR.masses, rel=0.01)
    assert frequencies(fit) == pytest.approx(PAIR.frequencies, rel=2e-3)
    assert ccpipe.validate(fit.model, Record(T, x, force)[200:]).nrmse < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_each_sensor_has_its_own_kind_bias_and_noise(seed):
    force, x, _, a = driven_pair(seed)
    record = Record(T, with_noise(x[:, 0], seed) + 3, force, a=with_noise(a[:, 1], seed + 9) - 0.5)
    fit = ccpipe.identify(record, coordinates=2)
    assert chains.nonlinear_elements(fit.model) == LINK
    assert fit.model.sensors[0].zero == pytest.approx(3, abs=0.01)
    (bias,) = [each for each in fit.instruments if each.kind == "bias"]
    assert bias.parameters["bias"] == pytest.approx(-0.5, abs=0.01)


@pytest.mark.parametrize("drive", ["forces", "base"])
def test_two_forces_or_a_moving_base_may_drive_the_masses(drive):
    rng = np.random.default_rng(0)
    first, second = (chains.multisine(rng, 0.3, 2.4, 0.15) for _ in range(2))

    def rates(state, t):
        x1, x2, v1, v2 = state
        link = 0.8 * (x1 - x2) + 0.5 * (x1 - x2) ** 3 + 0.04 * (v1 - v2)
        loads = [first(t), second(t)] if drive == "forces" else [-first(t), -0.6 * first(t)]
        return v1, v2, loads[0] - x1 - 0.06 * v1 - link, (loads[1] + link - 0.3 * x2) / 0.6

    states = odeint(rates, np.zeros(4), T, rtol=1e-9, atol=1e-11)
    record = Record(T, with_noise(states[:, :2]), np.column_stack([first(T), second(T)]))
    if drive == "base":
        a = np.array([rates(state, t)[2:] + first(t) for state, t in zip(states, T, strict=True)])
        record = Record(T, a=with_noise(a), base_acceleration=first(T))
    model = ccpipe.identify(record).model
    assert chains.nonlinear_elements(model) == LINK
    assert model.coordinates[1].mass / model.mass == pytest.approx(0.6, rel=0.01)


@pytest.mark.parametrize("seed", [1, 5])
def test_the_nonlinear_element_of_a_random_chain_is_placed_and_named(seed):
    chain, record = chains.draw(seed, samples=2000)
    assert chains.nonlinear_elements(ccpipe.identify(record).model) == [chain.nonlinear[0][:2]]


@pytest.mark.parametrize("seed", range(3))
def test_one_sensor_shows_two_modes_that_beat(seed):
    t, rng = np.linspace(0, 60, 900), np.random.default_rng(seed)
    waves = [np.exp(-0.01 * t) * np.cos(w * t + rng.uniform(0, 6)) for w in (3.7, 4.0)]
    fit = ccpipe.identify(Record(t, with_noise(waves[0] + 0.7 * waves[1], seed)))
    assert frequencies(fit) == pytest.approx([3.7, 4.0], rel=1e-3)
    assert fit.verdict == "good" and "hidden_coordinates" in codes(fit)


def test_one_sensor_on_three_masses_that_rub_gets_modes_and_not_one_mass():
    links, t = [(0, None), (0, 1), (1, 2)], np.linspace(0, 400, 2500)
    rub = [chains.Nonlinear((n, None), "", lambda x, v: 0.05 * np.tanh(200 * v)) for n in range(3)]
    chain = chains.Chain(np.ones(3), dict.fromkeys(links, 1), dict.fromkeys(links, 0.03), (*rub,))

    def force(t):
        return np.sin(0.15 * t + 0.0026 * t**2)

    fit = ccpipe.identify(
        Record(t, with_noise(chain.run(t, force)[0][:, 0]), force(t)), method="law"
    )
    assert fit.nrmse < 0.1
    for frequency in chain.frequencies:
        assert np.abs(np.divide(frequencies(fit), frequency) - 1).min() < 0.03


@pytest.mark.parametrize("seed", range(2))
def test_the_couplings_of_a_one_to_two_resonance_are_found(seed):
    def rates(state, t):
        p, q, dp, dq = state
        return dp, dq, -p - 0.01 * dp - 0.2 * p * q, -4.1 * q - 0.03 * dq - 0.1 * p**2

    t = np.linspace(0, 200, 1200)
    starts = [0.3, 0.8, 0, 0], [1.0, 0.1, 0, 0.3]
    runs = [odeint(rates, start, t, rtol=1e-9)[:, :2].sum(axis=1) for start in starts]
    fit = ccpipe.identify([Record(t, with_noise(x, seed)) for x in runs], coordinates=2)
    assert fit.verdict == "good" and frequencies(fit) == pytest.approx([1, 4.1**0.5], rel=5e-3)
    products = [each.curve for each in fit.model.elements if each.law == "coupling"]
    assert sum(each.count("*") == 1 for each in products) >= 2


def test_two_sensors_on_one_mass_are_not_taken_for_two():
    chain = chains.Chain(
        np.array([2.0]),
        {(0, None): 1.5},
        {(0, None): 0.2},
        (chains.Nonlinear((0, None), "cubic", lambda x, v: 0.9 * x**3),),
    )
    force = chains.multisine(np.random.default_rng(0), 0.3, 2.4, 0.2)
    fit = ccpipe.identify(Record(T, with_noise(chain.run(T, force)[0] * [1, 0.5]), force(T)))
    (mode,) = fit.model.modes
    assert (mode.frequency, *mode.shape) == pytest.approx((0.75**0.5, 1, 0.5), rel=0.01)


def test_sensitivities_of_coupled_runs_are_their_differences():
    force, x, _, _ = driven_pair()
    experiments, spectra = laid_out([Record(T, x, force)[:300]])
    estimate = begun(
        next(first_rigs(experiments, spectra, Dictionary(FitSettings()))), experiments, 300
    )
    exact = SimulationError.over(experiments, 300, tolerance=1e-10)
    estimate = exact.attempt(structure := estimate.structure, estimate.starts)
    for column, unit in enumerate(np.eye(structure.vector.size)):
        above, below = (
            exact.attempt(structure.moved(h * unit), estimate.starts) for h in (1e-5, -1e-5)
        )
        expected = (above.residual - below.residual) / 2e-5
        error = estimate.linear.jacobian[:, estimate.linear.starts + column] - expected
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected), column


@pytest.mark.parametrize(
    ("method", "sensors", "seed"),
    [
        ("auto", 2, 0),
        ("auto", 1, 1),
        ("law", 1, 2),
        ("spline", 2, 3),
        ("poly", 2, 4),
        ("sindy", 2, 5),
    ],
)
def test_fitzhugh_nagumos_curve_and_numbers_are_found(method, sensors, seed):
    record = chains.fitzhugh_nagumo(seed, sensors, 1500)
    model = ccpipe.identify(record, method=method, equations=chains.FITZHUGH_NAGUMO).model
    u, curve = np.linspace(-1.8, 1.8, 50), model.curves["f"]
    assert curve(u) == pytest.approx(chains.excitation(u), abs=0.02 * np.ptp(chains.excitation(u)))
    assert model.parameters == pytest.approx(chains.RECOVERY, rel=0.01)
    assert (curve.band is not None) == (method not in ("poly", "sindy"))


def test_a_network_learns_a_curve_of_the_users_equations():
    record, method = (
        chains.fitzhugh_nagumo(0, 2, 600),
        {"method": "nn", "epochs": 1500, "width": 32},
    )
    model = ccpipe.identify(record, method=method, equations=chains.FITZHUGH_NAGUMO).model
    u = np.linspace(-1.7, 1.7, 50)
    assert model.curves["f"](u) == pytest.approx(chains.excitation(u), abs=0.08)


def test_a_mass_with_no_sensor_is_found_through_the_users_equations():
    force, x, _, _ = driven_pair()
    equations = [
        "x'' + c*x' + k*x + f(x - y) + d*(x' - y') = force",
        "m*y'' + q*y - f(x - y) - d*(x' - y') = 0",
    ]
    model = ccpipe.identify(Record(T, with_noise(x[:, 0]), force), equations=equations).model
    true = {"c": 0.06, "k": 1.0, "d": 0.04, "m": 0.6, "q": 0.3}
    assert model.parameters == pytest.approx(true, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equations": ["x'' + k*x + f(x) = force"]}, r"k in 'k\*x' and the curve in 'f\(x\)'"),
        ({"equations": ["x'' + a*b*x = force"]}, "a in .* and b in .* cannot be told apart"),
        ({"equations": ["u' = f(u) - w", "w' = a*u"], "method": "poly"}, "every state"),
        ({"coordinates": 9}, "8"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(options, message):
    force, x, _, _ = driven_pair()
    with pytest.raises(InputError, match=message):
        ccpipe.identify(Record(T, x[:, 0], force), **options)


def test_too_many_sensors_and_the_wrong_sensors_are_refused():
    force, x, _, _ = driven_pair()
    with pytest.raises(InputError, match="16"):
        Record(T, np.tile(x, 9), force)
    with pytest.raises(InputError, match=r"has 1 sensor.*the model has 2"):
        ccpipe.validate(fitted_pair().model, Record(T, x[:, 0], force))


@pytest.mark.parametrize("sensors", [1, 2])
def test_real_coupled_pendulums_give_both_modes(data, sensors):
    fit = ccpipe.identify(measurements.coupled_pendulums(data, "3.1", sensors))
    assert frequencies(fit) == pytest.approx([3.898, 4.056], rel=5e-3) and fit.nrmse < 0.03
    assert not chains.nonlinear_elements(fit.model)


def test_a_long_record_is_fitted_where_it_moves_most_and_scored_from_its_own_start(monkeypatch):
    monkeypatch.setattr("ccpipe.selection.coupled.starting.MOST_SAMPLES", 300)
    t, sweep = np.arange(6000) * 0.2, chains.multisine(np.random.default_rng(0), 0.3, 2.4, 0.3)

    def force(t):
        return sweep(t) * t / 1200

    record = Record(t, with_noise(PAIR.run(t, force)[0]), force(t))
    ((take,), _), fit = laid_out([record]), ccpipe.identify(record)
    assert take.late and len(take.record) < len(record) / 2
    assert frequencies(fit) == pytest.approx(PAIR.frequencies, rel=0.01) and fit.nrmse < 0.03
