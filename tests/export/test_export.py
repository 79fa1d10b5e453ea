"""Each export is run in its own language, and must give the model's own numbers."""

import ctypes
import io
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe.export.form import READABLE, forms
from ccpipe.export.python import PythonPrinter
from ccpipe.model.curve import Curve, Extent, LinearEdge, Range
from ccpipe.model.law import Law
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from tests.cli.test_cli import cli as cli
from tests.helpers import PROJECT, coulomb, line, model_of

LAW_FILE = PROJECT / "tests/formats/model-1-law.json"
HOSTILE = "<script> =1+1 $x_{ */ /* \"\"\" ''' %} é μm² ~^#&\n\nraise SystemExit\r\x00\u2028 ??/ \\"
RNG = np.random.default_rng(0)
KNOTS = np.linspace(-1, 1, 301)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def law(formula, variable="x", offset=0.0, **parameters):
    return Law(formula, variable, parameters, (-1.0, 0.0, 1.0), offset=offset)


def edged(model):
    def curve(fitted):
        low, high = (LinearEdge(z, float(fitted(z)), 3 + z) for z in (-0.9, 0.8))
        return Curve(fitted, (low, high))

    return model.with_curves({name: curve(each.fitted) for name, each in model.curves.items()})


def cubics(pieces):
    """It jumps at every break."""
    knots = np.linspace(-1, 1, pieces + 1)
    return Piecewise(knots[1:-1], knots[:-1], np.diff(knots), RNG.normal(size=(pieces, 4)))


def far_from_zero():
    """Nanometres, a long way from the origin."""
    curve = Piecewise.polynomial(RNG.normal(size=11), 1e-3 + 1e-9 / 3, 1e-9)
    extent = Extent(Range(1e-3 - 1e-9, 1e-3 + 1e-9), Range(-1, 1))
    return replace(model_of(curve, curve, "position"), extents={BASE: extent})


AWKWARD = ["int", "end", "np", "value", "μ", "mu", "M_PI", "NAN", "pow", "zeros", "float", "é"]
AWKWARD += ["float_", "m", "F", "k" * 70, "k" * 71, "a_b_c", "choose", "刚度"]
SUMS = model_of(
    law("c * v + Fc * sign(v) + c2 * v * abs(v)", "v", -0.25, c=0.1, Fc=0.5, c2=-1e-7),
    law("k * (x - x0) + k3 * (x - x0)^3 + ks * max(x - xs, 0)", k=2, x0=-0.1, k3=3, ks=5, xs=0.3),
    mass=2.0,
)
NETWORK = model_of(*(Piecewise.broken_line(KNOTS, f(3 * KNOTS)) for f in (np.cos, np.sin)))
MODELS = {
    "law_file": ccpipe.load(LAW_FILE),
    "first_file": ccpipe.load(PROJECT / "tests/formats/model-1.json"),
    "sums": SUMS,
    "sums_with_edges": edged(SUMS),
    "constants": model_of(law("c", c=0.3, unused=1.0), line(0, 0), "position"),
    "polynomials": model_of(
        *(Piecewise.polynomial(RNG.normal(size=11), 0.1, 0.9) for _ in "dr"), "position", 0.5
    ),
    "far_from_zero": far_from_zero(),
    "network": edged(model_of(NETWORK.damping.fitted, NETWORK.restoring.fitted, "position")),
    "splines": model_of(cubics(4), cubics(16)),
    "splines_with_edges": edged(model_of(cubics(32), cubics(2))),
    "coulomb": model_of(coulomb(0.5, 0.2), line(0, 1)),
    "precedence": model_of(
        law(
            "-v^2 - -v + (-a)^2 / (2 / (a * 3)) - (v - (1 - v)) + 2^-v^2 + (a^2)^v + 1/2", "v", a=2
        ),
        law(
            "- -x * 2 * 3e-7 + (1 if x < 0.31 else -x) * +x - (x + pi) / -(2 + x^2) + x * -a", a=-3
        ),
    ),
    "functions": model_of(
        law("sin(v) + cos(v) * tan(v / 4) + atan(v) - sinh(v) / cosh(v) + tanh(exp(v))", "v"),
        law("max(log(x), -1) + x^1.5 if 0 < x <= 0.75 else sqrt(-x) if x < 0 else min(x, 1)"),
    ),
    "awkward_names": model_of(
        law("value * v", "v", value=0.7),
        law(
            " + ".join(f"{name} * abs(x)^{n % 4}" for n, name in enumerate(AWKWARD)),
            **{name: n + 1.5 for n, name in enumerate(AWKWARD)},
        ),
    ),
    "hostile_text": replace(
        SUMS, method=HOSTILE, units=dict.fromkeys(["t", "x", "force", HOSTILE], HOSTILE)
    ),
}
every_model = pytest.mark.parametrize("name", MODELS)


