"""Cells, headers and units as labs leave them."""

import logging

import numpy as np
import pandas as pd
import pytest

import ccpipe
from ccpipe import InputError
from tests.files import ROWS, F, T, X, is_the_record, text
from tests.helpers import swept

TIME = np.arange(300) / 50
SWING = np.exp(-0.3 * TIME) * np.cos(9 * TIME)
NOISE = 0.01 * np.random.default_rng(0).standard_normal(300)
WIDE = str.maketrans("0123456789.-", "０１２３４５６７８９．－")


@pytest.mark.parametrize(
    "spelled",
    [
        lambda x: f"{x} um",
        lambda x: f"{x}µm" if x < 1000 else f"{x / 1000}mm",
        lambda x: str(x).translate(WIDE),
        lambda x: f"({-x})" if x < 0 else x,
        lambda x: f"{-x}-" if x < 0 else x,
    ],
    ids=["units", "ranging units", "full width", "brackets", "trailing minus"],
)
def test_numbers_as_meters_and_accounts_write_them(saved, spelled):
    rows = [["t", "x", "F"], *([f"{t} s", spelled(x), f] for t, x, f in ROWS)]
    record = ccpipe.read(saved("\n".join(",".join(map(str, row)) for row in rows)))
    assert record.x == pytest.approx(X, rel=1e-14) and np.array_equal(record.t, T)
    assert record.units["t"] == "s"


@pytest.mark.parametrize("marker", ["OVERLOAD", "inf", "-inf", "9.9E+37"])
def test_an_overload_is_a_blank(saved, marker):
    record = ccpipe.read(saved(text([["t", "x", "F"], *ROWS]).replace("1200.5", marker)))
    assert np.array_equal(record.x, np.where(X > 1000, np.nan, X), equal_nan=True)


def test_a_title_that_is_one_number_is_passed_by(saved):
    record = ccpipe.read(saved("Schwebung\n19.2\n" + text([row[:2] for row in ROWS], " ")))
    assert np.array_equal([record.t, record.x], [T, X])


@pytest.mark.parametrize("header", ["t x F", "Time (s)    x (mm)    Force (N)"])
def test_a_header_with_spaces_names_rows_with_tabs(saved, header):
    assert is_the_record(ccpipe.read(saved(f"{header}\n" + text(ROWS, "\t"))))


@pytest.mark.parametrize(
    ("columns", "taken"),
    [
        ({"t": TIME, "Voltage_0": SWING}, {"x": "Voltage_0"}),
        ({"No": np.arange(300), "A": TIME, "B": SWING, "C": 0 * TIME}, {"t": "A", "x": "B"}),
        ({"t": TIME, "ai0 (g)": SWING, "F": NOISE}, {"a": "ai0 (g)", "force": "F"}),
        ({"t": TIME, "x": NOISE, "y": SWING, "z": 9.8 + NOISE}, {"x": "y"}),
        ({"t": TIME, "accX": NOISE, "accY": -NOISE, "accZ": SWING}, {"a": "accZ"}),
        (
            {"t": TIME}
            | {f"Gyroscope {a} (rad/s)": s for a, s in zip("xy", (SWING, NOISE), strict=True)}
            | {"Absolute (rad/s)": abs(SWING)},
            {"v": "Gyroscope x (rad/s)"},
        ),
    ],
)
def test_the_one_sensible_reading_is_taken(columns, taken):
    assert ccpipe.from_dataframe(pd.DataFrame(columns)).columns == {"t": "t"} | taken


@pytest.mark.parametrize(
    "columns",
    [
        {"t": TIME, "V1": NOISE, "V2": SWING},
        {"t": TIME, "x": SWING, "y": SWING[::-1], "z": NOISE},
        {"t": TIME, "F": SWING},
        {"n": np.arange(300), "x": SWING},
    ],
    ids=["perhaps a force", "two axes swing", "a force alone", "a counter"],
)
def test_nothing_is_taken_where_there_is_doubt(columns):
    with pytest.raises(InputError, match="by name or number"):
        ccpipe.from_dataframe(pd.DataFrame(columns))


def test_files_are_joined_on_time_whatever_its_unit(saved):
    motion = saved(text([["t (s)", "x"], *zip(TIME, SWING, strict=True)]), "top.csv")
    late = TIME + 0.03
    base = saved(text([["t (ms)", "y"], *zip(1000 * late, np.sin(late), strict=True)]), "base.csv")
    record = ccpipe.read([motion, base], base="y")
    assert record.x == pytest.approx(SWING[2:], abs=1e-14)
    assert record.base == pytest.approx(np.sin(TIME[2:]), abs=1e-7)


def test_files_that_share_no_time_are_refused(saved):
    motion = saved(text([["t", "x"], *zip(T, X, strict=True)]), "top.csv")
    force = saved(text([["t", "F"], *zip(T + 60, F, strict=True)]), "drive.csv")
    with pytest.raises(InputError, match=r"runs from 60 to 62\.75, and the others from 0"):
        ccpipe.read([motion, force])


def stated(t=("s", 1), force=("N", 1), **motion):
    run, channels = swept(), {"t": t, "force": force, **motion}
    values = {name: getattr(run, name) * factor for name, (_, factor) in channels.items()}
    return ccpipe.Record(**values, units={name: unit for name, (unit, _) in channels.items()})


def test_records_are_converted_to_the_first_ones_units_or_the_models(caplog):
    other = stated(("ms", 1e3), ("kN", 1e-3), x=("mm", 1e3))
    with caplog.at_level(logging.INFO, "ccpipe"):
        fit = ccpipe.identify([stated(x=("m", 1)), other], "velocity", "poly")
    assert "position from mm to m" in caplog.text
    assert fit.model.mass == pytest.approx(2, rel=1e-3)
    for record in (other, stated(v=("cm/s", 100))):
        assert ccpipe.validate(fit.model, record).nrmse < 1e-3
    with pytest.raises(InputError, match="position is in V, which cannot be converted to the m"):
        ccpipe.validate(fit.model, stated(x=("V", 1)))


def test_an_acceleration_in_g_gives_a_mass_in_kilograms():
    fit = ccpipe.identify(stated(("ms", 1e3), a=("g", 1 / 9.80665)), "velocity", "poly")
    assert fit.model.mass == pytest.approx(2, rel=0.02)
    assert (fit.model.units["a"], fit.model.units["t"]) == ("m/s²", "s")
