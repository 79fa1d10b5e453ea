"""Files as acquisition systems write them, with their own names for the channels."""

import json
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter
from scipy.io import wavfile

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, is_the_record, text, write_mat73, write_xlsx

FINE = np.arange(400) / 200


def swing(t):
    return np.exp(-0.3 * t) * np.cos(9 * t)


def lvm_of(x_columns, *segments, headings=True):
    """A segment is its time of day, and each channel's X0, Delta_X and samples."""
    gap = [""] * (x_columns == "Multi")
    rows = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["Decimal_Separator", "."]]
    rows += [["X_Columns", x_columns], ["***End_of_Header***", ""]]
    for number, (clock, *channels) in enumerate(segments):
        starts, steps, samples = zip(*channels, strict=True)
        tags = {"Date": ["2024/03/04"] * 2, "Time": [clock] * 2, "Y_Unit_Label": ["g", "Newtons"]}
        tags |= {"X_Dimension": ["Time"] * 2, "X0": starts, "Delta_X": steps}
        if headings or not number:
            rows += [["", ""], ["Channels", 2]]
            rows += [[tag, first, *gap, second, ""] for tag, (first, second) in tags.items()]
            rows += [["***End_of_Header***", "", ""]]
            rows += [["X_Value", "Voltage_0", *["X_Value"] * len(gap), "Voltage_1", "Comment"]]
        for n, (one, other) in enumerate(zip(*samples, strict=True)):
            times = [start + n * step for start, step in zip(starts, steps, strict=True)]
            rows += [["" if x_columns == "No" else times[0], one, *times[1 : 1 + len(gap)], other]]
    return text(rows, "\t")


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_lvm_segments_that_follow_each_other_are_one_run(saved, x_columns):
    later = 0.0 if x_columns == "No" else 1.5
    content = lvm_of(
        x_columns,
        ("10:15:00.5", (0.0, 0.25, X[:6]), (0.0, 0.25, F[:6])),
        ("10:15:02.0", (later, 0.25, X[6:]), (later, 0.25, F[6:])),
    )
    record = ccpipe.read(saved(content, "rig.lvm"), force="Voltage_1")
    assert np.array_equal([record.t, record.a, record.force], [T, X, F])
    assert record.units == {"t": "s", "a": "g", "force": "Newtons"}


def test_lvm_segments_with_a_pause_between_them_are_runs(saved):
    shot = (0.0, 0.25, X), (0.0, 0.25, F)
    path = saved(lvm_of("No", ("10:15:00.5", *shot), ("10:16:00.5", *shot)), "rig.lvm")
    assert [list(run.a) for run in ccpipe.read_runs(path, force="Voltage_1")] == [list(X)] * 2


def test_lvm_channels_with_their_own_times_are_joined(saved):
    channels = (0.0, 0.005, swing(FINE)), (0.0, 0.01, swing(2 * FINE))
    record = ccpipe.read(saved(lvm_of("Multi", ("10:15:00", *channels))), force="Voltage_1")
    assert record.force == pytest.approx(swing(FINE), abs=1e-5)


def test_lvm_that_holds_a_spectrum_is_refused(saved):
    content = lvm_of("No", ("10:15:00", (0.0, 0.25, X), (0.0, 0.25, F)))
    with pytest.raises(InputError, match="X axis is Frequency"):
        ccpipe.read(saved(content.replace("Time\tTime", "Frequency\tFrequency")))


def test_tdms_channels_that_start_apart_share_one_time_base(tmp_path):
    def channel(name, late):
        start = np.datetime64("2024-03-04T10:15:00") + np.timedelta64(late, "us")
        stated = {"wf_start_time": start, "wf_increment": 5.0, "wf_xunit_string": "ms"}
        return ChannelObject("Log", name, swing(FINE + late / 1e6), stated)

    with TdmsWriter(path := tmp_path / "rig.tdms") as writer:
        writer.write_segment([channel("Voltage_0", 0), channel("Voltage_1", 12_500)])
    record = ccpipe.read(path, position="Voltage_0", force="Voltage_1")
    assert (record.t[0], record.units["t"]) == (15, "ms")
    assert record.force == pytest.approx(record.x, abs=1e-6)


def test_packed_hdf5_is_unpacked(tmp_path):
    counts = np.round((X - 100) * 8).astype("i2")
    counts[4] = -32768
    with h5py.File(path := tmp_path / "rig.nc", "w") as file:
        file["time"], file["laser"] = T, counts
        file["time"].attrs["units"] = np.bytes_("seconds since 2024-03-04")
        file["laser"].attrs.update(scale_factor=[0.125], add_offset=[100.0], _FillValue=[-32768])
        file["laser"].attrs["units"] = np.array([b"mm"])
    record = ccpipe.read(path)
    assert np.array_equal(record.x, np.where(counts == -32768, np.nan, X), equal_nan=True)
    assert record.units == {"t": "seconds", "x": "mm"}


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_scopes_counter_becomes_the_time(saved, separator):
    head = "X,CH1,Start,Increment,\r\nSequence,Volt,-1.000000e-03,2.500000e-01\r\n"
    content = head + "".join(f"{n},{x:e},\r\n" for n, x in enumerate(X))
    record = ccpipe.read(saved(content.replace(",", separator)))
    assert record.t == pytest.approx(T - 1e-3) and np.array_equal(record.x, X)
    assert record.columns["x"] == "CH1 (Volt)"