def states(model):
    """Inside and outside the training range, and exactly on jumps."""
    shares = np.concatenate([np.arange(-24, 25) / 16, np.linspace(-1.47, 1.43, 50)])
    x, v = (span.middle + span.width / 2 * shares for span in (model.x_range, model.v_range))
    return x, v[::-1].copy()


def check(model, damping, restoring, acceleration, tolerance=1e-11):
    x, v = states(model)
    expected = [
        model.damping(model.terms[0].argument_at(x, v)),
        model.restoring(x),
        (0.7 - model.internal_force(x, v)) / model.mass,
    ]
    for values, truth in zip((damping, restoring, acceleration), expected, strict=True):
        assert values == pytest.approx(truth, rel=tolerance, abs=tolerance)


def run_python(model, tmp_path):
    (tmp_path / "law.py").write_text(ccpipe.export(model, "python"), encoding="utf-8")
    return runpy.run_path(tmp_path / "law.py")


@every_model
def test_python_gives_the_models_values(name, tmp_path):
    model = MODELS[name]
    module, (x, v) = run_python(model, tmp_path), states(model)
    z = model.terms[0].argument_at(x, v)
    check(model, module["damping"](z), module["restoring"](x), module["acceleration"](x, v, 0.7))
    assert isinstance(module["restoring"](float(x[3])), float)
    assert module["restoring"](x.reshape(9, 11)).tolist() == (
        module["restoring"](x).reshape(9, 11).tolist()
    )
    source = (tmp_path / "law.py").read_text(encoding="utf-8")
    assert re.findall(r"^(?:import|from) .*", source, re.MULTILINE) == ["import numpy as np"]


@needs("cc")
@every_model
def test_c_compiles_without_a_warning_and_gives_the_models_values(name, tmp_path):
    model = MODELS[name]
    (tmp_path / "rig.c").write_text(ccpipe.export(model, "c", "rig"), encoding="utf-8")
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *strict, "rig.c", "-o", "rig.so", "-lm"], cwd=tmp_path, check=True)
    # The compiler's own dialect defines more macros.
    subprocess.run(["cc", "-fsyntax-only", "rig.c"], cwd=tmp_path, check=True)
    library, (x, v) = ctypes.CDLL(str(tmp_path / "rig.so")), states(model)

    def call(function, *arrays):
        function.restype = ctypes.c_double
        return [function(*map(ctypes.c_double, point)) for point in np.broadcast(*arrays)]

    check(
        model,
        call(library.rig_damping, model.terms[0].argument_at(x, v)),
        call(library.rig_restoring, x),
        call(library.rig_acceleration, x, v, 0.7),
    )
    assert ctypes.c_double.in_dll(library, "rig_mass").value == model.mass


