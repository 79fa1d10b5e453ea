"""The public measurements, with their official splits and their authors' values."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd
from scipy.io import loadmat

import ccpipe
from ccpipe import Record


class Decay(NamedTuple):
    name: str
    record: Record
    frequency: float
    """Its authors', in rad/s."""


def silverbox(data: Path) -> tuple[Record, list[Record]]:
    whole = ccpipe.read(data / "silverbox/SNLS80mV.csv", rate=610.35, position="V2", force="V1")
    return whole[40650:105712], [whole[105712:127400], whole[100:40575], whole[100:32100]]


def emps(data: Path) -> tuple[Record, Record]:
    columns: dict[str, Any] = {"position": "qm", "force": "vir", "force_scale": 35.15065188}
    training, test = (data / f"emps/DATA_EMPS{suffix}.mat" for suffix in ("", "_PULSES"))
    return ccpipe.read(training, **columns), ccpipe.read(test, **columns)


def decays(data: Path) -> Iterator[Decay]:
    ship = ccpipe.read(data / "ship-roll/model_test_21337.csv", position="phi")
    yield Decay("ship-roll", ship, 2.471)

    path = data / "pendulum/SinglePendulumDataForParameterEstimation.mat"
    pieces = [ccpipe.read_runs(path, time=f"Time_{n}", position=f"Y_{n}.1") for n in ("id", "vad")]
    angle = np.concatenate([piece.signal for part in pieces for piece in part])
    yield Decay("pendulum", Record(np.arange(angle.size) / 1000, angle), 8.014)

    exports = data / "exports"
    yield Decay("pohl-wheel", ccpipe.read(exports / "cassy_pohl_wheel.csv"), 3.25)
    phone = ccpipe.read(exports / "phyphox_pendulum.csv", acceleration="Linear Acceleration x")
    yield Decay("phone-pendulum", phone, 2 * np.pi / 1.596)
    yield Decay("rlc-circuit", ccpipe.read(exports / "labview_rlc.csv", position="V_C"), 56_983)


def bouc_wen(data: Path) -> tuple[Record, list[Record]]:
    """The training run, then the multisine and the sweep."""

    def record(file: str, group: str) -> Record:
        with h5py.File(data / "bouc-wen" / file) as contents:
            force, x = (contents[group][name][:].ravel() for name in "uy")
        return Record(np.arange(x.size) / 750, x, force)

    tests = [record("test.h5", group) for group in ("multisine", "sinesweep")]
    return record("train.h5", "multisine"), tests


def friction_damper(data: Path) -> tuple[list[Record], Record, list[Record]]:
    """The six sines to train on, the slow sine, and the four earthquakes."""

    def record(path: Path) -> Record:
        t, x, force = np.array(json.loads(path.read_text())["data"], dtype=float).T[:3]
        return Record(t, x, force, name=path.stem, units={"t": "s", "x": "in", "force": "kip"})

    slow, *sines = map(record, sorted((data / "friction-damper").glob("*Hz*.json")))
    return sines, slow, list(map(record, sorted((data / "friction-damper").glob("*E.json"))))


def friction_frame(data: Path, grams: int) -> Record:
    top, base = (loadmat(data / f"friction-frame/s_b_{grams}g_{each}.mat") for each in "xy")
    return Record(top["t"], top["x"] / 1000, base=base["y"] / 1000, units={"t": "s", "x": "m"})


def pohl_currents(data: Path) -> dict[float, Record]:
    files = {0.0: "1.1", 0.1: "1.3_100mA", 0.2: "1.3_200mA", 0.7: "1.3_700mA"}
    return {
        current: ccpipe.read(data / f"pohl-currents/{name}.csv", conditions={"current": current})
        for current, name in files.items()
    }


def coupled_pendulums(data: Path, name: str, sensors: int) -> Record:
    return ccpipe.read(data / f"coupled-pendulums/{name}.txt", time=1, position=[2, 3][:sensors])


