"""The user's own equations, fitted with no guesses to rigs that LSODA solved."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import odeint
from typer.testing import CliRunner

import ccpipe
from benchmarks import chains
from ccpipe import InputError, Record
from ccpipe.cli.main import app
from ccpipe.estimation.descent import descend
from ccpipe.selection.coupled.choice import best_structure
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.settings import FitSettings
from tests.coupled import with_noise
from tests.helpers import codes

T = np.linspace(0, 60, 600)
LAGGED = ["w'' + c*w' + k*w = b*u", "u' = -a*u + a*force"]


def solved(rates, start, t=T):
    return odeint(rates, start, t, rtol=1e-9, atol=1e-11, hmax=t[1])


def lagged(seed):
    """In random units, with its true numbers."""
    rng = np.random.default_rng(seed)
    pace, size = 10 ** rng.uniform([-1, -2], [2, 2])
    c, k, b, a = rng.uniform([0.1, 0.7, 0.5, 0.8], [0.5, 3.0, 2.0, 3.0])
    force = chains.multisine(rng, 0.1, 3.0, 1.0)
    w = solved(lambda y, t: (y[1], b * y[2] - c * y[1] - k * y[0], a * (force(t) - y[2])), [0] * 3)
    true = {"c": c * pace, "k": k * pace**2, "b": b * size * pace**2, "a": a * pace}
    return T / pace, size * w[:, 0], force(T), true


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_an_oscillator_behind_a_lag_starts_by_itself(seed):
    t, w, force, true = lagged(seed)
    fit = ccpipe.identify(Record(t, with_noise(w, seed), force), equations=LAGGED)
    assert fit.model.parameters == pytest.approx(true, rel=0.05) and fit.converged


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_rectified_sensor_gives_all_but_the_sign(seed):
    t, w, force, true = lagged(seed)
    record = Record(t, with_noise(np.abs(w), seed), force)
    fit = ccpipe.identify(record, equations=LAGGED, outputs=["abs(w)"], parameters={"b": (0, None)})
    assert fit.model.parameters == pytest.approx(true, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_root_of_a_hidden_level_starts_by_itself(seed):
    rng = np.random.default_rng(seed)
    (a, b, c), wave = rng.uniform(0.3, 0.8, 3), chains.multisine(rng, 0.05, 1.0, 0.3)

    def rates(levels, t):
        upper, lower = np.sqrt(np.maximum(levels, 0))
        return b * (1 + wave(t)) - a * upper, a * upper - c * lower

    lower = with_noise(solved(rates, [1.0, 0.5])[:, 1], seed)
    tanks = ["u' = b*force - a*sqrt(u)", "w' = a*sqrt(u) - c*sqrt(w)"]
    model = ccpipe.identify(Record(T, lower, 1 + wave(T)), equations=tanks, outputs="w").model
    assert model.parameters == pytest.approx({"a": a, "b": b, "c": c}, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_triple_pendulum_is_found_from_its_angles(seed):
    true, records = chains.pendulum(seed, arms=3)
    fit = ccpipe.identify(records, equations=chains.pendulum_equations(3))
    for name, value in true.items():
        assert fit.model.parameters[name] == pytest.approx(value, rel=0.01, abs=0.002), name


def heated():
    """u' = -0.4·u + 0.7·heat·(2 - u), from 0.5."""
    heat = 1 + np.sin(0.7 * T)
    u = solved(lambda u, t: -0.4 * u + 0.7 * (1 + np.sin(0.7 * t)) * (2 - u), [0.5])[:, 0]
    return heat, with_noise(3 * u**2)


HEATED = ["u' = -a*u + b*heat*room", "room = top - u", "u(0) = 0.5"]


