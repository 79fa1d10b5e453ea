"""Simulated campaigns of one rig, whose damper follows Arrhenius and whose spring a line."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint

from benchmarks.chains import measured, multisine
from ccpipe import Record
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
    broken, strangers, rows = [3, runs // 2, runs - 2], [runs // 3, runs - 4], []
    for n in range(runs):
        temperature, other = TEMPERATURES[n % 5], {"m": 2.4, "k": 2.2} if n in strangers else {}
        run = run_at(temperature, n, samples, **other)
        lines = to_csv({"t": run.t, "x": run.signal, "F": run.channels["force"]}).splitlines()
        if n == broken[0]:
            lines[samples // 2] = "1.5,oops,0"
        if n != broken[1]:
            (folder / f"run {n}.csv").write_text("\n".join(lines[: 9 if n == broken[2] else None]))
        rows.append({"file": f"run {n}.csv", "temperature (°C)": temperature})
    write_rows(folder / "sheet.csv", rows)
    return [f"run {n}" for n in broken], [f"run {n}" for n in strangers]
