"""Units as people write them are converted, or refused. They are never taken as equal."""

import logging
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

import ccpipe
from ccpipe import InputError, Record
from ccpipe.records import units
from ccpipe.records.agreement import in_common_units
from ccpipe.records.unit_table import ANGLE, FORCE, LENGTH, READINGS, TIME, TORQUE
from ccpipe.report.console import describe_fit
from tests.files import F, T, X, text
from tests.helpers import codes, line, model_of, swept

IN_SI = {
    "N": {
        constants.lbf: "lb|lbs|lbf|LB|Lbs|pounds",
        constants.kgf: "kgf|kg|Kg|kp",
        1e3 * constants.lbf: "kip|kips",
        1e3: "KN|kN|kn|kilonewtons",
        10: "daN",
    },
    "m": {
        constants.inch: 'inch|inches|in|IN|"',
        constants.mil: "mil|mils|thou",
        constants.micron: "micron|microns|um|µm|μm|micrometre",
        1e-3: "MM|millimeters",
    },
    "N·m": {
        1e-3: "Nmm|mNm|N mm|N-mm|mN·m|N*mm",
        1: "Nm|N.m|NM",
        constants.lbf * constants.foot: "ft-lb|lbf·ft|lbft",
        constants.kgf / 100: "kgf·cm|kgcm",
    },
    "m/s²": {
        constants.g: "G|g|gn",
        constants.g / 1e3: "mg|mG",
        1e-3: "mm/s**2|mm/s^2|mm/s2|mm/s/s|mm s-2|mm·s⁻²|mm/sec²|mm/(s**2)",
        1: "ms^-2|m s^(-2)|M/S^2",
    },
    "rad/s": {constants.degree: "°/s|deg/sec|dps", 2 * math.pi / 60: "rpm|RPM|rev/min"},
    "s": {1: "S|Second|SEC", 1e-3: "msec|MS", 1e-6: "us|µsec"},
}


@pytest.mark.parametrize("si", IN_SI)
def test_each_spelling_has_the_size_that_scipy_gives(si):
    for size, spellings in IN_SI[si].items():
        for spelling in spellings.split("|"):
            assert units.ratio(spelling, si) == pytest.approx(size, rel=1e-12), spelling


@given(st.data(), st.sampled_from([TIME, LENGTH, ANGLE, FORCE, TORQUE]))
def test_conversions_within_one_kind_compose(data, dimension):
    spellings = sorted(name for name, own in READINGS.items() if own[0].dimension == dimension)
    first, second, third = (data.draw(st.sampled_from(spellings)) for _ in range(3))
    direct = units.ratio(first, third)
    assert units.ratio(first, second) * units.ratio(second, third) == pytest.approx(direct)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("TIME,DISP,FORCE\nMS,UM,N", {"t": "MS", "x": "UM", "force": "N"}),
        ("t,x,F\nsec.,in.,lbs.", {"t": "sec.", "x": "in.", "force": "lbs."}),
        ("t,x,F\nS,M,LB", {"t": "S", "x": "M", "force": "LB"}),
        ("Time ms,Weg s,Force kN", {"t": "ms", "force": "kN"}),
        ("time_min,position_in,force_in", {"t": "min", "x": "in"}),
        ("t_s,v_mm_s,F (1000 Hz)", {"t": "s", "v": "mm/s"}),
        ("t,accel_g,F_g", {"a": "g"}),
        ("Time (ms) - Plot 0,x [mm] (laser),F", {"t": "ms", "x": "mm"}),
    ],
)
def test_a_unit_is_found_wherever_a_header_puts_it(saved, header, expected):
    record = ccpipe.read(saved(f"{header}\n{text()}"), force=3)
    assert record.units == expected and all(map(units.is_known, expected.values()))


def test_a_scale_of_1_says_that_a_word_in_brackets_is_no_unit(saved):
    path = saved("t (s),x (laser),F (cell)\n" + text())
    model = model_of(line(0, 1), line(0, 1), units={"force": "N"})
    with pytest.raises(InputError, match=r"--force-scale \(1, if that is no unit\)"):
        ccpipe.validate(model, ccpipe.read(path))
    assert ccpipe.read(path, time_scale=1, position_scale=1, force_scale=1).units == {"t": "s"}


@given(st.text("mMsNkg/^*·-²() 12é", max_size=12))
def test_any_text_equals_itself_and_a_doubled_one_is_no_error(unit):
    assert units.ratio(unit, unit) == 1
    assert isinstance(units.ratio(unit, unit * 2), float)