def test_named_inputs_an_output_and_a_known_start_go_from_a_file_to_a_run(saved, tmp_path):
    heat, y = heated()
    rows = "\n".join(",".join(map(str, row)) for row in zip(T, heat, y, strict=True))
    flags = [flag for line in HEATED for flag in ("--equation", line)]
    flags += ["--input", "heat=H", "--output", "3*u^2", "--set", "top=2", "--position", "y"]
    path = str(saved(f"t,H,y\n{rows}"))
    result = CliRunner().invoke(app, ["identify", path, *flags, "--out", str(tmp_path), "--json"])
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    assert found["parameters"] == pytest.approx({"a": 0.4, "b": 0.7, "top": 2}, rel=0.01)
    assert found["converged"] and "top" not in found["errors"]

    run = ccpipe.load(tmp_path / "model.json").simulate(T, inputs={"heat": 1.0})
    assert run.x[[0, -1]] == pytest.approx([0.75, 3 * (1.4 / 1.1) ** 2], rel=0.01)

    model, columns = str(tmp_path / "model.json"), [path, "--input", "heat=H"]
    scored = CliRunner().invoke(app, ["validate", model, *columns, "--position", "y"])
    assert scored.exit_code == 0, scored.output
    for start, first in (([], 0.75), (["--x0", "0"], 0.0)):
        result = CliRunner().invoke(app, ["simulate", model, *columns, *start])
        x = pd.read_csv(io.StringIO(result.stdout))["x"].to_numpy()
        assert x[0] == pytest.approx(first) and x[-99:] == pytest.approx(y[-99:], abs=0.1)


@pytest.mark.parametrize(("column", "forced"), [("H", True), ("F", False)])
def test_a_force_is_read_beside_an_input_unless_it_is_that_input(saved, column, forced):
    path = saved("t,x,H,F\n" + "\n".join(f"{n},{n % 3},{n % 4},{n % 5}" for n in range(40)))
    record = ccpipe.read(path, inputs={"heat": column})
    assert record.inputs["heat"].max() == (3 if forced else 4)
    assert (record.force is not None) == forced
    with pytest.raises(InputError, match="--input heat="):
        ccpipe.read(path, inputs={"heat": "Q"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": "U"}, "'U' reads no variable"),
        ({"parameters": {"a": (2, 1)}}, "bounds of a must run from low to high"),
        ({"equations": [*HEATED, "a = 1"], "parameters": {"a": 2}}, "a is given two values"),
        ({"equations": ["u' = b*heat - a*u + force"]}, "the record has none"),
        ({"equations": ["u' = b*haet - a*u"]}, "no equation uses it.*haet"),
    ],
)
def test_a_slip_in_the_equations_is_named(options, message):
    heat, y = heated()
    with pytest.raises(InputError, match=message):
        ccpipe.identify(Record(T, y, inputs={"heat": heat}), **{"equations": HEATED} | options)


def test_a_bound_holds_against_the_records():
    heat, y = heated()
    options = {"outputs": "3*u^2", "parameters": {"top": 2, "a": (0.5, 1)}}
    fit = ccpipe.identify(Record(T, y, inputs={"heat": heat}), equations=HEATED, **options)
    assert fit.model.parameters["a"] == pytest.approx(0.5)


def test_an_estimate_says_why_it_has_not_converged():
    heat, y = heated()
    settings = FitSettings(equations=HEATED, outputs="3*u^2", parameters={"top": 2})
    records = [Record(T, y, inputs={"heat": heat})]
    best = best_structure(records, Dictionary(settings), lambda *_: None).estimate
    assert descend(best).convergence.converged
    far = best.objective.attempt(best.structure.with_values({"a": 3.0}), best.starts)
    converged, reason, _ = descend(far, steps=1).convergence
    assert not converged and "still falling" in reason


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("u' = a*log(-1 - u^2) + force", r"'a\*log\(-1 - u\^2\)'.*not positive"),
        ("u' = 1e9 + u^4 + a*force", r"diverge.*largest term is"),
    ],
)
def test_a_start_that_fails_names_the_term_and_the_cause(equation, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(Record(T, with_noise(np.sin(T)), np.cos(T)), equations=[equation])


def test_a_flat_top_is_motion_if_the_equations_can_saturate():
    level = np.minimum(solved(lambda u, t: 2 * np.sin(0.5 * t) - 0.8 * u, [0])[:, 0], 1.5)
    record = Record(T, level, np.sin(0.5 * T))
    fit = ccpipe.identify(record, equations="u' = b*force - a*u", outputs="min(u, top)")
    assert fit.model.parameters == pytest.approx({"a": 0.8, "b": 2, "top": 1.5}, rel=1e-3)
    assert "clipping" not in codes(fit)
