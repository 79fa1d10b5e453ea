"""One set of checks, which every law gets as soon as its file is there."""

import ctypes
import runpy
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe import Record
from ccpipe.estimation.shooting import SimulationError
from ccpipe.model.elements import MEMORY_LAWS
from ccpipe.model.terms import BASE, GROUND
from ccpipe.simulation.reference import lsoda_with_sticking
from tests.rigs import ELEMENTS, TEXTBOOK, T, base, drive, model_with, structure_with

every_element = pytest.mark.parametrize("element", ELEMENTS)
ON_THE_GROUND = ["coulomb f(v)", "stribeck f(v)", "cubic f(x)", "lugre", "jenkins"]
PLACED = [*((each, BASE) for each in ELEMENTS), *((each, GROUND) for each in ON_THE_GROUND)]
every_placing = pytest.mark.parametrize(
    ("element", "link"), PLACED, ids=[f"{each} to {link.against}" for each, link in PLACED]
)
STATE, FORCE, BELOW = np.array([0.31, -0.47, 0.11]), 0.7, (0.2, -0.9)


def moving(link):
    return {"base": base} if link == GROUND else {}


def expected_rates(model):
    """At STATE, with the base's position and velocity at BELOW."""
    line = {"t": [-1, 0, 1], "base": BELOW[0] + BELOW[1] * np.array([-1, 0, 1])}
    return model.full_rhs(lambda t: FORCE, **line)(0.0, STATE[: 2 + len(model.memory)])


def lsoda_with_a_slider(rates, state):
    """LSODA stalls on the jump in a slider's rate, so it stops just short, and is put past it."""

    def slips(t, state):
        return abs(state[2]) - (1 - 1e-7)

    slips.terminal, slips.direction = True, 1
    t, x = 0.0, np.zeros(T.size)
    while t < T[-1]:
        part = solve_ivp(
            rates, (t, T[-1]), state, "LSODA", None, True, slips, rtol=1e-9, atol=1e-11
        )
        later = t <= T
        x[later] = part.sol(T[later])[0]
        t, state = part.t[-1], [*part.y[:2, -1], np.sign(part.y[2, -1])]
    return x


@every_placing
def test_a_run_matches_lsoda(element, link):
    model = model_with(element, link)
    run = model.simulate(T, drive, 0.3, -0.2, **moving(link))
    rates = model.full_rhs(drive, T, **moving(link))
    if model.memory:
        x = lsoda_with_a_slider(rates, [0.3, -0.2, 0.0])
    else:
        # The solver's slowest velocity would be lost in rounding beside that of the base.
        x, _ = lsoda_with_sticking(
            lambda t, x, v: rates(t, (x, v + 1e-14 * np.sign(v)))[1], T[:121], 0.3, -0.2
        )
    assert run.status == "ok"
    assert run.x[: x.size] == pytest.approx(x, abs=2e-6)


@pytest.mark.parametrize("law", MEMORY_LAWS)
@given(st.floats(-2, 2), st.floats(-1, 1).filter(bool))
def test_a_memory_law_is_the_textbooks(law, v, z):
    (element,) = model_with(law).memory
    expected = TEXTBOOK[law](v, z, **element.parameters)
    assert (element.force(v, z), element.rate(v, z)) == pytest.approx(expected, abs=1e-12)


@every_placing
@pytest.mark.parametrize("response", ["x", "a", "force"])
def test_sensitivities_match_differences(element, link, response):
    structure = structure_with(element, link)
    run = model_with(element, link).simulate(T, drive, 0.3, -0.2, **moving(link))
    below = {"base": base(T)} if link == GROUND and response != "force" else {}
    signal = {"a": run.a} if response == "a" else {"x": run.x}
    record = Record(t=T, force=run.force, imposed=response == "force", **signal, **below)
    objective = replace(SimulationError.of([record], horizon=121), tolerance=1e-10)
    relative = Record(t=T, x=run.x - base(T) * bool(below), v=run.v - base(T, 1) * bool(below))
    estimate = objective.begin(structure, [relative])
    estimate = objective.attempt(estimate.structure, 0.9 * estimate.starts + 0.01)

    step, structure, starts = 1e-5, estimate.structure, estimate.starts.shape[1]
    for column, unit in enumerate(step * np.eye(starts + structure.vector.size)):
        above, below = (
            objective.attempt(structure.moved(way[starts:]), estimate.starts + way[:starts])
            for way in (unit, -unit)
        )
        expected = (above.residual - below.residual) / (2 * step)
        error = estimate.linear.jacobian[:, column] - expected
        assert np.linalg.norm(error) < 0.01 * np.linalg.norm(expected) + 1e-4, column


