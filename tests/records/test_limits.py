"""Input past a limit is refused at once, in little memory."""

import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.lib import format as npy
from scipy.io import savemat, wavfile

from ccpipe.records.limits import MAX_BYTES, MAX_COLUMNS, MAX_SAMPLES
from tests.files import ROWS, T, lvm, write_xlsx

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")

UNDER_A_CAP = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from ccpipe import InputError, read

outcomes = {}
for path in sys.argv[1:]:
    start = time.process_time()
    try:
        message = f"{len(read(path))} samples"
    except InputError as error:
        message = str(error)
    outcomes[path] = message, time.process_time() - start
print(json.dumps(outcomes))
"""


def huge(path):
    path.touch()
    os.truncate(path, MAX_BYTES + 1)


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(path)


def swelling_workbook(path):
    write_xlsx(path, data=ROWS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/filler.xml", "")
        archive.getinfo("xl/filler.xml").file_size = MAX_BYTES


def declared_npz(shape):
    def write(path):
        with zipfile.ZipFile(path, "w") as archive, archive.open("x.npy", "w") as member:
            npy.write_array_header_1_0(
                member, {"descr": "<f8", "fortran_order": False, "shape": shape}
            )

    return write


def swelling_mat(path):
    savemat(path, {})
    packed = zlib.compress(struct.pack("<II", 14, MAX_BYTES + 8))
    with path.open("ab") as file:
        file.write(struct.pack("<II", 15, len(packed)) + packed)


def deep_mat(path):
    nested = {"t": T}
    for _ in range(20):
        nested = {"inner": nested}
    savemat(path, nested)


def declared_hdf5(shape, dtype):
    def write(path):
        with h5py.File(path, "w") as file:
            file.create_dataset("x", shape, dtype, chunks=True)

    return write


def looped_hdf5(path):
    with h5py.File(path, "w") as file:
        file["again"] = file["/"]


LONG = np.zeros(MAX_SAMPLES + 1, "u1")
PAST_A_LIMIT = {
    "huge.csv": (huge, "500 MB"),
    "long.csv": (lambda path: path.write_text("1\n" * (MAX_SAMPLES + 10_000)), "lines"),
    "just.csv": (lambda path: path.write_text("t,x\n" + "1,1\n" * (MAX_SAMPLES + 2)), "samples"),
    "long.wav": (lambda path: wavfile.write(path, 8000, LONG), "samples"),
    "long.json": (lambda path: path.write_text('{"x": [' + "1.5," * 25_000_001), "bytes of JSON"),
    "long.lvm": (lambda path: path.write_text(lvm([ROWS]) + "1\n" * MAX_SAMPLES), "lines"),
    "many.uff": (lambda path: path.write_text("    -1\n    58\n    -1\n" * 6000), "data sets"),
    "wide.csv": (lambda path: path.write_text(("1," * MAX_COLUMNS + "1\n") * 3), "columns"),
    "one-line.csv": (lambda path: path.write_text("1," * 10**7), "columns"),
    "ragged.csv": (lambda path: path.write_text("1," * 1000 + "1,1\n" * 10**6), "values"),
    "runs.csv": (lambda path: path.write_text("t,x\n" + "0,1\n1,1\n2,1\n" * 2000), "runs"),
    "far.xlsx": (far_cell, "cells"),
    "swelling.xlsx": (swelling_workbook, "unpacked"),
    "swelling.npz": (declared_npz((10**6, 100)), "unpacked"),
    "long.npz": (declared_npz((MAX_SAMPLES + 1,)), "samples"),
    "swelling.mat": (swelling_mat, "unpacked"),
    "long.mat": (lambda path: savemat(path, {"x": LONG}, do_compression=True), "samples"),
    "inside.mat": (lambda path: savemat(path, {"s": {"x": LONG}}, do_compression=True), "samples"),
    "deep.mat": (deep_mat, "nesting"),
    "swelling.h5": (declared_hdf5((10**6, 1000), "f8"), "unpacked"),
    "many.h5": (declared_hdf5((10**6, 60), "u1"), "values"),
    "looped.h5": (looped_hdf5, "nesting"),
    "long.parquet": (lambda path: pq.write_table(pa.table({"x": LONG}), path), "samples"),
}


def read_under_a_cap(*paths):
    command = [sys.executable, "-c", UNDER_A_CAP, *paths]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout).values()


def test_each_limit_is_enforced_within_two_seconds_and_two_gigabytes(tmp_path):
    for name, (write, _) in PAST_A_LIMIT.items():
        write(tmp_path / name)
    outcomes = read_under_a_cap(*(tmp_path / name for name in PAST_A_LIMIT))
    for (_, what), (message, seconds) in zip(PAST_A_LIMIT.values(), outcomes, strict=True):
        assert "limit" in message and what in message.partition(": ")[2]
        assert seconds < 2, message


def test_millions_of_samples_are_read_under_the_same_cap(saved):
    path = saved("t,x,F\n" + "".join(f"{i}.25,-0.123456,7.5\n" for i in range(3_000_000)))
    ((message, _),) = read_under_a_cap(path)
    assert message == "3000000 samples"
