"""Run sheets, folders, globs and names, as people write them."""

import logging
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe import InputError
from ccpipe.pipeline.run_store import folder_of
from ccpipe.records.finding import conditions_in, files_at
from ccpipe.records.sheet import entries_of
from tests.files import text, write_xlsx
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
        ("a_1e-3A.csv", "{I}A", {"I": 1e-3}),
        ("a_2.5E+2A.csv", "{I}A", {"I": 250}),
        ("a_.5A.csv", "{I}A", {"I": 0.5}),
        ("a_-.5A.csv", "{I}A", {"I": -0.5}),
        ("a−5A.csv", "{I}A", {"I": -5}),
        ("rig_0,25A_12.csv", "{I}A_{n}", {"I": 0.25, "n": 12}),
        ("data/40C/run 2.csv", "{T}C/run", {"T": 40}),
    ],
)
def test_conditions_are_taken_from_a_files_name(name, pattern, expected):
    assert conditions_in(Path(name), pattern) == expected


@given(st.floats(-1e30, 1e30), st.sampled_from(["{!r}", "{:.3e}", "{:.4f}"]))
def test_any_number_in_a_name_is_read_whole(value, form):
    written = form.format(value)
    assert conditions_in(Path(f"rig_{written}mA.csv"), "{I}mA") == {"I": float(written)}


def test_a_name_whose_comma_may_group_thousands_is_refused():
    with pytest.raises(InputError, match="may mark decimals or group thousands"):
        conditions_in(Path("rig_1,200N.csv"), "{load}N")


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
    assert ccpipe.read(path, conditions={"wear": "t"}).conditions["wear"] == pytest.approx(t)


@pytest.fixture
def sheet(saved):
    return lambda content, **options: entries_of(saved(content, "runs.csv"), [], None, options)


def conditions(entries):
    return [each.error or each.options["conditions"] for each in entries]


@pytest.mark.parametrize(
    ("heading", "cells", "name", "values"),
    [
        ("oil", ["20 °C", "-5°C", "40"], "oil (°C)", [20, -5, 40]),
        ("load (N)", ["800", "1 200", "1.6 kN"], "load (N)", [800, 1200, 1600]),
        ("load", ["1\u202f200", "1'600", "(5)"], "load", [1200, 1600, -5]),
        ("load", ['"1,200.5"', '"1,600"', "800"], "load", [1200.5, 1600, 800]),
        ("load", ['"20,5"', '"1,250"', "30.5"], "load", [20.5, 1.25, 30.5]),
        ("field", ["5 mT", "0.1 T", "2e1 mT"], "field (mT)", [5, 100, 20]),
    ],
)
def test_a_cell_is_read_as_a_records_would_be(sheet, heading, cells, name, values):
    rows = "".join(f"r{n}.csv,{cell}\n" for n, cell in enumerate(cells))
    assert conditions(sheet(f"file,{heading}\n{rows}")) == [
        {name: pytest.approx(v)} for v in values
    ]


def test_a_number_that_can_be_read_in_two_ways_waits_for_the_decimal_mark(sheet):
    content = 'file,load\nr0.csv,800\nr1.csv,"1,200"\n'
    assert "row 3: load is '1,200', which is ambiguous" in sheet(content)[1].error
    assert conditions(sheet(content, decimal="point"))[1] == {"load": 1200}
    assert conditions(sheet(content, decimal="comma"))[1] == {"load": 1.2}
    # The option is mostly meant for the records, so the sheet's own evidence outranks it.
    assert conditions(sheet("file;load\na.csv;0,5\nb.csv;1,200\n", decimal="point"))[1] == {
        "load": 1.2
    }


def test_a_cell_in_a_unit_of_another_kind_costs_its_row(sheet):
    first, second = conditions(sheet("file,oil (K)\na.csv,300\nb.csv,20 °C\n"))
    assert first == {"oil (K)": 300} and "oil (K) is '20 °C', which is in °C" in second


def test_degrees_is_yes_or_no_in_several_languages_or_is_refused(sheet):
    words = ["N", "nein", "FALSCH", "-", "0", "Ja", "TRUE", "x", "oui", "maybe"]
    *clear, unclear = sheet("file,degrees\n" + "".join(f"{w}.csv,{w}\n" for w in words))
    assert [each.options["degrees"] for each in clear] == [False] * 5 + [True] * 4
    assert "degrees is yes or no, not 'maybe'" in unclear.error


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("#1,a.csv\n#2,b.csv\nspare,c.csv", ["#1", "#2", "spare"]),
        ("#1,a.csv\n#2,b.csv\n3,c.csv", ["#1", "#2", "3"]),
        ("#A,a.csv\n#B,b.csv", ["#A", "#B"]),
        ("# Day 2, after lunch\ncold,a.csv\n#warm,b.csv", ["cold"]),
        ("1,a.csv\n#2,b.csv\n3,c.csv", ["1", "3"]),
    ],
)
def test_a_hash_starts_a_name_unless_it_comments_a_row_out_and_then_that_is_said(
    sheet, caplog, rows, names
):
    with caplog.at_level(logging.INFO, "ccpipe"):
        assert [each.name for each in sheet(f"name,file\n{rows}\n")] == names
    assert ("taken for a comment" in caplog.text) == (len(names) < rows.count(".csv"))