@pytest.mark.parametrize("element", ["coulomb f(v)", "cubic f(x)", "dahl"])
def test_a_dense_decay_has_the_same_sensitivities_from_longer_steps(element, monkeypatch):
    t = np.linspace(0, 6, 3000)
    run = model_with(element, BASE).simulate(t, None, 1.0, -0.2)

    def estimate():
        objective = SimulationError.of([Record(t=t, x=run.x)], 701)
        return objective.begin(structure_with(element, BASE), [Record(t=t, x=run.x, v=run.v)])

    thinned = estimate()
    monkeypatch.setattr("ccpipe.estimation.shooting.spacing_for", lambda t, time_scale: 1)
    expected, found = estimate().linear.jacobian, thinned.linear.jacobian
    errors = np.linalg.norm(found - expected, axis=0)
    assert errors.any() and (errors < 0.03 * np.linalg.norm(expected, axis=0) + 1e-4).all()


@every_placing
def test_a_saved_model_is_the_same_to_the_last_bit(element, link, tmp_path):
    model = model_with(element, link)
    model.save(tmp_path / "model.json")
    loaded = ccpipe.load(tmp_path / "model.json")
    runs = [each.simulate(T, drive(T), 0.3, **moving(link)) for each in (model, loaded)]
    assert np.array_equal(runs[0].x, runs[1].x)
    assert loaded.elements == model.elements
    assert (element.split()[0], link.against) in [
        (each.law, each.against) for each in loaded.elements
    ]


@every_placing
def test_python_sympy_and_the_displays_hold_the_whole_equation(element, link, tmp_path):
    model = replace(model_with(element, link), drive="base")
    (tmp_path / "law.py").write_text(model.export("python"), encoding="utf-8")
    state, expected = STATE[: 2 + len(model.memory)], expected_rates(model)
    assert runpy.run_path(tmp_path / "law.py")["rates"](state, FORCE, BELOW) == pytest.approx(
        expected
    )

    law = model.to_sympy()
    rates = sympy.lambdify([*law.rates, law.force, *law.base], list(law.rates.values()))
    assert rates(*state, FORCE, *BELOW) == pytest.approx(expected)
    for name in (*model.curves, *(each.law for each in model.memory)):
        assert f"{name}(" in ccpipe.to_html(model)
        assert name.replace("_", r"\_") in model.export("latex")


@pytest.mark.skipif(not shutil.which("cc"), reason="cc is not installed")
def test_c_gives_every_elements_rates(tmp_path):
    models = [model_with(*each) for each in PLACED]
    for number, model in enumerate(models):
        (tmp_path / f"m{number}.c").write_text(model.export("c", name=f"m{number}"))
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC -o laws.so"
    subprocess.run(["cc", *flags.split(), *tmp_path.glob("*.c"), "-lm"], cwd=tmp_path, check=True)
    library, numbers = ctypes.CDLL(tmp_path / "laws.so"), ctypes.c_double * 3
    for number, model in enumerate(models):
        found, inputs = numbers(), map(ctypes.c_double, (FORCE, *BELOW))
        library[f"m{number}_rates"](numbers(*STATE), *inputs, found)
        count = ctypes.c_int.in_dll(library, f"m{number}_state_count").value
        assert found[:count] == pytest.approx(expected_rates(model)), PLACED[number]


@pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")
def test_octave_gives_every_elements_rates(tmp_path):
    models, script = [model_with(*each) for each in PLACED], ""
    for number, model in enumerate(models):
        (tmp_path / f"m{number}.m").write_text(model.export("matlab", name=f"m{number}"))
        given = f"{STATE[: 2 + len(model.memory)].tolist()}', {FORCE}, {list(BELOW)}"
        script += f"law = m{number}(); printf('%.17g ', law.rates({given})); disp('');"
    printed = subprocess.check_output(["octave", "-q", "--eval", script], cwd=tmp_path, text=True)
    for line, model in zip(printed.splitlines(), models, strict=True):
        assert list(map(float, line.split())) == pytest.approx(expected_rates(model))
