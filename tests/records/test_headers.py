"""Text files whose first lines are not simply a name for each column."""

import numpy as np
import pytest

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, is_the_record, text


@pytest.mark.parametrize("separator", ["\t", ",", ";", " "])
def test_cells_past_the_last_name_are_columns(saved, separator):
    rows = text([[*row, 7, 0.5] for row in ROWS], separator)
    path = saved(separator.join("txF") + "\n" + rows)
    assert is_the_record(ccpipe.read(path))
    assert np.array_equal(ccpipe.read(path, force="column 5").force, np.full(12, 0.5))


def test_a_header_may_end_in_a_date(saved):
    rows = text([[*row, 0, 0] for row in ROWS], "\t")
    assert is_the_record(
        ccpipe.read(saved("%Time (s)\tAngle (rad)\tF\t%1/2/2020 3:04 PM\n" + rows))
    )


def test_a_header_that_is_one_short_for_a_count_of_the_rows_names_the_columns_after_it(saved):
    rows = text([[f'"{n}"', *row] for n, row in enumerate(ROWS, 1)], " ")
    assert is_the_record(ccpipe.read(saved('"t" "x" "F"\n' + rows)))
    with pytest.raises(InputError, match="either end may be the one with no name"):
        ccpipe.read(saved('"a" "b" "c"\n' + rows), rate=4, position="b")


def test_cells_that_decimal_commas_or_a_slip_may_have_made_are_refused(saved):
    with pytest.raises(InputError, match="line 2: 6 cells, but the table has 3 columns"):
        ccpipe.read(saved("t,x,F\n" + text(decimal=",")))
    rows = [[*row, 7] + [1] * (n == 4) for n, row in enumerate(ROWS)]
    with pytest.raises(InputError, match="line 6: 5 cells, but the table has 4 columns"):
        ccpipe.read(saved("t,x,F\n" + text(rows)))


@pytest.mark.parametrize("above", ["", "Model,DSO-X 2002A\n"])
def test_a_scope_names_its_channels_by_numbers_above_their_units(saved, above):
    path = saved(f"{above}x-axis,1,2\nsecond,Volt,Volt\n" + text())
    record = ccpipe.read(path, position="1", force="2")
    assert is_the_record(record) and record.columns == {"t": "x-axis", "x": "1", "force": "2"}
    assert record.units == {"t": "second", "x": "Volt", "force": "Volt"}
    assert is_the_record(ccpipe.read(path, time="1", position="2", force="3"))


@pytest.mark.parametrize(
    ("head", "separator"),
    [
        ("#62.6575\t2.4824\t17\r\n", " "),
        ("# rate 1000 Hz\n", " "),
        ("% 12, 13, 14\n", ","),
        ("rate=1000,gain=2,range=5\n", ","),
        ("rate,1000,250\n", ","),
        ("m = 0.5 kg,k = 80 N/m,note\n", ","),
        ("trigger, rate, duration, gain\n135, 1000, 5, 2\n", ","),
    ],
)
def test_numbers_in_a_comment_or_in_settings_are_neither_names_nor_samples(saved, head, separator):
    record = ccpipe.read(saved(head + text(separator=separator)), time=1, position=2, force=3)
    assert is_the_record(record) and record.columns["x"] == "column 2"


@pytest.mark.parametrize("header", ["# Sek,Laser 10,Zelle 20", "T:1,Pos:1,Load:1"])
def test_names_may_hold_numbers(saved, header):
    record = ccpipe.read(saved(f"{header}\n{text()}"), time=1, position=2, force=3)
    assert record.columns["x"] == header.split(",")[1]


def test_settings_above_one_column_do_not_name_it(saved):
    rows = text([[x] for x in X])
    record = ccpipe.read(saved("trigger, rate, duration\n135, 1000, 5 \n" + rows), rate=4)
    assert np.array_equal(record.x, X) and record.columns["x"] == "column 1"


def labview(step, stamps):
    head = (
        f"waveform,V_S,V_C\nt0,5/7/2021  12:20:53.830937,\ndelta t,{step},{step}\n\ntime,V_S,V_C\n"
    )
    rows = zip(0.830937 + stamps, F, X, strict=True)
    return head + "".join(f"5/7/2021  12:20:{53 + t:.6f},{f},{x}\n" for t, f, x in rows)


@pytest.mark.parametrize("step", [1.65e-6, 4e-7])
def test_labviews_rounded_stamps_give_way_to_its_step(saved, step):
    even = step * np.arange(12)
    record = ccpipe.read(saved(labview(f"{step:E}", even)), position="V_C")
    assert record.t == pytest.approx(even, abs=1e-15) and record.units["t"] == "s"


@pytest.mark.parametrize("lost", [1, 14])
def test_stamps_that_show_a_gap_are_believed(saved, lost):
    stamps = 2e-6 * np.r_[0:6, 6 + lost : 12 + lost]
    assert ccpipe.read(saved(labview("2E-6", stamps)), position="V_C").t == pytest.approx(stamps)


@pytest.mark.parametrize(("stated", "decimal"), [("10:15:00,25", "."), ("10:15:00.25", ",")])
def test_an_lvm_files_samples_decide_its_decimal_mark(saved, stated, decimal):
    head = f"LabVIEW Measurement\t\nWriter_Version\t0.92\nSeparator\tTab\nTime\t{stated}\n"
    head += "***End_of_Header***\t\n\nChannels\t2\nX0\t0\t0\nDelta_X\t0.25\t0.25\n"
    head += "***End_of_Header***\t\nX_Value\tx\tF\tComment\n"
    record = ccpipe.read(saved(head + text(separator="\t", decimal=decimal), "rig.lvm"))
    assert np.array_equal([record.t, record.x, record.force], [T, X, F])
