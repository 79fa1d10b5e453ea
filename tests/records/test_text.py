"""Text files give the clean file's record, or a message that names the place and the cause."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, is_the_record, text

BODY = text()
CLEAN = "t,x,F\n" + BODY
reuses_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

FORMS = {
    "a title": "Spring, second try\n\n" + CLEAN,
    "metadata": "Operator,Kim\nRate,4\nStart,2024-03-04 10:15\n12\n\n" + CLEAN,
    "metadata as wide as the table": "gain,1,1\nrange,10,10\nname,left,right\n" + CLEAN,
    "groups above the names": "Clock,Sensors,\n" + CLEAN,
    "a rule below the names": "t,x,F\n---,---,---\n" + BODY,
    "comments": "# rig 2\n# t,x,F\n" + text(ROWS[:3]) + "# pause, 1\n" + text(ROWS[3:]),
    "a comment as header, between spaces": "# t x F\n" + text(separator=" "),
    "aligned names with spaces": "Elapsed time   Position 1   Force\n" + text(separator="    "),
    "a footer": CLEAN + "\nEnd of data,ok\n",
    "a header on each page": "t,x,F\n" + text(ROWS[:2]) + "t,x,F\n" + text(ROWS[2:]),
    "a line for Excel": "sep=;\nt;x;F\n" + text(separator=";"),
    "tabs and decimal commas": "t\tx\tF\n" + text(separator="\t", decimal=","),
    "tabs that align": "t\t\tx\t\tF\n" + text(separator="\t").replace("\t-", "\t\t-"),
    "right-aligned columns": "".join(f"{t:>8}{x:>9}{f:>9}\n" for t, x, f in ["txF", *ROWS]),
    "spaces and decimal commas": "t x F\n" + text(separator=" ", decimal=","),
    "quoted decimal commas": "t,x,F\n" + text([[f'"{c}"' for c in r] for r in ROWS], decimal=","),
    "grouped thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "German thousands": "t;x;F\n" + text(separator=";", decimal=",").replace("1200", "1.200"),
    "a true minus sign": CLEAN.replace("-", "−"),
    "Fortran's exponent": CLEAN.replace("1200.5", "1.2005D+03"),
    "an unnamed index": ",t,x,F\n" + text([[i, *row] for i, row in enumerate(ROWS)]),
    "an empty first column": ",t,x,F\n" + text([["", *row] for row in ROWS]),
    "notes": "t,x,F,note\n" + text([[*row, '"a, b\nc"'] for row in ROWS]),
    "a temperature and a frequency": "t,x,F,T (°C),f / Hz\n" + text([[*r, 20, 5] for r in ROWS]),
    "a time beside each channel": "t,x,t,F\n" + text([[t, x, t, f] for t, x, f in ROWS]),
    "zero bytes at the end": CLEAN + "\0" * 300,
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "a Cyrillic code page": ("Запись колебаний маятника\nВремя,x,F\n" + BODY).encode("cp1251"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_record(saved, form):
    assert is_the_record(ccpipe.read(saved(FORMS[form])))


@pytest.mark.parametrize("head", ["", "A title\n", "Rate,4\n\n", "# gain,1,2\n"])
def test_a_file_without_a_header_loses_no_row(saved, head):
    assert is_the_record(ccpipe.read(saved(head + BODY), time=1, position=2, force=3))


def test_one_column_with_decimal_commas_is_read_once_that_is_said(saved):
    path = saved("x\n" + text([[x] for x in X], decimal=","))
    with pytest.raises(InputError, match=r"line 2: .* one number or two.* --decimal"):
        ccpipe.read(path, rate=4)
    assert ccpipe.read(path, rate=4, decimal="comma").x.tolist() == X.tolist()


@pytest.mark.parametrize(
    "head",
    [
        "Time (ms),Position (µm),Force (kN)",
        "t [ms],x [µm],F [kN]",
        "Zeit t / ms,Weg s_A1 / µm,Kraft F / kN",
        "time_ms,x_µm,force_kN",
        't in ms,"x, µm",F/kN',
        "t（ms）,x（µm）,F（kN）",
        "t,x,F\nms,µm,kN",
        "t,x,F\n[ms],(µm),[kN]\nclock,laser,cell",
    ],
)
def test_units_become_labels_and_convert_nothing(saved, head):
    record = ccpipe.read(saved(f"{head}\n{BODY}".encode("cp1252" if "（" not in head else "utf-8")))
    assert is_the_record(record)
    assert record.units == {"t": "ms", "x": "µm", "force": "kN"}


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%m/%d/%Y  %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d %b %Y %H:%M:%S.%f",
        "%m/%d/%y %I:%M:%S.%f %p",
        "%H:%M:%S.%f",
    ],
)
def test_dates_and_clock_times_become_seconds_across_midnight(saved, form):
    start = datetime(2024, 3, 4, 23, 59, 59, 7)
    rows = [f"{start + timedelta(seconds=t):{form}};{x};{f}\n" for t, x, f in ROWS]
    record = ccpipe.read(saved("when;x;F\n" + "".join(rows)))
    assert is_the_record(record)
    assert record.units == {"t": "s"}


def test_a_stopwatch_and_a_change_of_zone_keep_time(saved):
    assert ccpipe.read(saved("t,x\n0:59.5,1\n1:00.0,2\n1:01.5,3\n")).t.tolist() == [0, 0.5, 2]
    spring = "t,x\n2024-03-31T01:59:59+01:00,1\n2024-03-31T03:00:00+02:00,2\n"
    assert ccpipe.read(saved(spring)).t.tolist() == [0, 1]


@pytest.mark.parametrize("blank", ["", " ", "NaN", "n/a", "#DIV/0!"])
def test_blank_samples_keep_their_place(saved, blank):
    record = ccpipe.read(saved(CLEAN.replace("7.5,3.5", f"{blank},3.5")))
    assert np.array_equal(record.x, np.where(X == 7.5, np.nan, X), equal_nan=True)
    assert record.force.tolist() == F.tolist()


def test_a_sample_without_a_time_is_a_blank(saved):
    record = ccpipe.read(saved(CLEAN.replace("\n0.75,", "\n,")))
    assert record.t.tolist() == T.tolist()
    assert np.flatnonzero(np.isnan(record.x)).tolist() == [3]


def test_columns_that_end_early_cut_the_record_only_if_they_are_used(saved):
    path = saved("t,x,F\n" + text(ROWS[:9]) + text([row[:2] for row in ROWS[9:]]))
    assert (len(ccpipe.read(path)), len(ccpipe.read(path, force="none"))) == (9, 12)


LONG = "t,x,F\n" + text([[i, 1.5, 2] for i in range(2000)])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + CLEAN.replace("-2.25", "about 2"), "line 5: column 'x' holds 'about 2'"),
        (CLEAN.replace("0.25,-2.25,-2.5", "lost,lost,lost"), "line 3: column 't' holds 'lost'"),
        (CLEAN + "t,F,x\n" + text([[9, 1, 2], [10, 3, 4]]), "line 14: column 't' holds 't'"),
        (CLEAN + "Total,1,2\n", "line 14: column 't' holds 'Total'"),
        ('t,x,n\n0,1,"a\nb"\n1,2,c\n2,?,d\n', "line 5: column 'x' holds '\\?'"),
        ('t,x\n0,999\n1,"1,002"\n', "line 3: .* ambiguous.* --decimal"),
        ("t;x\n0;999\n1;1.002\n", "line 3: .* ambiguous.* --decimal"),
        ("t x F\n0 1 2\n1 3\n2 4 5\n", "line 3: a cell is missing"),
        (
            "t,x\n0 s,1 m\n1 s,2 V\n",
            "line 3: column 'x' holds '2 V', which is in V, and the column is not",
        ),
        (LONG + "2000,1,5,2\n", "line 2002: 4 cells"),
        (LONG + "2000,1,5,2,5,7\n", "line 2002: 6 cells"),
        (LONG + '2000,"1,2\n2001,1,2\n', "line 2002: a quote is never closed"),
        (CLEAN.replace("1200.5", "12\0\0.5"), "line 10: a zero byte"),
        ("t,x\n10:15,1\n10:16,2\n", "line 2: .* hours:minutes or minutes:seconds"),
        ("t,x\n01/02/2024,1\n01/05/2024,2\n", "line 3: .* order of day and month"),
        ("t,x\n45355.5,1\n45355.50001,2\n", "spreadsheet's dates.* --time-scale 86400"),
        ("t,x\n" + text([[-i, 1] for i in range(9)]), "line 3: .* Sort the rows"),
        ("t,x,F\n0,1,\n1,2,\n", "'F' has no samples.* --force none"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_could_be_misread_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        ccpipe.read(saved(content))


@pytest.mark.parametrize(("decimal", "x"), [("point", 1002), ("comma", 1.002)])
def test_the_decimal_mark_settles_an_ambiguous_number(saved, decimal, x):
    assert ccpipe.read(saved("t;x\n0;999\n1;1,002\n"), decimal=decimal).x.tolist() == [999, x]


def test_a_long_file_is_read_whole(saved):
    count = 200_000
    record = ccpipe.read(saved("t,x\n" + "".join(f"{i},{i % 7}.5\n" for i in range(count))))
    assert np.array_equal(record.x, np.arange(count) % 7 + 0.5)


@settings(reuses_files, max_examples=100)
@given(
    samples=st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 2), min_size=2, max_size=20),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], [["Résumé"]], [["Rate", 4], ["Date", "2024-03-04"], []]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(3)),
)
def test_any_mix_of_ways_to_save_gives_the_numbers_back(
    saved, samples, marks, encoding, line_end, title, quoting, order
):
    rows = [[i / 4, *sample] for i, sample in enumerate(samples)]
    cells = [
        ["t (s)", "x (µm)", "F (N)"],
        *([repr(c).replace(".", marks[1]) for c in r] for r in rows),
    ]
    content = io.StringIO()
    writer = csv.writer(content, delimiter=marks[0], lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, *([row[i] for i in order] for row in cells)])
    record = ccpipe.read(saved(content.getvalue().encode(encoding)))
    read = np.column_stack([record.t, record.x, record.force])
    assert read == pytest.approx(np.array(rows), rel=1e-12, abs=1e-300)
    assert record.units == {"t": "s", "x": "µm", "force": "N"}


@settings(reuses_files, max_examples=200)
@given(st.lists(st.sampled_from([*'019.,;:-/ \t\n\n"#%txFe(', "t,x\n", "1,2\n", "s"]), max_size=40))
def test_any_text_gives_a_record_or_a_message_with_a_cause(saved, pieces):
    try:
        assert len(ccpipe.read(saved("".join(pieces)), rate=1, position=1)) >= 2
    except InputError as error:
        message = str(error)
    else:
        return
    assert "rig.csv" in message
    assert "may be damaged" not in message
