"""Workbooks and binary formats give the same record as text."""

import os
import pickle
import subprocess
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, cell_array, is_the_record, lvm, text, write_mat73, write_xlsx

NAMED = {"t": T, "x": X, "F": F}
HEADER = ["t", "x", "F"]
START = datetime(2024, 3, 4, 10, 15)
DATES = [START + timedelta(seconds=t) for t in T]


def write_tdms(path, **groups):
    waveform = {"wf_increment": 0.25, "wf_start_offset": 0.0, "unit_string": "V"}
    with TdmsWriter(path) as writer:
        for group, channels in groups.items():
            writer.write_segment(
                [ChannelObject(group, *each, waveform) for each in channels.items()]
            )


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_group("rig").update(NAMED)


def timed(times):
    return [HEADER, *zip(times, X, F, strict=True)]


WRITERS = {
    "plain.xlsx": lambda path: write_xlsx(path, data=[HEADER, *ROWS]),
    "titled.xlsx": lambda path: write_xlsx(
        path,
        notes=[["Read me"], ["The spring is new."]],
        data=[[], ["Rig 2"], ["Rate", 4], *([None, *row] for row in [HEADER, [], *ROWS])],
    ),
    "typed.xlsx": lambda path: write_xlsx(
        path, data=[HEADER, *ROWS[:6], *([str(c).replace(".", ",") for c in r] for r in ROWS[6:])]
    ),
    "dates.xlsx": lambda path: write_xlsx(path, data=timed(DATES)),
    "clock.xlsx": lambda path: write_xlsx(path, data=timed(date.time() for date in DATES)),
    "durations.xlsx": lambda path: write_xlsx(path, data=timed(date - START for date in DATES)),
    "rows.mat": lambda path: savemat(path, NAMED | {"gain": 2, "note": "text"}),
    "columns.mat": lambda path: savemat(path, NAMED, oned_as="column", do_compression=True),
    "old.mat": lambda path: savemat(path, NAMED, format="4"),
    "struct.mat": lambda path: savemat(path, {"rig": {"t": T, "signals": {"x": X, "F": F}}}),
    "new.mat": lambda path: write_mat73(path, NAMED | {"gain": 2, "time": "ten past two"}),
    "new-struct.mat": lambda path: write_mat73(path, {"rig": NAMED}),
    "groups.h5": write_hdf5,
    "arrays.npz": lambda path: np.savez_compressed(path, **NAMED),
    "dates.npz": lambda path: np.savez(path, t=np.array(DATES, "M8[ms]"), x=X.astype(">f4"), F=F),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([T, X, F], names=HEADER)),
    "plain.parquet": lambda path: pd.DataFrame(NAMED | {"note": "a"}).to_parquet(path),
    "indexed.parquet": lambda path: pd.DataFrame({"x": X, "F": F}, DATES).to_parquet(path),
    "plain.lvm": lambda path: path.write_text(lvm([ROWS])),
    "commas.lvm": lambda path: path.write_text(lvm([ROWS], separator=",")),
    "segments.lvm": lambda path: path.write_text(lvm([ROWS[:4], ROWS[4:]], decimal=",")),
    "untimed.lvm": lambda path: path.write_text(lvm([ROWS[:4], ROWS[4:]], timed=False)),
    "waveforms.tdms": lambda path: write_tdms(path, rig={"x": X, "F": np.append(F, 1)}),
    "groups.tdms": lambda path: write_tdms(path, laser={"x": X}, cell={"F": F}),
    "timed.tdms": lambda path: write_tdms(path, rig=NAMED),
    "text.xls": lambda path: path.write_text(text([HEADER, *ROWS], "\t")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_record(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert is_the_record(ccpipe.read(tmp_path / name))


@pytest.mark.parametrize(
    "name", ["plain.xlsx", "columns.mat", "new.mat", "arrays.npz", "plain.parquet"]
)
def test_a_file_that_was_cut_short_is_called_damaged(tmp_path, name):
    WRITERS[name](tmp_path / name)
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size - 40)
    with pytest.raises(InputError, match=f"{name}: cannot be read, and may be damaged"):
        ccpipe.read(tmp_path / name)


@pytest.mark.parametrize("tag", [b"\x0e", b"\xc8"])
def test_a_wrong_type_tag_in_a_mat_file_is_refused(tmp_path, tag):
    savemat(path := tmp_path / "rig.mat", {"rig": NAMED})
    twelve_doubles = b"\x09\0\0\0\x60\0\0\0"
    path.write_bytes(path.read_bytes().replace(twelve_doubles, tag + twelve_doubles[1:]))
    with pytest.raises(InputError, match="may be damaged"):
        ccpipe.read(path)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("untimed.lvm", {"t": "s", "x": "mm", "force": "Newtons"}),
        ("waveforms.tdms", {"t": "s", "x": "V", "force": "V"}),
    ],
)
def test_labviews_units_reach_the_record(tmp_path, name, units):
    WRITERS[name](tmp_path / name)
    assert ccpipe.read(tmp_path / name).units == units


