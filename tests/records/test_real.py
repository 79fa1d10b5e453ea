"""Files as lab software wrote them, against what their authors say of them."""

import numpy as np
import pytest

import ccpipe
from ccpipe.records.spectrum import dominant_period

PENDULUM = "pendulum/SinglePendulumDataForParameterEstimation.mat"


def frequency(record):
    """Of the strongest oscillation, in rad/s."""
    return 2 * np.pi / (dominant_period(record.signal) * np.mean(np.diff(record.t)))


def test_the_pohl_wheel_needs_no_options(data):
    record = ccpipe.read(data / "exports/cassy_pohl_wheel.csv")
    assert (len(record), record.units, record.force) == (709, {"t": "s", "x": "rad"}, None)
    assert frequency(record) == pytest.approx(3.25, rel=0.01)


def test_the_phone_pendulum_is_an_acceleration_alone(data):
    path = data / "exports/phyphox_pendulum.csv"
    record = ccpipe.read(path, acceleration="Linear Acceleration x")
    assert record.units == {"t": "s", "a": "m/s^2"}
    assert frequency(record) == pytest.approx(2 * np.pi / 1.596, rel=0.01)


def test_the_circuits_dates_keep_their_microseconds(data):
    record = ccpipe.read(data / "exports/labview_rlc.csv", position="V_C")
    assert record.t == pytest.approx(np.arange(800) * 2e-6, abs=1e-12)
    assert frequency(record) == pytest.approx(56_983, rel=0.02)


def test_thirty_runs_stand_side_by_side(data):
    path = data / "exports/pasco_driven_runs.csv"
    runs = ccpipe.read_runs(path, position="Angle, Ch 1+2", force="Angle, Ch 3+4")
    assert (len(runs), len(runs[0]), len(runs[1])) == (30, 612, 509)
    assert all(np.diff(run.t) == pytest.approx(0.05) for run in runs)
    assert np.array_equal(ccpipe.read(path, position=2, force=3, run=7).x, runs[6].x)


def test_silverbox_is_the_same_in_both_formats(data):
    mat, csv = (
        ccpipe.read(data / f"silverbox/SNLS80mV.{kind}", rate=610.35, position="V2", force="V1")
        for kind in ("mat", "csv")
    )
    assert len(mat) == 131_072
    assert np.allclose([mat.x, mat.force], [csv.x, csv.force], rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("name", ["DATA_EMPS", "DATA_EMPS_PULSES"])
def test_the_slide_is_sampled_at_a_kilohertz(data, name):
    path = data / f"emps/{name}.mat"
    record = ccpipe.read(path, position="qm", force="vir", force_scale=35.15065188)
    assert record.t == pytest.approx(np.arange(24_841) / 1000, abs=1e-5)


@pytest.mark.parametrize(("part", "count"), [("id", 4), ("vad", 2)])
def test_the_pendulums_cells_are_runs_of_angle_and_velocity(data, part, count):
    columns = {"time": f"Time_{part}", "position": f"Y_{part}.1", "velocity": f"Y_{part}.2"}
    runs = ccpipe.read_runs(data / PENDULUM, **columns)
    assert len(runs) == count
    for run in runs:
        assert np.std(np.gradient(run.x, run.t) - run.v) < 0.05 * np.std(run.v)


def test_the_ships_roll_is_not_mistaken_for_its_surge(data):
    path = data / "ship-roll/model_test_21337.csv"
    with pytest.raises(ccpipe.InputError, match="--position phi"):
        ccpipe.read(path)
    record = ccpipe.read(path, position="phi", window=(25, 90))
    assert frequency(record) == pytest.approx(2.471, rel=0.01)


@pytest.mark.parametrize(
    ("name", "column", "rate", "ends"),
    [
        ("lvm/short.lvm", "Response", 25_600, (1.204792, 1.212775)),
        ("lvm/multi_time_column.lvm", "Acceleration", 51_200, (0.532608, 0.467541)),
        ("lvm/with_comments.lvm", "Temperatura", 1 / 0.328878, (5.479238, 5.407475)),
        ("lvm/with_empty_fields.lvm", "Dev0/Ai0 1", 1000, (-0.011923, -0.020074)),
        ("uff/time-history-not-all-columns-filled.uff", "1x", 20_000, (-3.81956, -5.84096)),
    ],
)
def test_labviews_and_catmans_own_files(data, name, column, rate, ends):
    record = ccpipe.read(data / name, position=column, force="none")
    assert tuple(record.x[[0, -1]]) == ends
    assert record.t[1] - record.t[0] == pytest.approx(1 / rate)


def test_uff_58_and_58b_agree(data):
    text, binary = (ccpipe.read(data / f"uff/Sample_UFF58{n}.uff") for n in ("_ascii", "b_bin"))
    assert len(text) == 79_292 and text.x == pytest.approx(binary.x, rel=1e-5)
