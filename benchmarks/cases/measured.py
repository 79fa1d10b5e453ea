"""Accuracy on public measurements and benchmarks."""

from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.accuracy import Outcome, equations, machines, measured, sweeps
from benchmarks.harness.case import Case, at_most, only, worst
from benchmarks.harness.job import Job

EMPS_WINDOWS = (200, None), (0, -500), (700, -300), (100, -100)
BACKBONE = {"hz": 0.05, "damping": 0.15}
DECAYS = {
    "ship-roll": {"frequency": 0.01, "nrmse": 0.008},
    "pendulum": {"frequency": 0.005, "nrmse": 0.008},
    "pohl-wheel": {"frequency": 0.01},
    "phone-pendulum": {"frequency": 0.01},
    "rlc-circuit": {"frequency": 0.01},
}


def _job(trial: Callable[..., Outcome], data: str, *arguments: Any) -> Job:
    return Job(trial, (arguments,), tuple(data.split()))


def _rows(name: str, job: Job, limits: dict[str, float], note: str = "") -> Iterator[Case]:
    for figure, limit in limits.items():
        yield Case(f"measured/{name}/{figure}", [job], only(figure), at_most(limit), note)


def cases() -> Iterator[Case]:
    # The best that a release has had, which was e7c1379.
    best = {
        "multisine": 0.239,
        "arrow": 0.284,
        "no-extrapolation": 0.231,
    }
    job = _job(measured.silverbox, "silverbox")
    yield from _rows("silverbox", job, {test: 1.02 * mv for test, mv in best.items()}, "mV")

    job = _job(measured.emps, "emps", 0, None)
    yield from _rows("emps", job, {"mass": 0.03}, "{kg:.4g} kg")
    yield from _rows("emps", job, {"rmse": 3.5}, "mm; {laws}")
    jobs = [_job(measured.emps, "emps", *window) for window in EMPS_WINDOWS]
    yield Case("measured/emps/worst-window", jobs, worst("rmse"), at_most(3.5), "{rmse:.2g} mm")

    for name, limits in DECAYS.items():
        job = _job(measured.decay, "ship-roll pendulum exports", name)
        yield from _rows(name, job, limits, "{found:.5g} rad/s; {laws}")

    limits = {"multisine": 1e-6, "sweep": 4e-6, "parameters": 0.02}
    yield from _rows("bouc-wen", _job(measured.bouc_wen, "bouc-wen"), limits, "{laws}")
    job = _job(measured.friction_damper, "friction-damper")
    yield from _rows("friction-damper", job, {"sine": 0.1, "earthquakes": 0.44}, "{laws}")
    for grams in (250, 450):
        job = _job(measured.friction_frame, "friction-frame", grams)
        yield from _rows(f"frame-{grams}g", job, {"nrmse": 0.02, "stiffness": 0.05}, "{k:.0f} N/m")

    for name in measured.PENDULUM_MODES:
        for sensors, which in ((2, "two-sensors"), (1, "one-sensor")):
            job = _job(measured.coupled_pendulums, "coupled-pendulums", name, sensors)
            yield from _rows(f"pendulums-{name}/{which}", job, {"modes": 0.005, "nrmse": 0.03})
    yield from _rows("resonant-beam", _job(measured.resonant_beam, "resonant-beam"), {"miss": 0.03})
    job = _job(equations.double_pendulum, "double-pendulum")
    yield from _rows("double-pendulum", job, {"rmse": 2}, "mrad")
    yield from _rows("tanks", _job(equations.tanks, "tanks"), {"rmse": 0.25}, "V")
    for run, limit in ((1, 0.10), (2, 0.13)):
        job = _job(equations.electric_drives, "electric-drives", run)
        yield from _rows(f"electric-drives-{run}", job, {"rmse": limit})
    for name, trial, folder, limits, unit in (
        ("piezo", machines.piezo, "piezo", {"nrmse": 0.01}, ""),
        ("mr-damper", machines.mr_damper, "mr-damper", {"nrmse": 0.15}, ""),
        ("tanks", machines.tanks, "tanks", {"rmse": 0.45}, "V"),
        ("double-pendulum", machines.double_pendulum, "double-pendulum", {"rmse": 2.0}, "mrad"),
        ("servo", machines.servo, "servo", {"miss": 40.0}, "mrad"),
        ("servo-from-equations", machines.servo_from_equations, "servo", {"miss": 40.0}, "mrad"),
    ):
        yield from _rows(f"machines/{name}", _job(trial, folder), limits, unit)
    for amperes in (0.1, 0.2):
        job = _job(measured.pohl_currents, "pohl-currents", amperes)
        yield from _rows(f"pohl-without-{amperes}A", job, {"nrmse": 0.05}, "{trends}")
    for name, trial, folder, limits, note in (
        ("wire", sweeps.wire, "sweeps", {"nrmse": 0.07}, ""),
        ("beam", sweeps.beam, "sweeps", {"nrmse": 0.15}, ""),
        ("beam-band", sweeps.beam_in_a_band, "sweeps field", BACKBONE, "Of the sweep, {sweep:.2f}"),
        ("pohl", sweeps.pohl_sines, "pohl-driven", {"damping": 0.15, "nrmse": 0.3}, "c/m {found}"),
        ("f16", sweeps.aircraft, "f16", {"nrmse": 0.15, "modes": 0.01}, "{count} modes"),
    ):
        yield from _rows(f"sweeps/{name}", _job(trial, folder), limits, note)
