"""Run sheets, folders, globs and names, as people write them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe import InputError
from ccpipe.pipeline.campaign import folder_of
from ccpipe.records.finding import conditions_in, files_at
from ccpipe.records.sheet import entries_of
from tests.helpers import write_csv

ROWS = [
    ["File", "Name", "Öl (°C)", "Role", "window", "Operator"],
    ["a.csv", "first try / =1+1", "20,5", "", "1:2", "A"],
    ["sub\\b.csv", "", "column:T", "Validation", "", "B"],
    ["c.csv", "", "warm", "training", "", ""],
    ["d.csv", "", "30", "spare", "", ""],
]


@pytest.mark.parametrize("form", ["semicolons", "tabs in UTF-16", "xlsx"])
def test_a_sheet_gives_each_row_its_options_and_a_bad_cell_costs_one_row(form, tmp_path):
    sheet = tmp_path / "runs.txt"
    if form == "xlsx":
        pd.DataFrame(ROWS).to_excel(sheet := tmp_path / "runs.xlsx", index=False, header=False)
    else:
        mark, encoding = (";", "cp1252") if form == "semicolons" else ("\t", "utf-16")
        sheet.write_text("\r\n".join(map(mark.join, ROWS)) + "\r\n\r\n", encoding=encoding)
    first, second, third, fourth = entries_of(sheet, [], None, {"position": "x"})
    assert (first.name, first.labels) == ("first try / =1+1", {"Operator": "A"})
    assert first.options == {"position": "x", "window": (1, 2), "conditions": {"Öl (°C)": 20.5}}
    assert (second.path, second.validation) == (tmp_path / "sub/b.csv", True)
    assert second.options["conditions"] == {"Öl (°C)": "T"} and not second.error
    assert "row 4: Öl (°C) is 'warm'" in third.error and "not 'spare'" in fourth.error


def test_a_sheet_with_no_column_of_files_is_refused(saved):
    with pytest.raises(InputError, match="no column is headed file"):
        entries_of(saved("t,x\n0,1\n"), [], None, {})


def test_folders_and_globs_give_records_in_their_natural_order(tmp_path):
    for name in ("run10.csv", "run9.csv", "notes.pdf", "~$run9.xlsx", "[a].csv"):
        (tmp_path / name).touch()
    assert [each.name for each in files_at(tmp_path)] == ["[a].csv", "run9.csv", "run10.csv"]
    assert [each.name for each in files_at(tmp_path / "run*")] == ["run9.csv", "run10.csv"]
    assert files_at(tmp_path / "[a].csv") == [tmp_path / "[a].csv"]
    with pytest.raises(InputError, match="no such file"):
        files_at(tmp_path / "*.mat")


@pytest.mark.parametrize(
    ("name", "pattern", "expected"),
    [
        ("1.3_100mA.csv", "{current}mA", {"current": 100}),
        ("rig_-5C_1p5N.csv", "{T}C*{load}N", {"T": -5, "load": 1.5}),
        ("rig-5C.csv", "{T}C", {"T": 5}),
        ("data/40C/run 2.csv", "{T}C/run", {"T": 40}),
    ],
)
def test_conditions_are_taken_from_a_files_name(name, pattern, expected):
    assert conditions_in(Path(name), pattern) == expected


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_two_names_get_plain_folders_of_their_own(one, other):
    folder = folder_of(one).removeprefix("runs/")
    assert folder.replace("_", "").replace("-", "").isalnum() and folder.isascii()
    assert (folder_of(one).lower() == folder_of(other).lower()) == (one == other)


def test_a_condition_is_a_number_or_a_column_that_no_scale_touches(tmp_path):
    t = np.linspace(0, 1, 5)
    path = write_csv(tmp_path / "rig.csv", "t,x,Oil (°C)", t, t**2, 20 + t)
    record = ccpipe.read(path, position_scale=2, conditions={"oil": "Oil", "load (N)": 3})
    assert record[1:].conditions["oil"] == pytest.approx(20 + t[1:])
    assert record.conditions["load"] == 3 and record.units["condition oil"] == "°C"
