"""Campaigns and suggested tests. The simulated damper follows Arrhenius, and the spring a line."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline

import ccpipe
from benchmarks.chains import measured, multisine
from ccpipe import Record
from ccpipe.arrays import rms
from ccpipe.model.curve import Extent, Range
from ccpipe.model.numbers import with_covariance
from ccpipe.model.terms import BASE
from ccpipe.tables import to_csv, write_rows

TEMPERATURES = (0.0, 20.0, 40.0, 60.0, 80.0)


def numbers_at(temperature: Any) -> dict[str, Any]:
    viscous = 0.25 * np.exp(1500 * (1 / (temperature + 273.15) - 1 / 313.15))
    return {"m": 2.0, "c": viscous, "k": 3.0 - 0.004 * temperature, "k3": 0.8}


def run_at(temperature: Any, seed: int, samples: int = 1000, **changed: float) -> Record:
    """With 40 dB of noise. The temperature is a number, or samples along the run."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 0.1 * samples, samples)
    force, along = multisine(rng, 0.3, 2.5, 0.6), np.broadcast_to(temperature, samples)

    def rates(state: Any, time: float) -> tuple[float, float]:
        (x, v), own = state, numbers_at(np.interp(time, t, along)) | changed
        return v, (force(time) - own["c"] * v - own["k"] * x - own["k3"] * x**3) / own["m"]

    x = measured(rng, odeint(rates, [0, 0], t, rtol=1e-8, atol=1e-10)[:, 0])
    return Record(t, x, force(t), name=f"run {seed}", conditions={"temperature": temperature})


def write_campaign(folder: Path, runs: int, samples: int = 1000) -> tuple[list[str], list[str]]:
    """Writes sheet.csv. Returns the three runs that are broken, and the two of another rig."""
    broken, outliers, rows = [3, runs // 2, runs - 2], [runs // 3, runs - 4], []
    for n in range(runs):
        temperature, other = TEMPERATURES[n % 5], {"m": 2.4, "k": 2.2} if n in outliers else {}
        run = run_at(temperature, n, samples, **other)
        lines = to_csv({"t": run.t, "x": run.signal, "F": run.channels["force"]}).splitlines()
        if n == broken[0]:
            lines[samples // 2] = "1.5,oops,0"
        if n != broken[1]:
            (folder / f"run {n}.csv").write_text("\n".join(lines[: 9 if n == broken[2] else None]))
        rows.append({"file": f"run {n}.csv", "temperature (°C)": temperature})
    write_rows(folder / "sheet.csv", rows)
    return [f"run {n}" for n in broken], [f"run {n}" for n in outliers]


class Suggested(NamedTuple):
    travel: float
    """On the true rig, as a share of the limit."""
    band: float
    """Over that after a plain sweep of the same peak force."""
    predicted: float
    """The band that was foretold, over the one that came."""
    same_law: bool
    """Whether the new test brought out no other term, of which no forecast could know."""


def next_test(seed: int) -> Suggested:
    """A random rig gets a short, weak and noisy sine; then a suggested test, or a sweep."""
    rng = np.random.default_rng(seed)
    mass, frequency, size = 10 ** rng.uniform([-1, 0, -3], [1, 2, 0])
    ratio, bend, drag, dry = rng.uniform([0.02, -0.1, 0.02, 0.01], [0.12, 0.8, 0.15, 0.04])
    bend, drag, dry = np.array([bend, drag, dry]) * (rng.random(3) < [0.8, 0.3, 0.3])
    unit, period = mass * frequency**2 * size, 2 * np.pi / frequency

    def moved(t: Any, force: Any) -> Any:
        def rates(state: Any, time: float) -> tuple[float, float]:
            x, v = state
            resisting = 2 * ratio * v + drag * v * abs(v) + dry * np.tanh(500 * v) + x + bend * x**3
            return v, spline(time / frequency) / unit - resisting

        spline = CubicSpline(t, force)
        return size * odeint(rates, [0, 0], frequency * t, hmax=0.3, rtol=1e-7, atol=1e-9)[:, 0]

    def record(t: Any, force: Any) -> Record:
        return Record(t, moved(t, force) + rng.normal(0, 0.01 * size, t.size), force)

    t = np.arange(200) * period / 25
    first = record(t, unit * rng.uniform(0.1, 0.25) * np.sin(rng.uniform(0.6, 0.9) * frequency * t))
    limits = {"max_force": unit * rng.uniform(0.2, 0.8), "max_position": size}
    plan = ccpipe.suggest(before := ccpipe.identify(first), 30 * period, 25 / period, **limits)
    rising = frequency * plan.t * (0.5 + 0.75 * plan.t / plan.t[-1])

    def after(force: Any) -> ccpipe.Model:
        return ccpipe.identify([first, record(plan.t, force)], "velocity", "law").model

    def band_of(model: ccpipe.Model) -> float:
        assert model.uncertainty
        # A fit's own band ends with its records, so the covariance is carried across the range.
        wanted = Extent(*(Range.of(plan.bands[name].z) for name in ("restoring", "damping")))
        model = with_covariance(
            replace(model, extents={BASE: wanted}), model.uncertainty.covariance
        )
        return width({name: c.band.half_width for name, c in model.curves.items() if c.band})

    def width(bands: Any) -> float:
        return float(np.exp(np.mean([np.log(rms(each)) for each in bands.values()])))

    suggested = after(plan.force)
    found, swept = band_of(suggested), band_of(after(np.abs(plan.force).max() * np.sin(rising)))
    old, new = ({each.law for each in model.elements} for model in (before.model, suggested))
    foretold = width({name: band.half_width for name, band in plan.bands.items()})
    return Suggested(
        np.abs(moved(plan.t, plan.force)).max() / size, found / swept, foretold / found, old == new
    )
