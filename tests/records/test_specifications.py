"""What each format's own specification says of missing samples, axes, times and units."""

import datetime
import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

import ccpipe
from ccpipe import InputError
from tests.files import F, T, X, is_the_record
from tests.records.test_instrument_files import uff_set

LOST = np.isin(np.arange(12), [3, 4])
WITH_BLANKS = np.where(LOST, np.nan, X)


def mdf(path, *groups):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.10") as file:
        for group in groups:
            file.append([asammdf.Signal(timestamps=T, **signal) for signal in group])
        file.save(path)
    return path


def test_mdf_samples_that_are_marked_invalid_are_blank(tmp_path):
    x = {"name": "x", "samples": np.where(LOST, 0, X), "invalidation_bits": LOST}
    record = ccpipe.read(mdf(tmp_path / "rig.mf4", [x, {"name": "F", "samples": F}]))
    assert np.array_equal([record.t, record.x, record.force], [T, WITH_BLANKS, F], equal_nan=True)


@pytest.mark.parametrize(("sync", "what"), [(2, "an angle"), (3, "a distance"), (4, "an index")])
def test_an_mdf_master_that_is_not_time_is_never_taken_for_it(tmp_path, sync, what):
    untimed = [{"name": "x", "samples": F, "master_metadata": ("crank", sync)}]
    with pytest.raises(InputError, match=rf"master channel is {what} \('crank'\), not time"):
        ccpipe.read(mdf(tmp_path / "one.mf4", untimed))
    path = mdf(tmp_path / "two.mf4", untimed, [{"name": "x", "samples": X}])
    assert np.array_equal(ccpipe.read(path).x, X)


def hdf5(path, x, is_netcdf=True, user_block=None, **attributes):
    with h5py.File(path, "w", userblock_size=user_block) as file:
        if is_netcdf:
            file.attrs["_NCProperties"] = np.bytes_("version=2,netcdf=4.9.2,hdf5=1.14.3")
        file["t"], file["x"], file["F"] = T, x, F
        file["x"].attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("kind", "mark", "attributes"),
    [
        ("f4", 9.96921e36, {}),
        (">f8", 9.969209968386869e36, {}),
        ("i2", -32767, {}),
        ("i4", -2147483647, {"missing_value": 99}),
        ("i2", 30000, {"valid_max": np.int16(20000)}),
        ("f4", -999, {"valid_range": np.float32([-500, 20000])}),
    ],
)
def test_netcdfs_default_fill_and_values_past_the_valid_range_are_blank(
    tmp_path, kind, mark, attributes
):
    counts = np.where(LOST, mark, 8 * X).astype(kind)
    record = ccpipe.read(hdf5(tmp_path / "rig.nc", counts, scale_factor=0.125, **attributes))
    assert np.array_equal(record.x, WITH_BLANKS, equal_nan=True)


def test_the_default_fill_is_a_value_in_plain_hdf5_or_beside_a_stated_fill(tmp_path):
    counts = np.where(LOST, -32767, 8 * X).astype("i2")
    for options in ({"is_netcdf": False}, {"_FillValue": np.int16(-32768)}):
        assert np.array_equal(ccpipe.read(hdf5(tmp_path / "rig.h5", counts, **options)).x, counts)


@pytest.mark.parametrize("size", [512, 4096])
def test_hdf5_may_follow_a_user_block(tmp_path, size):
    with hdf5(tmp_path / "rig.dat", X, user_block=size).open("r+b") as file:
        file.write(b'<?xml version="1.0"?><rig/>')
    assert is_the_record(ccpipe.read(tmp_path / "rig.dat"))


@pytest.mark.parametrize("axis", [{"wf_xname": "Frequency"}, {"wf_xunit_string": "Hz"}])
def test_a_tdms_spectrum_is_said_to_be_one(tmp_path, axis):
    with TdmsWriter(path := tmp_path / "rig.tdms") as file:
        file.write_segment([ChannelObject("FFT", "x", X, {"wf_increment": 0.5, **axis})])
    with pytest.raises(InputError, match="it holds a spectrum"):
        ccpipe.read(path)


