"""One resonance, as lock-ins, analysers and spreadsheets write it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import ccpipe
from ccpipe import InputError, Sweep
from ccpipe.records.sources import read_source, read_sources
from tests.helpers import PROJECT, write_csv
from tests.sweeps.rigs import HZ, receptance, sweep_of

H = 1e3 * receptance()
SIZE, RADIANS, DEGREES = np.abs(H), np.angle(H), np.angle(H, deg=True)
TABLES = {
    "Frequency (Hz),Amplitude (mm),Phase (deg)": (HZ, SIZE, DEGREES),
    "f,A,phi": (HZ, SIZE, RADIANS),
    "freq,magnitude,phase": (HZ, SIZE, DEGREES),
    "omega (rad/s),Amplitude,Phase (rad)": (2 * np.pi * HZ, SIZE, RADIANS),
    "Frequency (kHz),Gain (dB),Phase (°)": (HZ / 1e3, 20 * np.log10(SIZE), DEGREES),
    "Frequency (Hz),X (V),Y (V)": (HZ, H.real, H.imag),
    "Time (s),Frequency (Hz),Real,Imag": (np.arange(HZ.size), HZ, H.real, H.imag),
    "Frequency kHz,Amplitude (mm),Angle (deg)": (HZ / 1e3, SIZE, DEGREES),
    "Frequency (Hz),Amplitude (mm p-p),Phase (deg)": (HZ, 2 * SIZE, DEGREES),
    "Frequency (Hz),F (N),Magnitude (m/N),Phase (deg)": (HZ, 0 * HZ + 4, SIZE / 4, DEGREES),
    "f,Force,Force phase (deg),Amplitude,Phase (deg)": (HZ, 0 * HZ + 1, HZ, SIZE, DEGREES + HZ),
    "Frequenz / Hz,Betrag,Phasenverschiebung / °": (HZ, SIZE, -DEGREES),
    "Frequency (Hz),Amplitude,Amplitude error,Phase (deg)": (HZ, SIZE, SIZE / 50, DEGREES % 360),
}


def assert_is_the_resonance(sweep):
    np.testing.assert_allclose(sweep.frequency, HZ, rtol=1e-5)
    np.testing.assert_allclose(sweep.response, H, rtol=1e-5)


@pytest.mark.parametrize("header", TABLES)
def test_a_sweep_is_known_by_its_headings(tmp_path, header):
    (sweep,) = read_sources([write_csv(tmp_path / "sweep.csv", header, *TABLES[header])])
    assert_is_the_resonance(sweep)
    assert not sweep.notes


def test_it_says_how_it_was_read(tmp_path):
    header = "Frequency (kHz),Gain (dB),Phase (°)"
    hz, gain, phase = TABLES[header]
    sweep = ccpipe.read_sweep(write_csv(tmp_path / "s.csv", header, hz, gain, -phase))
    assert {"the frequency in kHz", "the amplitude in decibels", "a lag positive"} < {
        *sweep.conventions
    }


def test_a_record_in_time_is_no_sweep():
    (record,) = read_sources([PROJECT / "examples/simulated_rig.csv"])
    assert isinstance(record, ccpipe.Record)


@pytest.mark.parametrize(
    "header",
    [
        "t,theta,omega",
        "time (s),theta (rad),omega (rad/s)",
        "time (s),position (mm),force (N),frequency (Hz),phase (rad)",
    ],
)
def test_samples_of_a_motion_are_no_sweep_whatever_their_names(tmp_path, header):
    t = np.arange(500) / 50
    columns = t, np.sin(6 * t), 6 * np.cos(6 * t), 1 + t / 10, t
    path = write_csv(tmp_path / "run.csv", header, *columns[: header.count(",") + 1])
    assert len(ccpipe.read(path)) == t.size


def test_what_would_be_passed_over_is_said(tmp_path):
    levels = np.repeat([1, 2], HZ.size // 2)
    path = write_csv(tmp_path / "s.csv", "f (Hz),U (V),Amplitude,Phase", HZ, levels, SIZE, DEGREES)
    assert "give --drive 'U (V)'" in dict(ccpipe.read_sweep(path).notes)["unused_column"]
    with pytest.raises(InputError, match="--force is for records in time"):
        read_sources([path], force="U")


def test_several_files_are_joined_in_one_unit(tmp_path):
    paths = [
        write_csv(tmp_path / f"{unit}.csv", f"Frequency (Hz),Amplitude ({unit})", HZ, factor * SIZE)
        for unit, factor in (("mm", 1), ("um", 1e3))
    ]
    np.testing.assert_allclose(read_source(paths).amplitude, np.tile(SIZE, 2))


def test_a_log_with_no_headings_takes_column_numbers(tmp_path):
    columns = 1.6e9 + np.arange(HZ.size), HZ, H.real, H.imag, np.full(HZ.size, 0.2)
    np.savetxt(path := tmp_path / "log.txt", np.column_stack(columns))
    sweep = ccpipe.read_sweep(path, frequency=2, in_phase=3, quadrature=4, drive=5, motion="v")
    assert_is_the_resonance(sweep)
    assert sweep.motion == "v" and (sweep.drive == 0.2).all()
    with pytest.raises(InputError, match="Give --frequency COL"):
        ccpipe.read_sweep(path)


def test_a_workbook_and_a_complex_matlab_variable(tmp_path):
    table = {"Frequency (Hz)": HZ, "Amplitude (mm)": SIZE, "Phase (deg)": DEGREES}
    pd.DataFrame(table).to_excel(tmp_path / "s.xlsx", index=False)
    savemat(tmp_path / "s.mat", {"f": HZ, "H": H})
    for sweep in read_sources([tmp_path / "s.xlsx", tmp_path / "s.mat"]):
        assert_is_the_resonance(sweep)


def test_a_uff_frequency_response_function(saved):
    def axis(kind, unit):
        return f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}"

    values = np.column_stack([H.real, H.imag]).reshape(-1, 4)
    lines = ["    -1", f"{58:6}", *["NONE"] * 5]
    lines += [f"{4:5}{0:10}{0:5}{0:10} {'NONE':10}{1:10}{3:4} {'NONE':10}{2:10}{3:4}"]
    lines += [f"{6:10}{HZ.size:10}{1:10}{HZ[0]:13.5E}{HZ[1] - HZ[0]:13.5E}{0:13.5E}"]
    lines += [axis(18, "Hz"), axis(12, "m/s^2"), axis(13, "N"), axis(0, "NONE")]
    lines += ["".join(f"{each:20.12E}" for each in row) for row in values]
    (sweep,) = read_sources([saved("\n".join([*lines, "    -1", ""]), "frf.uff")])
    assert_is_the_resonance(sweep)
    assert sweep.motion == "a" and sweep.units["force"] == "N"


G, S = 9.80665, 2j * np.pi * HZ
SHAKERS = {
    "Base (g),Response (g)": (0.5, 0.5 * H),
    "Base (g rms),Response (mm)": (0.5**0.5, 1e3 * G * H / S**2),
    "Base (mm/s),Response (m/s^2)": (2.0, 2e-3 * H * S),
    "Base (mm),Transmissibility": (2.0, H),
    "Control (g),Magnitude (g/g)": (3.0, H),
}
"""The drive, and the response of a rig whose transmissibility is H."""


@pytest.mark.parametrize("columns", SHAKERS)
def test_any_motion_of_a_shaker_becomes_its_position(tmp_path, columns):
    header, (level, read) = f"Frequency (Hz),{columns},Phase (rad)", SHAKERS[columns]
    path = write_csv(tmp_path / "s.csv", header, HZ, 0 * HZ + level, abs(read), np.angle(read))
    sweep = ccpipe.read_sweep(path)
    assert sweep.base
    np.testing.assert_allclose(sweep.response / (sweep.drive * sweep.per_position), H)


def test_a_convention_that_cannot_be_told_gets_a_message(tmp_path):
    path = write_csv(tmp_path / "s.csv", "f,A,phase", HZ, SIZE, 4 * RADIANS)
    with pytest.raises(InputError, match="degrees or unwrapped radians"):
        ccpipe.read_sweep(path)
    still = 0.01 * np.random.default_rng(0).normal(size=HZ.size)
    write_csv(path, "f,A,phase", HZ, 1 + still[::-1], still)
    assert [code for code, _ in ccpipe.read_sweep(path).notes] == ["phase_convention"]
    assert not ccpipe.read_sweep(path, lag="negative").notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"amplitude": "gain"}, "there is no column 'gain'"),
        ({"amplitude": "phi"}, "the amplitude is negative"),
        ({"motion": "q"}, "--motion"),
        ({"frequency_unit": "mm"}, "no unit of frequency"),
        ({"frequncy": 1}, "frequency"),
        ({"amplitude": 2, "in_phase": 3}, "or --in-phase and --quadrature"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        ccpipe.read_sweep(write_csv(tmp_path / "s.csv", "f,A,phi", HZ, SIZE, RADIANS), **options)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"amplitude": SIZE[1:]}, "60 frequencies, but 59 values of the amplitude"),
        ({"amplitude": -SIZE}, "decibels"),
        ({"frequency": HZ - 6}, r"frequency\[0\] is 0"),
        ({"motion": "position"}, "'x', 'v' or 'a'"),
    ],
)
def test_a_table_that_is_no_sweep_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Sweep(**{"frequency": HZ, "amplitude": SIZE} | fields)


@given(st.floats(0, 6.3), st.floats(1e-6, 1e6), st.complex_numbers(max_magnitude=10), st.booleans())
def test_which_way_a_lag_runs_shows_through_any_gain_and_background(turn, gain, background, down):
    order = slice(None, None, -1 if down else 1)
    response = gain * (np.exp(1j * turn) * H + background)[order]
    assert sweep_of(response, HZ[order]).turning < -0.9
    assert sweep_of(response.conj(), HZ[order]).turning > 0.9