DRESSED = [
    ["Mount tests, March", "", ""],
    ["", "", ""],
    ["File", "load", "oil"],
    ["", "[N]", "°C"],
    ["a.csv", 800, 20.125],
    ["Second day", "", ""],
    ["", "", ""],
    ["b.csv", "oops", 30],
    ["c.csv", 1200, 25],
]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_titles_units_and_blank_rows_are_passed_over_and_an_error_gives_the_true_row(
    form, tmp_path
):
    path = tmp_path / f"runs.{form}"
    if form == "xlsx":
        write_xlsx(path, Notes=[["See the next sheet"]], Runs=DRESSED)
    else:
        pd.DataFrame(DRESSED).to_csv(path, index=False, header=False, encoding="utf-8-sig")
    first, second, third = conditions(entries_of(path, [], None, {}))
    assert (first, third) == (
        {"load (N)": 800, "oil (°C)": 20.125},
        {"load (N)": 1200, "oil (°C)": 25},
    )
    assert "row 8: load is 'oops'" in second


def test_a_merged_cell_holds_for_each_row_and_a_window_that_became_a_time_is_explained(tmp_path):
    book = openpyxl.Workbook()
    for row in (["file", "oil", "window"], ["a.csv", 20], ["b.csv"], ["c.csv", 40, 62 / 1440]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.active["C4"].number_format = "h:mm"
    book.save(path := tmp_path / "runs.xlsx")
    *merged, timed = conditions(entries_of(path, [], None, {}))
    assert merged == [{"oil": 20}] * 2 and "has made a clock time of it" in timed


@pytest.mark.parametrize(
    ("heading", "values", "is_condition"),
    [
        ("No.", [1, 2, 3], False),
        ("Test #", [11, 12, 15], False),
        ("Lfd", [3, 1, 2], False),
        ("S/N", [11, 12, 13], False),
        ("Unnamed: 0", [0, 1, 3], False),
        ("magnets", [1, 2, 3], True),
        ("weights", [1, 3, 2], True),
        ("current (A)", [1, 2, 3], True),
    ],
)
def test_a_column_that_counts_the_rows_is_a_label(sheet, heading, values, is_condition):
    rows = "".join(f"r{n}.csv,{value},{800 + 400 * n}\n" for n, value in enumerate(values))
    entry = sheet(f"file,{heading},load\n{rows}")[0]
    assert (heading in entry.options["conditions"]) == is_condition == (heading not in entry.labels)


@pytest.mark.parametrize(
    ("heading", "cells", "is_condition"),
    [
        ("specimen", "1A 2A 3A", False),
        ("holder", "1A 1B 2A", False),
        ("speed", "500 1K 2K", False),
        ("Time", "10:30 10:45 11:00", False),
        ("brake", "1A 2A 3A", True),
        ("brake", "500mA 1A 2A", True),
    ],
)
def test_codes_and_times_of_day_are_labels(sheet, heading, cells, is_condition):
    entries = sheet(f"file,{heading}\n" + "".join(f"r.csv,{cell}\n" for cell in cells.split()))
    assert [bool(each.options["conditions"]) for each in entries] == [is_condition] * 3
    assert [bool(each.labels) for each in entries] == [not is_condition] * 3


def test_a_row_of_units_tells_a_level_from_an_option_and_gives_the_rate_its_size(sheet):
    (entry,) = sheet("file,Force,rate\nunits,N,kHz\na.csv,3,2\n")
    assert entry.options == {"rate": 2000, "conditions": {"Force (N)": 3}}


def test_numbers_whose_unit_is_in_doubt_are_refused(sheet):
    assert "among mA and A" in sheet("file,brake\na.csv,500mA\nb.csv,1A\nc.csv,2\n")[2].error
    with pytest.raises(InputError, match="row 3: a second table"):
        sheet("file,load (N)\na.csv,500\nfile,load (kN)\nb.csv,1\n")


def test_a_number_in_a_name_that_may_be_part_of_a_longer_one_is_refused_or_pointed_out(caplog):
    for name in ("1_000N.csv", "a_1.200,5N.csv"):
        with pytest.raises(InputError, match="only the end of a number"):
            conditions_in(Path(name), "{load}N")
    with caplog.at_level(logging.INFO, "ccpipe"):
        entries_of(None, [Path("a_5N.csv"), Path("a_0_5N.csv")], "{load}N", {})
    assert "a_0_5N.csv: load is read as 5. If 0_5 is one number" in caplog.text


def test_a_run_column_picks_within_a_file_of_several_runs_and_else_numbers_the_rows(sheet, saved):
    saved("t,x,F\n" + text(), "one.csv")
    saved("t,x,F\n" + text() + text([[t, 7 * t, 0] for t in range(4)]), "two.csv")
    assert [len(e.read()[0]) for e in sheet("Run,file\n2,two.csv\n3,one.csv\n")] == [4, 12]
    assert [e.labels for e in sheet("Run,file\nA,one.csv\n")] == [{"Run": "A"}]
    with pytest.raises(InputError, match=r"no run 2.*The sheet's column run \(2\)"):
        sheet("Run,file\n1,one.csv\n2,one.csv\n")[1].read()


@pytest.mark.parametrize("name", ["~old.csv", "q" * 300, "a\x01b/[.csv"])
def test_no_file_cell_costs_more_than_its_row(sheet, name):
    bad, good = sheet(f"file,load\n{name},1\nr1.csv,2\n")
    assert not good.error
    with pytest.raises(InputError):
        bad.read()