STAMPS = pd.Timestamp("2024-03-31 23:59:59") + pd.to_timedelta(T, "s")
INDEXES = {
    "iso": (STAMPS, "iso"),
    "zoned": (STAMPS.tz_localize("UTC"), "iso"),
    "epoch": (STAMPS, "epoch"),
    "durations": (pd.to_timedelta(T, "s"), "iso"),
    "seconds": (pd.Index(T), "iso"),
}


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table"])
@pytest.mark.parametrize("kind", INDEXES)
def test_a_pandas_time_index_is_read_in_any_orient(saved, kind, orient):
    index, form = INDEXES[kind]
    with warnings.catch_warnings(action="ignore"):  # pandas is giving up the epoch.
        options = {"orient": orient, "date_format": "iso" if orient == "table" else form}
        content = pd.DataFrame({"x": X, "F": F}, index=index).to_json(**options)
    assert is_the_record(ccpipe.read(saved(content, "rig.json")))


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_a_column_of_iso_times_is_read_in_any_orient(saved, orient):
    content = pd.DataFrame({"time": STAMPS, "x": X, "F": F}).to_json(
        orient=orient, date_format="iso"
    )
    assert is_the_record(ccpipe.read(saved(content, "rig.json")))


def test_a_pandas_series_keeps_its_times(saved):
    record = ccpipe.read(saved(pd.Series(X, STAMPS).to_json(date_format="iso"), "rig.json"))
    assert np.array_equal([record.t, record.x], [T, X])


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
@pytest.mark.parametrize("wraps", [False, True])
def test_a_workbooks_clock_runs_on_past_midnight(tmp_path, wraps, epoch):
    book = openpyxl.Workbook()
    book.epoch = datetime.datetime.fromisoformat(epoch)
    book.active.append(["time", "x", "F"])
    for t, x, force in zip(T, X, F, strict=True):
        days = (86_399 + t) / 86_400
        book.active.append([days % 1 if wraps else days, x, force])
        book.active.cell(book.active.max_row, 1).number_format = "hh:mm:ss.000"
    book.save(path := tmp_path / "rig.xlsx")
    assert is_the_record(ccpipe.read(path))


def units_set(length, force):
    factors = "".join(f"{each:25.17E}" for each in (length, force, 1.0)).replace("E", "D")
    lines = [
        "    -1",
        "   164",
        f"{9:10}{'USER_DEFINED':20}{2:10}",
        factors,
        f"{0:25.17E}",
        "    -1",
    ]
    return "\n".join([*lines, ""]).encode()


@pytest.mark.parametrize(
    ("length", "force", "expected", "factor"),
    [
        (1.0, 1.0, ("m/s²", "N"), 1),
        (1e3, 1e3, ("mm/s²", "mN"), 1),
        (39.3700787401575, 0.224808943099710, ("in/s²", "lbf"), 1),
        (4.0, 4.0, ("m/s²", "N"), 4),
    ],
)
def test_uff_sets_with_no_label_are_in_the_units_of_set_164(saved, length, force, expected, factor):
    sets = uff_set(X, 12, "NONE") + uff_set(F, 13, "NONE")
    record = ccpipe.read(saved(units_set(length, force) + sets, "rig.uff"))
    assert (record.units["a"], record.units["force"]) == expected
    assert np.array([record.a, record.force]) == pytest.approx(np.array([X, F]) / factor)


@pytest.mark.parametrize("binary", [False, True])
def test_a_uff_label_in_latin_1_is_read_and_outranks_set_164(saved, binary):
    content = units_set(1e3, 1e3) + uff_set(X, 12, "m/s#", binary=binary).replace(b"s#", b"s\xb2")
    record = ccpipe.read(saved(content, "rig.uff"))
    assert record.units["a"] == "m/s²" and record.a == pytest.approx(X)