@pytest.mark.parametrize("write", [savemat, write_mat73])
@pytest.mark.parametrize("matrix", [np.array(ROWS), np.array(ROWS).T])
def test_a_matrix_has_its_samples_along_the_longer_side(tmp_path, write, matrix):
    write(path := tmp_path / "rig.mat", {"data": matrix})
    assert is_the_record(ccpipe.read(path, time="data.1", position="data.2", force=3))


def test_the_cells_of_an_array_can_be_channels(tmp_path):
    savemat(path := tmp_path / "rig.mat", {"C": cell_array(T, X, F)})
    assert is_the_record(ccpipe.read(path, time="C{1}", position="C{2}", force="C{3}"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"F": F[::2]}, "'t' has 12 samples and 'F' has 6"),
        ({"x": X + 1j}, r"sample 1: column 'x' holds '\(1.5\+1j\)'"),
    ],
)
def test_arrays_that_make_no_record_are_refused(tmp_path, changes, message):
    savemat(path := tmp_path / "rig.mat", NAMED | changes)
    with pytest.raises(InputError, match=message):
        ccpipe.read(path)


def test_a_bad_cell_is_placed_by_sheet_and_row(tmp_path):
    write_xlsx(path := tmp_path / "rig.xlsx", empty=[], data=[[], HEADER, *ROWS, [9, "lost", 1]])
    with pytest.raises(InputError, match="sheet 'data', row 15: column 'x' holds 'lost'"):
        ccpipe.read(path)


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path, saved):
    marker = LeavesAMark(tmp_path / "mark")
    np.savez(tmp_path / "mixed.npz", extra=np.array([marker]), **NAMED)
    np.save(tmp_path / "objects.npy", np.array([marker]))
    assert is_the_record(ccpipe.read(tmp_path / "mixed.npz"))
    for path in (tmp_path / "objects.npy", saved(pickle.dumps(marker), "rig.npz")):
        with pytest.raises(InputError, match="never loaded"):
            ccpipe.read(path)
    assert not marker.path.exists()


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    write_hdf5(tmp_path / "other.h5")
    with h5py.File(tmp_path / "rig.h5", "w") as file:
        file.update(t=T, x=X, F=h5py.ExternalLink(str(tmp_path / "other.h5"), "rig/F"))
    assert ccpipe.read(tmp_path / "rig.h5").force is None


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (pd.DataFrame(NAMED, index=range(50, 62)), {}),
        (pd.DataFrame(NAMED).set_index("t"), {}),
        (pd.DataFrame(NAMED).astype("Float64"), {}),
        (pd.DataFrame(NAMED).astype(str), {}),
        (pd.DataFrame({"x": X, "F": F}, pd.DatetimeIndex(DATES, tz="UTC")), {}),
        (pd.DataFrame({"x": X, "F": F}, pd.to_timedelta(T, unit="s")), {}),
        (pd.DataFrame({"a": X, "f": F / 2}), {"rate": 4, "position": "a", "force_scale": 2}),
        (pd.DataFrame(ROWS), {"time": 1, "position": 2, "force": 3}),
    ],
)
def test_a_dataframe_gives_the_same_record_and_is_left_alone(frame, options):
    before = frame.copy()
    assert is_the_record(ccpipe.from_dataframe(frame, **options))
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import ccpipe.cli.main", "numpy pandas"),
        ("import ccpipe; ccpipe.read('rig.csv')", "h5py nptdms python_calamine scipy"),
    ],
)
def test_libraries_are_imported_only_when_they_are_needed(saved, code, unwanted):
    path = saved(text([HEADER, *ROWS]))
    script = f"{code.replace('rig.csv', path.as_posix())}; import sys; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not set(unwanted.split()) & set(done.stdout.split())
