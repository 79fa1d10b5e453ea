import numpy as np
import pytest

import ccpipe
from ccpipe import InputError, Record

CLEAN = "t,x,F\n0,1.5,4\n0.5,2.5,5\n1,-3.5,6\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "rig.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ccpipe.read(path, **options)

    return read


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN, {}),
        (CLEAN.encode("utf-8-sig"), {}),
        (CLEAN.encode("utf-16"), {}),
        (CLEAN.replace("x", "x (µm)").encode("cp1252"), {}),
        (CLEAN.replace("\n", ",\r\n") + ",,,\r\n\r\n", {}),
        (CLEAN.replace("\n", "\r"), {}),
        (CLEAN.replace(",", "\t"), {}),
        (CLEAN.replace(",", "   "), {}),
        (CLEAN.replace(",", ";").replace(".", ","), {}),
        (CLEAN.replace("t,x,F", '"Time (s)","x [m, raw]",FORCE / N'), {}),
        (CLEAN.replace("t,x,F", "a,b (mm),c"), {"time": "A", "position": "b", "force": "3"}),
        (CLEAN.removeprefix("t,x,F\n"), {"time": 1, "position": 2, "force": 3}),
        (CLEAN.replace("t,", "note,").replace("0.5,", "text,"), {"rate": 2}),
    ],
)
def test_each_way_to_save_a_file_gives_the_same_record(read, content, options):
    record = read(content, **options)
    assert np.array([record.t, record.x, record.force]).tolist() == [
        [0, 0.5, 1],
        [1.5, 2.5, -3.5],
        [4, 5, 6],
    ]


def test_a_window_keeps_both_ends_and_the_force_is_scaled(read):
    record = read(CLEAN, window=(0.5, 1), force_scale=-2)
    assert (record.t.tolist(), record.force.tolist()) == ([0.5, 1], [-10, -12])


def test_an_exact_name_wins_over_one_that_differs_in_case(read):
    assert read(CLEAN.replace("F", "X"), position="X").x.tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"position": "y"}, "no column 'y'. The columns are: 1 't', 2 'x', 3 'F'"),
        (CLEAN, {"position": 4}, "no column '4'"),
        (CLEAN, {"position": "x", "force": 2}, "given twice"),
        (CLEAN, {"time": "t", "rate": 10}, "not both"),
        (CLEAN, {"rate": 0}, "positive"),
        (CLEAN, {"window": (5, 6)}, "runs from 0 to 1"),
        (
            CLEAN.replace("F", "angle").replace(",6", ",1"),
            {},
            "several columns could be the position",
        ),
        ("n,x\n0,1.5\n1,2.5\n2,-3.5\n", {}, "--time.*--rate"),
        (CLEAN.replace("2.5", "oops"), {}, "line 3: column 'x' holds 'oops'"),
        (CLEAN.replace("\n1,", "\n\n0.25,"), {}, "line 5: time goes back from 0.5 to 0.25"),
        (CLEAN.replace("\n1,", "\n0.5,"), {}, "line 4: time repeats"),
        (CLEAN.replace(".", ","), {}, "line 2: 4 cells"),
        ("t;x\n0,5;1.234\n1;2\n", {}, "holds '1.234'"),
        ("", {}, "empty"),
        ("t,x\n", {}, "no samples"),
        (b"PK\x03\x04\0\0", {}, "may be damaged"),
        (bytes(range(256)), {}, "not a text file"),
    ],
)
def test_a_bad_file_names_the_place_and_the_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"x": [1, 2]}, "t has 3 samples and x has 2"),
        ({"x": [1, np.inf, 3]}, r"x\[1\] is inf"),
        ({"x": ["a", "b", "c"]}, "real numbers"),
        ({"x": [1j, 2, 3]}, "real numbers"),
        ({"x": np.ones((3, 2, 2))}, "one row"),
        ({"x": np.ones((3, 4))}, "a column a sensor"),
        ({"t": [0, 2, 1]}, "goes back"),
    ],
)
def test_bad_arrays_name_the_cause(channels, message):
    with pytest.raises(InputError, match=message):
        Record(**{"t": [0, 1, 2], "x": [1, 2, 3]} | channels)