def uff_set(values, kind, unit, node=1, function=1, binary=False):
    """Data set 58, laid out by its Fortran formats."""

    def axis(kind, unit):
        return f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit:20}"

    size = 8 * len(values)
    lines = [f"{58:6}b{1:6}{2:6}{11:12}{size:12}{0:6}{0:6}{0:12}{0:12}" if binary else f"{58:6}"]
    lines += ["NONE"] * 5
    lines += [f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{node:10}{3:4} {'NONE':10}{0:10}{0:4}"]
    lines += [f"{4:10}{len(values):10}{1:10}{0:13.5E}{0.25:13.5E}{0:13.5E}"]
    lines += [axis(17, "s"), axis(kind, unit), axis(0, "NONE"), axis(0, "NONE")]
    rows = ("".join(f"{v:20.12E}" for v in values[n : n + 4]) for n in range(0, len(values), 4))
    body = struct.pack("<12d", *values) if binary else "\n".join([*rows, ""]).encode()
    return (
        "\n".join(["    -1", *(line.ljust(80) for line in lines), ""]).encode() + body + b"    -1\n"
    )


@pytest.mark.parametrize("binary", [False, True])
def test_uff_channels_are_known_by_their_quantities(saved, binary):
    sets = uff_set(F, 13, "N", binary=binary), uff_set(X, 8, "mm", binary=binary)
    record = ccpipe.read(saved(b"".join([*sets, uff_set(X, 12, "g", function=4)]), "rig.unv"))
    assert is_the_record(record) and record.units == {"t": "s", "x": "mm", "force": "N"}


def test_uff_channels_of_one_quantity_are_told_apart_by_their_nodes(saved):
    path = saved(uff_set(X, 12, "g", node=7) + uff_set(F, 12, "g", node=8), "rig.uff")
    assert np.array_equal(ccpipe.read(path, acceleration="Acceleration 8+Z").a, F)


@pytest.mark.parametrize(
    ("kind", "full", "zero"), [("u1", 128, 128), ("i2", 2**15, 0), ("f4", 1, 0)]
)
def test_wav_is_read_in_units_of_full_scale(tmp_path, kind, full, zero):
    signal = np.round(100 * swing(FINE)) / 128
    counts = np.column_stack([signal, -signal]) * full + zero
    wavfile.write(path := tmp_path / "tap.wav", 200, counts.astype(kind))
    record = ccpipe.read(path, acceleration=1, force=2)
    assert np.array_equal([record.t, record.a, record.force], [FINE, signal, -signal])


def test_an_old_workbook_is_read(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Messung")
    for i, row in enumerate([["Rig 2"], ["t", "x", "F"], *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path := tmp_path / "rig.xls")
    assert is_the_record(ccpipe.read(path))


def test_mdf_groups_at_different_rates_are_joined(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.10") as file:
        file.append([asammdf.Signal(swing(FINE), FINE, name="AI_0", unit="mm")])
        file.append([asammdf.Signal(swing(FINE[::2]), FINE[::2], name="AI_1", unit="kN")])
        file.save(path := tmp_path / "rig.mf4")
    record = ccpipe.read(path, force="AI_1")
    assert record.force == pytest.approx(record.x, abs=1e-5)
    assert record.units == {"t": "s", "x": "mm", "force": "kN"}


FRAME = pd.DataFrame(ROWS, columns=["t", "x", "F"])


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"rig": "left", "notes": [], "log": FRAME.to_dict("list")}, indent=1),
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "split", "index")),
        FRAME.to_json(orient="records", lines=True),
    ],
    ids=["arrays", "records", "columns", "split", "index", "lines"],
)
def test_json_is_read(saved, content):
    assert is_the_record(ccpipe.read(saved(content, "rig.json")))


def test_a_range_index_in_parquet_is_the_time(tmp_path):
    frame = pd.DataFrame({"x": X}, index=pd.RangeIndex(100, 160, 5, name="time_ms"))
    frame.to_parquet(path := tmp_path / "rig.parquet")
    assert np.array_equal(ccpipe.read(path).t, frame.index)


def test_clock_times_in_a_workbook_that_are_too_close_name_the_cause(tmp_path):
    stamps = pd.date_range("2024-03-04 10:15", periods=12, freq="400us").to_pydatetime()
    write_xlsx(path := tmp_path / "rig.xlsx", data=[["t", "x"], *zip(stamps, X, strict=True)])
    with pytest.raises(InputError, match=r"to the millisecond only\. Give --rate"):
        ccpipe.read(path)


@pytest.mark.parametrize("mark", ["MATLAB_sparse", "MATLAB_object_decode"])
def test_matlabs_objects_give_no_false_columns(tmp_path, mark):
    write_mat73(path := tmp_path / "rig.mat", {"s": {"data": X, "ir": T, "jc": F}})
    with h5py.File(path, "r+") as file:
        file["s"].attrs[mark] = 3
    with pytest.raises(InputError, match="MATLAB objects"):
        ccpipe.read(path)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (uff_set(X, 12, "g", function=9), "a power spectral density"),
        ('<?xml version="1.0"?>\n<log><x>1.5</x></log>', "XML"),
    ],
    ids=["spectrum", "xml"],
)
def test_what_holds_no_record_is_named(saved, content, what):
    with pytest.raises(InputError, match=what):
        ccpipe.read(saved(content))
