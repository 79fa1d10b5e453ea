"""Which column is what, which run is taken, and what is converted."""

import csv
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, cell_array, is_the_record, text, write_mat73, write_xlsx


def read(header, **options):
    """A record whose columns after the first hold their own numbers."""
    names = header.split(",")
    frame = pd.DataFrame([[t, *range(2, len(names) + 1)] for t in T], columns=names)
    return ccpipe.from_dataframe(frame, **options)


def firsts(record):
    return {name: values[0] for name, values in record.channels.items() if name != "t"}


@pytest.mark.parametrize(
    ("header", "options", "columns"),
    [
        ("TIME,Displacement,Torque", {}, {"x": 2, "force": 3}),
        ("t,Velocity", {}, {"v": 2}),
        ("t,a (m/s²),F", {}, {"a": 2, "force": 3}),
        ("t,x,v (m/s),Acceleration", {}, {"x": 2}),
        ("t,x,v", {"velocity": "v"}, {"x": 2, "v": 3}),
        ("t,x,y,z", {"acceleration": "y"}, {"a": 3}),
        ("t,x,y", {"force": "y"}, {"x": 2, "force": 3}),
        ("t,x,F", {"force": "none"}, {"x": 2}),
        ("t,left (mm),left (V)", {"position": "LEFT (mm)"}, {"x": 2}),
        ("t,3,2", {"position": "3"}, {"x": 2}),
        ("t,3,2", {"position": 3}, {"x": 3}),
    ],
)
def test_columns_get_their_roles(header, options, columns):
    assert firsts(read(header, **options)) == columns


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("t,V,A", {}, "no column is recognised as the position.*1 't', 2 'V', 3 'A'.*--velocity"),
        ("t,x,y", {}, "--position x or --position y"),
        ("t,Position error", {}, "'Position error' may or may not be the position"),
        ("t,x,Load cell (N)", {}, r"--force 'Load cell' \(or --force none\)"),
        ("t,x1,F1,x2,F2", {}, "no column is recognised as the position"),
        ("t,Acceleration x", {"position": "x"}, "there is no column 'x'"),
        (
            "t,x,x",
            {"position": "x"},
            "several columns are called 'x'.*--position 2 or --position 3",
        ),
        ("t,stroke", {"position": "strok"}, "--position stroke"),
    ],
)
def test_where_a_guess_is_unsafe_the_options_to_add_are_shown(header, options, message):
    with pytest.raises(InputError, match=message):
        read(header, **options)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("<>=+$_{}\"',;& éßλ1ab", min_size=1, max_size=12).map(lambda name: f"{name}q"))
@example("<script>")
@example("=1+1")
@example("$x_{")
@example('the "long" one\'s déviation')
def test_any_name_stays_text_and_can_be_asked_for(saved, name):
    rows = [["t", name, "F"], *ROWS]
    content = io.StringIO()
    csv.writer(content).writerows(rows)
    paths = [saved(content.getvalue(), f"{name}.csv"), saved("", f"{name}.xlsx")]
    write_xlsx(paths[1], data=rows)
    for path in paths:
        record = ccpipe.read(path, position=name)
        assert is_the_record(record)
        assert record.name == path.name


@pytest.mark.parametrize("name", ["Angle at $x_{", 'Angle "it\'s" <b>', "Angle; =1+1"])
def test_a_suggested_option_works_when_pasted_into_a_shell(name):
    with pytest.raises(InputError) as refusal:
        read(f"t,{name}")
    (key,) = shlex.split(re.search("--position (.*), by name", str(refusal.value))[1])
    assert firsts(read(f"t,{name}", position=key)) == {"x": 2}


SECOND = [[t, -x, 2 * f] for t, x, f in ROWS[:7]]
BESIDE = [[*first, *second] for first, second in zip(ROWS, SECOND + [[""] * 3] * 5, strict=True)]
HEADER = ["t", "x", "F"]
STRUCTS = [dict(zip(HEADER, np.array(rows).T, strict=True)) for rows in (ROWS, SECOND)]
CELLS = {name: [struct[name] for struct in STRUCTS] for name in HEADER}


def as_text(*rows):
    return lambda path: path.write_text(text(rows))


TWO_RUNS = {
    "labelled.csv": as_text([f"{name} (V) Run #{n}" for n in (1, 2) for name in HEADER], *BESIDE),
    "prefixed.csv": as_text([f"{r}: {n}" for r in ("Run 1", "Latest") for n in HEADER], *BESIDE),
    "repeated.csv": as_text(["First", "", "", "Second", "", ""], HEADER * 2, *BESIDE),
    "numbered.csv": as_text(["t1", "x1", "F1", "t2", "x2", "F2"], *BESIDE),
    "apart.csv": as_text([*HEADER, "", *HEADER], *([*row[:3], "", *row[3:]] for row in BESIDE)),
    "one-time.csv": as_text(
        ["t", "x Run 1", "F Run 1", "x Run 2", "F Run 2"], *(row[:3] + row[4:] for row in BESIDE)
    ),
    "restart.csv": as_text(HEADER, *ROWS, *SECOND),
    "headed.csv": as_text(["Mass", 1], HEADER, *ROWS, [], ["Again"], ["Mass", 2], HEADER, *SECOND),
    "sheets.xlsx": lambda path: write_xlsx(path, one=[HEADER, *ROWS], two=[HEADER, *SECOND]),
    "cells.mat": lambda path: savemat(path, {k: cell_array(*cells) for k, cells in CELLS.items()}),
    "cells-of-structs.mat": lambda path: savemat(path, {"runs": cell_array(*STRUCTS)}),
    "structs.mat": lambda path: savemat(path, {"first": STRUCTS[0], "second": STRUCTS[1]}),
    "new-cells.mat": lambda path: write_mat73(path, CELLS),
}  # fmt: skip