@needs("octave")
def test_octave_gives_the_models_values_and_runs(tmp_path):
    script = ["warning('error', 'Octave:function-name-clash');"]
    for name, model in MODELS.items():
        (tmp_path / f"{name}_law.m").write_text(model.export("matlab", name=f"{name}_law"), "utf-8")
        np.savetxt(tmp_path / f"{name}.in", states(model), "%.17g")
        script.append(
            f"law = {name}_law(); s = load('{name}.in'); x = s(1, :); v = s(2, :);"
            f"r = [law.damping({model.terms[0].argument}); law.restoring(x')';"
            f"law.acceleration(x, v, 0.7)]; save('-ascii', '-double', '{name}.out', 'r');"
        )
    script.append(
        "law = network_law(); options = odeset('RelTol', 1e-7, 'AbsTol', 1e-9);"
        "[t, s] = ode45(@(t, s) law.rhs(s, cos(t)), [0, 1], [0.2; 0], options);"
        "printf('%.12g', s(end, 1));"
    )
    (tmp_path / "main.m").write_text("\n".join(script))
    command = ["octave", "--no-gui", "--norc", "--no-history", "--quiet", "main.m"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for name, model in MODELS.items():
        check(model, *np.loadtxt(tmp_path / f"{name}.out"))
    expected = MODELS["network"].simulate([0, 1], np.cos, x0=0.2).x[-1]
    assert float(result.stdout) == pytest.approx(expected, abs=1e-4)


@every_model
@pytest.mark.filterwarnings("ignore:invalid value", "ignore:divide by zero")
def test_sympy_gives_the_models_values(name):
    model = MODELS[name]
    s, (x, v) = model.to_sympy(named=True), states(model)
    expressions = [s.damping, s.restoring, s.acceleration]
    symbols = [s.x, s.v, s.force, *s.parameters]
    function = sympy.lambdify(symbols, expressions, "numpy", docstring_limit=0)
    values = (value + 0 * x for value in function(x, v, 0.7, *s.parameters.values()))
    # sympy multiplies (x − origin) / scale out, which costs the last digit of x.
    check(model, *values, tolerance=1e-7 if name == "far_from_zero" else 1e-11)


def test_sympy_can_differentiate_a_law():
    plain = MODELS["law_file"].to_sympy()
    assert plain.acceleration.free_symbols == {plain.x, plain.v, plain.force}
    assert float(plain.restoring.diff(plain.x).subs(plain.x, 0.1)) == pytest.approx(3.0)
    named = MODELS["law_file"].to_sympy(named=True)
    assert str(named.damping) == "Fc*sign(v) + c*v"


def test_a_law_is_exported_as_its_formula_with_named_parameters():
    texts = {format: SUMS.export(format) for format in ("python", "c", "matlab", "latex")}
    assert "c * v + Fc * np.sign(v) + c2 * v * np.abs(v) - 0.25" in texts["python"]
    assert "k * (x - x0) + k3 * pow(x - x0, 3.0) + ks * fmax(x - xs, 0.0)" in texts["c"]
    assert "k .* (x - x0) + k3 .* (x - x0) .^ 3 + ks .* max(x - xs, 0)" in texts["matlab"]
    assert r"c \, \dot{x} + {F_{\mathrm{c}}} \, \operatorname{sgn}\left(\dot{x}" in texts["latex"]
    assert "Fc = 0.5  # +/- 0.003" in MODELS["law_file"].export("python")


@pytest.mark.parametrize("name", ["polynomials", "far_from_zero", "sums"])
def test_numbers_rounded_for_a_reader_still_give_the_curve(name):
    model = MODELS[name]
    form, x = forms(model, READABLE)[1], model.x_range.grid(200)
    text = PythonPrinter(form).write(form.cases[0].value)
    error = eval(text, {"np": np, "x": x, **form.parameters}) - model.restoring(x)
    assert np.abs(error).max() < 2 * READABLE * np.ptp(model.restoring(x))


def test_rounding_noise_is_not_typeset():
    duffing = Piecewise.polynomial([1e-13, 80.00000001, -1e-11, 12000.0000003])
    assert r"= 80 \, x + 12000 \, x^{3}" + "\n" in model_of(line(0, 1), duffing).export("latex")


@needs("pdflatex")
def test_latex_compiles(tmp_path):
    body = "\n".join(model.export("latex") for model in MODELS.values())
    document = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}"
    (tmp_path / "all.tex").write_text(document + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert result.returncode == 0, result.stdout[-2000:].decode(errors="replace")


def test_users_text_is_escaped_in_latex():
    lines = MODELS["hostile_text"].export("latex").splitlines()
    (units,) = [text for text in lines if "script" in text and not text.startswith("%")]
    assert r"\textless{}script\textgreater{} =1+1 \$x\_\{" in units
    assert r"\%\} é \ensuremath{\mu}m²" in units and units.endswith(r"\textbackslash{}.")


@pytest.mark.parametrize("name", [name for name in MODELS if name != "functions"])
def test_straight_lines_between_the_rows_of_a_lookup_table_give_the_curve(name):
    model = MODELS[name]
    table = np.loadtxt(io.StringIO(model.export("csv")), delimiter=",", skiprows=1)
    for term, (z, values) in zip(model.terms, table.T.reshape(2, 2, -1), strict=True):
        curve, span = model.curve(term), model.training_range(term)
        probes = RNG.uniform(*span.widened(0.25 if curve.edges else 0), 2000)
        errors = np.abs(np.interp(probes, z, values) - curve(probes))
        assert (np.diff(z) > 0).all()
        # Dozens of jumps share the rows between them.
        assert np.quantile(errors, 0.99) <= (1e-2 if "spline" in name else 1e-4) * np.ptp(values)


def test_a_lookup_table_keeps_a_jump_sharp_and_names_its_units():
    table = pd.read_csv(io.StringIO(MODELS["law_file"].export("csv")))
    assert list(table) == ["damping_v (m/s)", "damping (N)", "restoring_x (m)", "restoring (N)"]
    assert np.interp([-1e-8, 1e-8], *table.to_numpy().T[:2]) == pytest.approx([-0.5, 0.5])


def test_a_notebook_shows_the_law_and_keeps_users_text_as_text():
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(MODELS["hostile_text"]._repr_html_())
    assert tags == {"table", "thead", "tbody", "tr", "th", "td", "br", "sup"}
    assert HOSTILE in texts and "c·ẋ + Fc·sign(ẋ) + c2·ẋ·|ẋ| − 0.25" in texts
    assert "Fc = 0.5 ± 0.003" in MODELS["law_file"]._repr_html_()
    assert "else table(x), of 300 pieces" in MODELS["network"]._repr_html_()


def test_solve_ivp_follows_the_models_own_run(tmp_path):
    model, t = model_of(line(0.3, 0.1), law("x + x^3"), "position", 2.0), np.linspace(0, 5, 200)
    exported = run_python(model, tmp_path)["rhs"]
    for force, rhs in [
        (None, model.rhs()),
        (np.cos, model.rhs(np.cos)),
        (np.cos, model.rhs(np.cos(t), t)),
        (np.cos, lambda t, state: exported(t, state, np.cos)),
    ]:
        solved = solve_ivp(rhs, (0, 5), (0.5, 0), t_eval=t, rtol=1e-9, atol=1e-9, vectorized=True)
        assert solved.y[0] == pytest.approx(model.simulate(t, force, x0=0.5).x, abs=1e-6)
    with pytest.raises(ccpipe.InputError, match="needs its times"):
        model.rhs(np.cos(t))


def test_export_stays_a_function_once_its_subpackage_is_imported():
    code = "import ccpipe.export.c, ccpipe; assert callable(ccpipe.export)"
    assert subprocess.run([sys.executable, "-c", code], cwd=PROJECT).returncode == 0


@pytest.mark.parametrize(
    ("options", "format"),
    [([], "python"), (["--to", "Octave"], "matlab"), (["--format", "latex"], "latex")],
)
def test_the_command_prints_the_export_alone(cli, options, format):
    assert cli("export", LAW_FILE, *options) == (0, MODELS["law_file"].export(format), "")


def test_the_command_takes_the_format_and_the_name_from_the_file(cli, tmp_path):
    assert cli("export", LAW_FILE, "--out", "code/rig.m") == (0, "", "")
    assert (tmp_path / "code/rig.m").read_text().startswith("function parts = rig()")
    assert "rename this to my_rig.m" in cli("export", LAW_FILE, "--out", "my rig.m")[2]
    cli("export", LAW_FILE, "--out", "<script> é.c")
    assert "double p_script_e_damping(double v)" in (tmp_path / "<script> é.c").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "fortran"], "unknown format 'fortran'. Choose from: python"),
        (["--out", "rig.txt"], "add --to"),
        (["--to", "c", "--out", "./model.json"], "would replace the model"),
    ],
)
def test_the_command_refuses_bad_options_and_writes_nothing(cli, tmp_path, options, message):
    shutil.copy(LAW_FILE, "model.json")
    code, out, error = cli("export", "model.json", *options)
    assert (code, out) == (2, "") and message in error
    assert {path.name for path in tmp_path.iterdir()} == {"model.json", "rig.csv"}
    assert (tmp_path / "model.json").read_bytes() == LAW_FILE.read_bytes()
