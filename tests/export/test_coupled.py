"""Every export of coupled equations gives the rates that are worked out by hand here."""

import ctypes
import runpy
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import sympy

import ccpipe
from ccpipe.model.model import Sensor
from ccpipe.model.piecewise import Piecewise
from tests.coupled import HARDENING, of_equations, two_masses
from tests.helpers import line

RIG = replace(
    two_masses(spring=HARDENING),
    sensors=(Sensor("a\nb", "x", (1.0, 0.0), -0.5), Sensor("c", "a", (0.3, -2.0))),
)
STEPS = Piecewise.spliced([line(n, 0.5) for n in range(12)], list(np.linspace(-1, 1, 11)))
# Each name has another use in one of the languages.
OWN = of_equations(
    [
        "v' = G(v) - end*rates + g(force2) + (1 if v > 0 else 0)",
        "double*rates' = sqrt(abs(v)) - θ*t + np",
    ],
    {"G": STEPS, "g": STEPS},
    end=0.7,
    double=2.0,
    θ=0.1,
    np=0.3,
)
LINK = 0.2 * 0.5 + 2 * 0.6 + 0.5 * 0.6**3
CASES = {
    "rig": (
        RIG,
        [0.4, 0.3, -0.2, -0.2],
        [1.5],
        [0.3, 1.5 - 0.4 - LINK, -0.2, (0.6 + LINK) / 2],
        [-0.1, 0.52],
    ),
    "own": (OWN, [0.25, -1.0], [0.0, -0.5, 2.0], [7.125 + 0.7 + 2.75 + 1, 0.3], [0.25, -1.0]),
}
each_model = pytest.mark.parametrize(
    ("model", "state", "inputs", "rates", "positions"), CASES.values(), ids=CASES
)


@each_model
def test_python_and_sympy(model, state, inputs, rates, positions, tmp_path):
    (tmp_path / "law.py").write_text(model.export("python"), encoding="utf-8")
    law = runpy.run_path(tmp_path / "law.py")
    assert law["rates"](state, *inputs) == pytest.approx(rates)
    assert law["positions"](np.transpose([state] * 3))[:, 2] == pytest.approx(positions)

    symbolic = model.to_sympy(named=True)
    drives = [symbolic.force, *(sympy.Symbol(n, real=True) for n in model.dynamics.inputs[1:])]
    values = dict(zip([*symbolic.rates, *drives], state + inputs, strict=True))
    found = [float(each.subs(values | symbolic.parameters)) for each in symbolic.rates.values()]
    assert found == pytest.approx(rates)


@each_model
@pytest.mark.skipif(not shutil.which("cc"), reason="cc is not installed")
def test_c(model, state, inputs, rates, positions, tmp_path):
    (tmp_path / "law.c").write_text(model.export("c", name="law"), encoding="utf-8")
    command = "cc -std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC -o law.so law.c -lm"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    library, numbers = ctypes.CDLL(tmp_path / "law.so"), ctypes.c_double * 4
    library.law_rates(numbers(*state), numbers(*inputs), found := numbers())
    assert found[: len(rates)] == pytest.approx(rates)
    library.law_positions(numbers(*state), found)
    assert found[:2] == pytest.approx(positions)


@each_model
@pytest.mark.skipif(not shutil.which("octave"), reason="octave is not installed")
def test_octave(model, state, inputs, rates, positions, tmp_path):
    (tmp_path / "law.m").write_text(model.export("matlab", name="law"), encoding="utf-8")
    script = f"m = law(); printf('%.17g ', m.rates({state}', {inputs}'), m.positions({state}'));"
    printed = subprocess.check_output(["octave", "-q", "--eval", script], cwd=tmp_path, text=True)
    assert list(map(float, printed.split())) == pytest.approx(rates + positions)


@pytest.mark.parametrize("model", [RIG, OWN])
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(model, tmp_path):
    (tmp_path / "law.tex").write_text(model.export("latex"), encoding="utf-8")
    page = r"\documentclass{article}\usepackage{amsmath}\begin{document}\input{law}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    done = subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-800:]


def test_the_displays_hold_each_equation_and_curve():
    assert "m2·x2″ + own(x2) − damper(x1′ − x2′) − spring(x1 − x2) = 0" in ccpipe.to_html(RIG)
    assert OWN.export("csv").splitlines()[0] == "G_x,G,g_x,g"


def test_calls_on_x_and_v_alone_give_the_first_mass_and_warn(tmp_path):
    (tmp_path / "law.py").write_text(RIG.export("python"), encoding="utf-8")
    law, symbolic = runpy.run_path(tmp_path / "law.py"), RIG.to_sympy()
    for call in (
        lambda: law["rhs"](0.0, [0.4, 0.3])[1],
        lambda: RIG.rhs()(0.0, [0.4, 0.3])[1],
        lambda: float(symbolic.acceleration.subs({symbolic.x: 0.4, symbolic.force: 0})),
    ):
        with pytest.warns(UserWarning, match="other coordinates"):
            assert call() == pytest.approx(-0.4)