@pytest.mark.parametrize("name", TWO_RUNS)
def test_runs_can_be_picked_or_used_together_but_not_overlooked(tmp_path, name):
    TWO_RUNS[name](path := tmp_path / name)
    first, second = ccpipe.read_runs(path)
    assert is_the_record(first)
    assert np.column_stack([second.t, second.x, second.force]).tolist() == SECOND
    assert second.name == ccpipe.read(path, run=2).name == f"{name}, run 2"
    with pytest.raises(InputError, match=r"--run N, from 1 to 2, .* --run all"):
        ccpipe.read(path)


def test_a_column_points_into_its_run(tmp_path):
    TWO_RUNS["labelled.csv"](path := tmp_path / "rig.csv")
    for options in ({"position": 5}, {"position": "x (V) Run #2"}, {"position": 2, "run": 2}):
        assert ccpipe.read(path, **options).force.tolist() == (2 * F[:7]).tolist()


def test_without_times_a_repeated_header_parts_the_runs(saved):
    path = saved(text([["x"], *X[:, None], ["x"], *F[:5, None]]))
    assert [len(record) for record in ccpipe.read_runs(path, rate=4)] == [12, 5]
    with pytest.raises(InputError, match=r"line 15: .* --run"):
        ccpipe.read(path, rate=4)


def test_all_runs_are_never_just_those_that_are_easy_to_read(tmp_path):
    unclear = [[*HEADER, "Force"], *([*row, 0] for row in ROWS)]
    write_xlsx(path := tmp_path / "rig.xlsx", one=[HEADER, *ROWS], two=unclear)
    with pytest.raises(InputError, match=r"Run 2 of .* several columns could be the force"):
        ccpipe.read_runs(path)


FOUR = text([["t", "x"], *([t, run] for run in (1, 2, 3, 4) for t in T)])


@pytest.mark.parametrize(
    ("run", "picked"), [(3, [3]), ([4, 1], [4, 1]), ("1,3-4", [1, 3, 4]), (range(1, 3), [1, 2])]
)
def test_runs_come_in_the_order_asked_for(saved, run, picked):
    assert [record.x[0] for record in ccpipe.read_runs(saved(FOUR), run=run)] == picked


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (None, "line 14: time goes back from 2.75 to 0. .* --run"),
        (5, "no run 5. The last is --run 4"),
        (0, "--run is a number from 1"),
        ("all", "4 runs are picked, but one is needed"),
    ],
)
def test_a_wrong_choice_of_run_is_explained(saved, run, message):
    with pytest.raises(InputError, match=message):
        ccpipe.read(saved(FOUR), run=run)


BOTH = {"velocity": "v"}


@pytest.mark.parametrize(
    ("header", "options", "values", "units"),
    [
        ("t (ms),x (mm)", {"time_scale": 1e-3, "position_scale": 1e-3}, [2e-3], "s m"),
        ("t (min),x (in)", {"time_scale": 60, "position_scale": -25.4}, [-50.8], "s mm"),
        ("t (s),x (°),v (°/s)", BOTH | {"degrees": True}, np.radians([2, 3]), "s rad rad/s"),
        ("t (s),x (deg),v (rad/s)", BOTH | {"degrees": True}, [np.radians(2), 3], "s rad rad/s"),
        ("t (s),x (mm),v (m/s)", BOTH | {"position_scale": 1e-3}, [2e-3, 3], "s m m/s"),
        ("t (ms),x (m),v (m/s)", BOTH | {"time_scale": 1e-3}, [2, 3], "s m m/s"),
        ("t (ms),Acceleration (m/ms^2)", {"time_scale": 1e-3}, [2e6], "s m/s²"),
        ("t,x (V)", {"position_scale": 90, "degrees": True}, [np.pi], "rad"),
        ("t,x,F (kN)", {"force_scale": 1000}, [2, 3000], "N"),
        ("t,x,F (V)", {"force_scale": 35}, [2, 105], ""),
    ],
)
def test_units_follow_a_conversion(header, options, values, units):
    record = read(header, **options)
    assert record.t == pytest.approx(T * options.get("time_scale", 1))
    assert list(firsts(record).values()) == pytest.approx(values)
    assert " ".join(record.units.values()) == units


def test_a_window_is_in_converted_time():
    assert read("t (min),x", time_scale=60, window=(15, 45)).t.tolist() == [15, 30, 45]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("t,x (rad)", {"degrees": True}, "is in rad. Leave out --degrees"),
        (
            "t (ms),x (m),v (m/s)",
            BOTH,
            "units disagree: time in ms, position in m, velocity in m/s",
        ),
        ("t,x", {"force_scale": 2}, "no force"),
        ("t,x", {"position_scale": 0}, "must not be 0"),
        ("t,x", {"time_scale": -1}, "positive"),
    ],
)
def test_a_conversion_that_makes_no_sense_is_refused(header, options, message):
    with pytest.raises(InputError, match=message):
        read(header, **options)