def resonant_beam(data: Path) -> tuple[list[Record], list[Record]]:
    """The nine runs to train on, and the three to test."""
    rows = loadmat(data / "resonant-beam/data.mat")["xData"][:, :2]
    runs = [Record(t.ravel(), v=v.ravel(), name=f"run {n + 1}") for n, (t, v) in enumerate(rows)]
    return [run for n, run in enumerate(runs) if n % 4 != 1], runs[1::4]


def double_pendulum(data: Path) -> tuple[list[Record], list[Record]]:
    """The pieces to train on and those to test, with the angles from straight down."""
    file = loadmat(data / "double-pendulum/DoublePendulumDataForParameterEstimation.mat")
    training, tests = (
        [
            Record(t.ravel(), rows[:2].T - np.pi)
            for t, rows in zip(file[f"Time_{part}"].ravel(), file[f"Y_{part}"].ravel(), strict=True)
        ]
        for part in ("id", "vad")
    )
    return training, tests


def tanks(data: Path) -> tuple[Record, Record]:
    path = data / "tanks/dataBenchmark.csv"
    training, test = (
        ccpipe.read(path, rate=0.25, position=f"y{part}", force=f"u{part}")
        for part in ("Est", "Val")
    )
    return training, test


def electric_drives(data: Path, run: int) -> Record:
    path = data / "electric-drives/DATAUNIF.csv"
    return ccpipe.read(path, rate=50, position=f"z1{run}", force=f"u1{run}")


def piezo(data: Path) -> tuple[Record, Record]:
    whole = ccpipe.read(data / "piezo/hysteresis_v_150_1hz.csv", time=2, position=3, force=4)
    return whole[(whole.t >= 5) & (whole.t < 7)], whole[(whole.t >= 7) & (whole.t < 9)]


def mr_damper(data: Path) -> tuple[Record, Record]:
    path = data / "mr-damper/ranran_50_converted.csv"
    whole = replace(ccpipe.read(path, position="D", force="F", inputs={"volts": "Y"}), imposed=True)
    first, second = (int(share * len(whole)) for share in (0.7, 0.85))
    return whole[:first], whole[first:second]


def servo(data: Path, gain: int) -> list[Record]:
    """The four motions at one of the loop's gains."""
    records = []
    for path in sorted((data / "servo").glob(f"kp{gain}_*.json")):
        log = pd.DataFrame(json.loads(path.read_text())["entries"]).astype(float)
        inputs = {"goal": log.goal_position, "on": log.torque_enable, "kp": gain + 0 * log.position}
        records.append(Record(log.timestamp, log.position, inputs=inputs, name=path.stem))
    return records


def sweeps(data: Path, rig: str, motion: str) -> list["ccpipe.Sweep"]:  # A release may lack it.
    """The training part, and the test."""
    paths = (data / f"sweeps/{rig}_{part}.csv" for part in ("train", "test"))
    return [ccpipe.read_sweep(each, motion=motion) for each in paths]


def beam_hammer(data: Path) -> Record:
    path = data / "field/bolted-beam-1.mat"
    return ccpipe.read(path, time="HIdata.time", acceleration="HIdata.acc1")


def pohl_sines(data: Path, milliamperes: int) -> list[Record]:
    paths = sorted(data.glob(f"pohl-driven/*_{milliamperes}mA_*.csv"))
    return [ccpipe.read(each, time=1, force=3, position=4) for each in paths]


def aircraft(data: Path) -> tuple[Record, Record]:
    """The second period of the multisine, and the sixth."""
    path, sensors = data / "f16/F16Data_FullMSine_Level1.csv", [f"Acceleration{n}" for n in "123"]
    whole, period = ccpipe.read(path, rate=400, force="Force", acceleration=sensors), 8192
    return whole[period : 2 * period], whole[5 * period : 6 * period]