@pytest.mark.parametrize(
    ("unit", "newtons"), [("lb", constants.lbf), ("daN", 10), ("kgf", constants.g)]
)
def test_a_force_in_another_unit_is_converted_for_validation_with_a_notice(unit, newtons, caplog):
    record = Record(swept().t, swept().x, swept().force, units={"force": "N"})
    model = ccpipe.identify(record, "velocity", "poly").model
    other = replace(record, force=record.force / newtons, units={"force": unit})
    with caplog.at_level(logging.INFO, "ccpipe"):
        assert ccpipe.validate(model, other).nrmse < 1e-3
    assert f"from {unit} to N" in caplog.text


@pytest.mark.parametrize(
    ("first", "second"),
    [("N", "stone"), ("ticks", "N"), ("ticks", "steps"), ("N", "V"), ("N", "g"), ("N", "mn")],
)
def test_units_that_differ_and_cannot_be_converted_are_refused(first, second):
    records = [Record(T, X, F, units={"force": unit}) for unit in (first, second)]
    with pytest.raises(
        InputError, match=f"is in {second}, which cannot be converted to the {first}"
    ):
        in_common_units(records)
    with pytest.raises(InputError, match="cannot be converted"):
        ccpipe.validate(model_of(line(0, 1), line(0, 1), units={"force": first}), records[1])


@pytest.mark.parametrize(("first", "second"), [("ticks", "Ticks"), ("N", "-"), ("N", "")])
def test_one_unknown_unit_or_none_at_all_leaves_the_values(first, second):
    records = [Record(T, X, F, units={"force": unit}) for unit in (first, second)]
    assert np.array_equal(in_common_units(records)[1].force, F)


@pytest.mark.parametrize(("unit", "size"), [("G", constants.g), ("mg", constants.g / 1e3)])
def test_an_acceleration_in_g_is_recognised_and_fitted_in_metres(saved, unit, size):
    (record,) = in_common_units([ccpipe.read(saved(f"t (s),a ({unit}),F\n" + text()))])
    assert record.a == pytest.approx(size * X) and record.units["a"] == "m/s²"


def test_the_motions_of_one_record_come_to_one_unit_or_are_refused():
    stated = {"t": "s", "x": "inch", "v": "mm/s", "base_acceleration": "G"}
    (record,) = in_common_units([Record(T, X, v=X, base_acceleration=F, units=stated)])
    assert record.v == pytest.approx(X / 25.4)
    assert record.base_acceleration == pytest.approx(F * constants.g / constants.inch)
    with pytest.raises(InputError, match="base is in m, which cannot be converted to the V"):
        in_common_units([Record(T, X, base=F, units={"x": "V", "base": "m"})])
    with pytest.raises(InputError, match="is in g rms, which cannot be converted to the mm/s²"):
        in_common_units([Record(T, X, a=F, units={"x": "mm", "a": "g rms"})])


def test_sensors_in_units_of_two_kinds_are_noted(saved):
    path = saved("t,heave (mm),pitch (deg)\n" + text())
    assert [code for code, _ in ccpipe.read(path, position=[2, 3]).notes] == ["mixed_units"]
    path = saved("t,left (mm),right (inch)\n" + text())
    record = ccpipe.read(path, position=[2, 3])
    assert not record.notes and record.x[:, 1] == pytest.approx(25.4 * F)


def test_conditions_are_converted_too(saved):
    path = saved("t,x,press (kN)\n" + text())
    logged = ccpipe.read(path, force="none", conditions={"load (N)": "press"})
    assert logged.conditions["load"] == pytest.approx(1e3 * F)
    given = ccpipe.read(path, force="none", conditions={"load (kN)": 2})
    assert in_common_units([logged, given])[1].conditions == {"load": 2000}
    warm = [
        Record(T, X, conditions={"oil": 300}, units={"condition oil": unit}) for unit in ("K", "°C")
    ]
    with pytest.raises(InputError, match="condition oil is in °C"):
        in_common_units(warm)


@pytest.mark.parametrize(("unit", "seconds"), [("ms", 1e-3), ("min", 60), ("s", 1)])
def test_hertz_are_cycles_in_a_second_in_any_unit_of_time(unit, seconds):
    t = np.linspace(0, 3, 400)
    x = np.exp(-0.4 * t) * np.cos(math.sqrt((2 * math.pi * 4) ** 2 - 0.16) * t)
    fit = ccpipe.identify(Record(t / seconds, x, units={"t": unit}), "velocity", "law")
    assert codes(fit) == ["free_decay"]
    assert fit.summary()["natural_frequency_hz"] == pytest.approx(4, rel=1e-4)
    assert fit.summary()["natural_frequency"] == pytest.approx(8 * math.pi * seconds, rel=1e-4)
    assert "(4 Hz" in describe_fit(fit, 100)
