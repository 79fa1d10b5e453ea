"""How close default fits come to known systems and to real measurements, beside each target."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import ccpipe
from benchmarks import flawed, measurements, rigs, systems
from benchmarks.campaigns import real_campaign, suggestions
from benchmarks.coupled import coupled, real_coupled
from benchmarks.rows import Row, at_most, in_parallel, on_measurements, score, share_between
from benchmarks.systems import curve_errors, noisy
from ccpipe.arrays import Array

SEEDS, TRIALS, UNSEEN = 20, 200, 40
RIGS = range(100, 106)
FLAWED, CLEAN = range(1200, 1400), range(2000, 2060)
"""The search was developed on seeds under 1200."""
WINDOWS = [(200, None), (0, -500), (700, -300), (100, -100)]


def _stick_slip(friction: str, method: str, channel: str, decibels: float, seed: int) -> Array:
    system, truth = systems.stick_slip(friction)
    model = ccpipe.identify(noisy(truth, channel, decibels, seed), method=method, mass=1).model
    return curve_errors(model, system, truth)


def noise() -> Iterator[Row]:
    cases = [
        ("auto", "x", 40, (0.002, 0.001)),
        ("auto", "x", 20, (0.015, 0.006)),
        ("spline", "x", 40, (0.12 / 5, 0.062 / 5)),
        ("spline", "x", 20, (0.34 / 5, 0.16 / 5)),
        ("auto", "force", 40, (0.0021, 0.0016)),
        ("auto", "force", 20, (0.017, 0.017)),
    ]
    for friction, sign in (("sticking", "sign(v)"), ("smooth", "tanh(500·v)")):
        for method, channel, decibels, limits in cases:
            calls = [(friction, method, channel, decibels, seed) for seed in range(SEEDS)]
            medians = np.median(in_parallel(_stick_slip, calls), axis=0)
            yield at_most(f"{sign}, `{method}`, {decibels} dB on {channel}", medians, limits)


def _formless(name: str, seed: int) -> tuple[Array, str]:
    system, truth = systems.formless(name)
    model = ccpipe.identify(noisy(truth, "x", 40, seed)).model
    return curve_errors(model, system, truth, relative=True), model.method


def formless() -> Iterator[Row]:
    for name in systems.FORMLESS:
        errors, methods = zip(*in_parallel(_formless, [(name, n) for n in range(5)]), strict=True)
        case = f"{name} ({methods.count('spline')} of 5 by `spline`)"
        yield at_most(case, np.median(errors, axis=0), (0.03, 0.03))


def _covered(method: str, memory: float, seed: int) -> float:
    system, truth = systems.stick_slip("sticking") if method == "law" else systems.formless("Bump")
    white = np.random.default_rng(seed).normal(size=len(truth) + 100)
    errors = np.sqrt(1 - memory**2) * lfilter([1], [1, -memory], white)[100:]
    x = truth.signal + 0.01 * np.std(truth.signal) * errors
    model = ccpipe.identify(replace(truth, x=x, v=None, a=None), system.family, method).model
    inside = []
    for term in model.terms:
        curve, z = model.curve(term), model.training_range(term).grid(50)
        assert curve.band
        inside.append(np.abs(curve(z) - system.curve(term)(z)) <= curve.band(z))
    return float(np.mean(inside))


def bands() -> Iterator[Row]:
    for method in ("law", "spline"):
        for kind, memory in (("white", 0.0), ("coloured", 0.9)):
            share = np.mean(in_parallel(_covered, [(method, memory, n) for n in range(TRIALS)]))
            met = bool(0.9 <= share <= 0.99)
            yield Row(f"`{method}`, {kind} noise", f"{share:.1%}", "90 to 99%", met)


def _flawed(seed: int, clean: bool) -> flawed.Outcome:
    drawn = flawed.draw(seed, [] if clean else None)
    return flawed.judge(ccpipe.identify(drawn.record), drawn)


def instruments() -> Iterator[Row]:
    fits = in_parallel(_flawed, [(seed, False) for seed in FLAWED])
    yield share_between("The true terms, and no others", [fit.true_terms for fit in fits], 0.85, 1)
    yield share_between("`good`", [fit.good for fit in fits], 0.85, 1)
    yield share_between(
        "`good`, with a curve over 10% wrong", [f.good and f.error > 0.1 for f in fits], 0, 0.005
    )
    yield share_between(
        "A false element established", [fit.falsely_established for fit in fits], 0, 0.02
    )
    yield share_between("Bands hold the truth", [fit.covered for fit in fits], 0.88, 0.99)
    fits = in_parallel(_flawed, [(seed, True) for seed in CLEAN])
    yield share_between(
        "A flaw reported on a clean record", [bool(f.instruments) for f in fits], 0, 0.05
    )


def _jump(seed: int) -> tuple[float, float]:
    system, truth = systems.stick_slip("smooth")
    model = ccpipe.identify(noisy(truth, "x", 40, seed), mass=1).model
    v = np.outer([-1, 1], np.geomspace(1e-4, 0.02, 50)).ravel()
    assert model.damping.band
    inside = np.abs(model.damping(v) - system.curve(system.terms[0])(v)) <= model.damping.band(v)
    return curve_errors(model, system, truth)[0], float(inside.mean())


def jump() -> Iterator[Row]:
    errors, covered = np.transpose(in_parallel(_jump, [(seed,) for seed in range(SEEDS)]))
    yield Row("tanh(500·v), 40 dB on x: damping RMSE", f"{np.median(errors):.2g}", "", None)
    yield share_between("Its band holds the truth, at speeds of 1e-4 to 0.02", covered, 0.88, 1)


def _emps_window(data: Path, window: tuple[int, int | None]) -> float:
    training, test = measurements.emps(data)
    return 1e3 * score(ccpipe.identify(training[slice(*window)]).model, test, 20).rmse


def _unseen(seed: int) -> tuple[Row, bool, bool]:
    drawn = systems.draw(seed)
    fit = ccpipe.identify(drawn.training)
    error = score(fit.model, drawn.test).nrmse
    mass = fit.model.mass / drawn.mass - 1
    measured = f"{fit.model.method}, {fit.verdict}: mass {mass:+.1%}, new run {error:.2g}"
    row = Row(drawn.description, " ".join([measured, *fit.model.beyond]), "", None)
    return row, bool(fit.model.memory), len(fit.model.coordinates) > 1


def unseen() -> Iterator[Row]:
    results = in_parallel(_unseen, [(seed,) for seed in range(1000, 1000 + UNSEEN)])
    rows, with_memory, with_modes = zip(*results, strict=True)
    yield from rows
    yield at_most(f"Of {UNSEEN} with no memory, given one", sum(with_memory), 2)
    yield at_most(f"Of {UNSEEN} with one mass, given a second coordinate", sum(with_modes), 1)


@on_measurements
def real(data: Path) -> Iterator[Row]:
    training, tests = measurements.silverbox(data)
    model = ccpipe.identify(training).model
    errors = [1e3 * score(model, test).rmse for test in tests]
    yield at_most(
        "Silverbox: multisine / arrow / no extrapolation, mV",
        errors,
        1.02 * np.array([0.239, 0.284, 0.231]),
    )

    training, test = measurements.emps(data)
    model = ccpipe.identify(training).model
    yield Row("EMPS: mass, kg", f"{model.mass:.4g}", "95.1 ± 3%", abs(model.mass / 95.1 - 1) < 0.03)
    yield at_most("EMPS: test RMSE, mm", 1e3 * score(model, test, 20).rmse, 8)
    errors = in_parallel(_emps_window, [(data, window) for window in WINDOWS])
    yield at_most("EMPS: the same, trained on four windows", errors, 8)

    for name, record, reference, within, limit in measurements.decays(data):
        fit = ccpipe.identify(record)
        frequency, law = fit.model.natural_frequency() or np.nan, fit.model.restoring.law
        case = f"{name} ({' + '.join(law.terms) if law else fit.model.method})"
        met = abs(frequency / reference - 1) <= within
        yield Row(f"{case}: ω0, rad/s", f"{frequency:.5g}", f"{reference:.5g} ± {within:.1%}", met)
        if limit:
            yield at_most(f"{name}: NRMSE", fit.nrmse, limit)


def _weak_run(kind: str, seed: int) -> tuple[float, list[str]]:
    strong, weak = rigs.strong_and_weak(getattr(rigs, kind), seed)
    model = ccpipe.identify(strong).model
    return score(model, weak).nrmse, model.beyond


def _shaker(seed: int) -> float:
    record, damping = rigs.shaker(seed)
    model = ccpipe.identify(record).model
    force = model.curve_force(np.zeros(2), np.array(model.v_range))
    return float(abs(np.diff(force)[0] / model.v_range.width / damping - 1))


def memory() -> Iterator[Row]:
    for kind, laws in (("lugre", ["lugre"]), ("sliders", ["jenkins"] * 3)):
        errors, found = zip(*in_parallel(_weak_run, [(kind, n) for n in RIGS]), strict=True)
        case = f"{kind}, a run a quarter as strong ({found.count(laws)} of {len(RIGS)} named)"
        yield at_most(case, errors, 0.03)
    yield at_most("Shaker: error of the damping", in_parallel(_shaker, [(n,) for n in RIGS]), 0.03)


@on_measurements
def real_memory(data: Path) -> Iterator[Row]:
    training, tests = measurements.bouc_wen(data)
    model = ccpipe.identify(training).model
    errors = [score(model, test).rmse for test in tests]
    yield at_most(f"Bouc–Wen {model.beyond}: multisine / sweep, m", errors, (1e-6, 4e-6))
    found = {"m": model.mass} | {
        k: v for each in model.elements for k, v in each.parameters.items()
    }
    true = {"m": 2, "c": 10, "k": 5e4, "alpha": 5e4, "beta": 800, "gamma": -1100, "n": 1}
    worst = max(abs(found.get(name, 0) / value - 1) for name, value in true.items())
    yield at_most("Bouc–Wen: worst parameter's error", worst, 0.02)

    sines, slow, earthquakes = measurements.friction_damper(data)
    model = ccpipe.identify(sines, imposed=True).model
    first, *others = (score(model, each).nrmse for each in (slow, *earthquakes))
    yield at_most(
        f"Damper {model.beyond}: sine / earthquakes", (first, np.mean(others)), (0.1, 0.44)
    )

    for grams in (250, 450):
        fit = ccpipe.identify(measurements.friction_frame(data, grams), mass=3.0799)
        stiffness = 3.0799 * (fit.model.natural_frequency() or 0) ** 2
        case = f"Frame, {grams} g: NRMSE / error of k = {stiffness:.0f}"
        yield at_most(case, (fit.nrmse, abs(stiffness / 1191 - 1)), (0.02, 0.05))


def main() -> None:
    simulated = instruments, noise, jump, formless, bands, unseen, memory, coupled, suggestions
    parts = {
        part.__name__: part for part in (*simulated, real, real_memory, real_coupled, real_campaign)
    }
    missed = False
    for name in sys.argv[1:] or parts:
        print(f"\n| {name.capitalize()} | Measured | Target | Met |\n|---|---|---|---|")
        for row in parts[name]():
            met = {True: "yes", False: "NO", None: ""}[row.met]
            print(f"| {row.case} | {row.measured} | {row.target} | {met} |", flush=True)
            missed |= row.met is False
    sys.exit(missed)


if __name__ == "__main__":
    main()
