"""Runs of general equations, against closed forms and LSODA; and their sensitivities."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import InputError, Record
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import Structure
from tests.coupled import HARDENING, of_equations

T = np.linspace(0, 8, 161)
DOUBLE_PENDULUM = [
    "p'' + a*(cos(p - q)*q'' + sin(p - q)*q'^2) + g*sin(p) = force - c*p'",
    "b*q'' + a*(cos(p - q)*p'' - sin(p - q)*p'^2) + h*sin(q) = 0",
]
ARMS = {"a": 0.4, "b": 0.5, "g": 6.0, "h": 2.5, "c": 0.0}
TANK = ["h' = q if h < top else min(q, 0)", "q = b*force - k*sqrt(h)"]


def test_a_mass_matrix_that_depends_on_position_keeps_the_energy():
    run = of_equations(DOUBLE_PENDULUM, **ARMS).simulate(T, x0=[1.5, -1.0])
    (p, q), (dp, dq) = run.x.T, run.v.T
    kinetic = (dp**2 + 0.5 * dq**2) / 2 + 0.4 * np.cos(p - q) * dp * dq
    assert np.ptp(kinetic) > 3
    assert np.ptp(kinetic - 6 * np.cos(p) - 2.5 * np.cos(q)) < 1e-7


def test_a_tank_empties_in_a_finite_time():
    run = of_equations(TANK, b=1.0, k=0.5, top=2.0).simulate(T, x0=1.0)
    assert run.status == "ok"
    assert run.x == pytest.approx(np.maximum(1 - T / 4, 0) ** 2, abs=1e-7)


@pytest.mark.parametrize("power", ["n", "(2 + 1)"])
def test_a_known_whole_power_is_no_root(power):
    known = {"n": 3.0} if power == "n" else {}
    model = of_equations([f"u' = -u^{power}", *(["n = 3"] * len(known))], **known)
    assert model.simulate(T, x0=-1.0).x == pytest.approx(-((1 + 2 * T) ** -0.5), abs=1e-8)


def test_a_tank_overflows_and_falls_once_the_inflow_does():
    run = of_equations(TANK, b=1.0, k=0.0, top=1.23).simulate(T, lambda t: 1 - t / 4)
    filling = np.minimum(T - T**2 / 8, 1.23)
    assert run.x == pytest.approx(np.where(T < 4, filling, 1.23 - (T - 4) ** 2 / 8), abs=1e-8)


def test_friction_that_depends_on_the_load_holds_until_it_is_overcome():
    model = of_equations(["x'' = force - (a + b*abs(force))*sign(x')"], a=1.0, b=0.5)
    assert model.simulate(T, lambda t: t).x == pytest.approx(
        np.maximum(T - 2, 0) ** 3 / 12, abs=1e-8
    )


def test_nested_functions_curves_and_switches_follow_lsoda():
    texts = ["u'' = -f(u*w)*exp(-u^2) - max(u', -0.3)*sin(f(w))", "w' = abs(u - w) - w*force"]
    run = of_equations(texts, {"f": HARDENING}).simulate(T, lambda t: 1 + np.sin(t), [0.8, 0.5])

    def rates(t, state):
        (u, du, w), f = state, HARDENING
        ddu = -f(u * w) * np.exp(-(u**2)) - max(du, -0.3) * np.sin(f(w))
        return du, ddu, abs(u - w) - w * (1 + np.sin(t))

    solved = solve_ivp(rates, T[[0, -1]], [0.8, 0, 0.5], "LSODA", T, rtol=1e-10, atol=1e-12)
    assert run.states == pytest.approx(solved.y.T, abs=1e-6)


@pytest.mark.parametrize(
    ("texts", "numbers", "start"),
    [
        (DOUBLE_PENDULUM, ARMS | {"c": 0.2}, [0.9, 0.1, -0.5, 0.2]),
        (TANK, {"b": 1.1, "k": 0.5, "top": 1.3}, [0.5]),
        (["x'' = force - k*x - a*sign(x' - b*x^2)"], {"k": 2.0, "a": 0.1, "b": 0.3}, [1.0, 0.0]),
    ],
    ids=["mass matrix", "overflow", "a switch on a curved surface"],
)
def test_sensitivities_are_the_differences_of_runs(texts, numbers, start):
    known = Finished.of(model := of_equations(texts, **numbers))
    same = {name: getattr(known, name) for name in ("pickups", "dynamics", "ranges")}
    free = tuple(map(Parameter, numbers))
    structure = Structure((), model.extents, "force", free, (), numbers, **same)
    signals = np.column_stack([np.cos(T)] * len(model.sensors))
    experiment = Experiment.of(Record(T, signals.squeeze(), 0.6 + np.sin(T)), apart=True)
    objective, starts = SimulationError.over([experiment], T.size, 1e-11), np.array([start])
    jacobian = objective.attempt(structure, starts).linear.jacobian
    for column, step in enumerate(1e-6 * np.eye(len(numbers)), len(start)):
        above, below = (objective.attempt(structure.moved(s), starts) for s in (step, -step))
        expected = (above.residual - below.residual) / 2e-6
        assert np.linalg.norm(jacobian[:, column] - expected) < 0.01 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["u' = " + " + ".join(f"abs(u - {n}*u^2)" for n in range(1, 70))], "too large|limit"),
        (["u' = " + "sin(" * 400 + "u" + ")" * 400], "limit|too|nested|long"),
        (["u' = a0", *(f"a{n} = a{n + 1}*sin(a{n + 1})" for n in range(40)), "a40 = u"], "limit"),
        (["u' = a", "a = b + u", "b = 2*a"], "a and b must not be defined in a circle"),
    ],
    ids=["switches", "depth", "doubling", "a circle"],
)
def test_equations_past_a_limit_are_refused(texts, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(Record(T, np.cos(3 * T)), equations=texts)


def test_a_model_that_is_given_other_inputs_names_its_own():
    model = of_equations(["u' = -u"])
    with pytest.raises(InputError, match="The input heat is given, but no equation uses it"):
        model.simulate(T, inputs={"heat": 1.0})
