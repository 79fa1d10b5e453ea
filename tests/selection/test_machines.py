"""Machines are found from their columns alone, and can be saved, run, exported and reported."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ccpipe
from benchmarks import machines
from ccpipe import InputError, Record
from ccpipe.model.dynamics import dynamics_of
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.report.console import describe_fit
from ccpipe.report.facts import labels_of
from ccpipe.report.fit_charts import drive_charts
from ccpipe.selection.machines import hysteresis
from ccpipe.selection.machines.choice import MachineSearch
from ccpipe.selection.machines.form import without_zeros
from ccpipe.selection.machines.response import lags_of
from ccpipe.selection.settings import FitSettings
from tests.export.test_mjcf import in_mujoco
from tests.helpers import codes, noisy, rig

# A seed picks the variant of its kind, so these are one of each.
VARIANTS = {"controlled": 2, "no_inertia": 4, "servo": 2, "linkage": 2, "crank": 1}
EVERY = [
    pytest.param(kind, seed, marks=[pytest.mark.slow, pytest.mark.xdist_group(f"{kind}{seed}")])
    for kind, count in VARIANTS.items()
    for seed in range(count)
]


@cache
def fitted(kind, seed):
    drawn = machines.KINDS[kind](seed)
    return drawn, ccpipe.identify(drawn.records)


@pytest.mark.parametrize(("kind", "seed"), EVERY)
def test_a_machine_gets_its_structure_and_its_numbers(kind, seed):
    drawn, fit = fitted(kind, seed)
    assert machines.structure_of(fit) == drawn.laws and fit.nrmse < 0.012
    summary = fit.summary()
    found = dict(zip(("slow", "fast"), summary["time_constants"] or (), strict=False))
    found |= {"gain": summary["gain"], **fit.model.parameters}
    assert {name: found[name] for name in drawn.numbers} == pytest.approx(drawn.numbers, rel=0.08)


@pytest.mark.parametrize(("kind", "seed"), EVERY)
def test_a_machine_is_saved_validated_exported_and_reported(kind, seed, tmp_path):
    drawn, fit = fitted(kind, seed)
    fit.model.save(path := tmp_path / "model.json")
    loaded = ccpipe.load(path)
    assert loaded.elements == fit.model.elements and "~" not in "".join(loaded.dynamics.texts)
    assert ccpipe.validate(loaded, drawn.records[0], init_samples=200).nrmse < 0.05
    exported = {}
    exec(loaded.export("python"), exported)
    assert len(exported["STATES"]) == len(loaded.dynamics.states)
    ccpipe.write_report(fit, tmp_path / "report.html")
    if kind == "controlled":
        assert "response to small changes, are those at" in describe_fit(fit, 200)
        assert len(drive_charts(fit.records[0], labels_of(fit))) == 2
    if kind == "no_inertia":
        assert "The frequency" not in describe_fit(fit)
        assert "natural frequency" not in describe_fit(fit)
        assert ("time constant" in describe_fit(fit)) == ("bouc_wen" not in drawn.laws)


def test_a_servo_moves_alike_in_mujoco():
    drawn, fit = fitted("servo", 0)
    (record,) = drawn.records
    t, x = in_mujoco(
        fit.model.export("mjcf"), lambda t: np.interp(t, record.t, record.inputs["goal"]), 8
    )
    assert np.std(x - np.interp(t, record.t, record.x)) < 0.015 * np.std(x)


@pytest.mark.slow
def test_an_input_that_nothing_follows_is_named_and_left_out():
    record = noisy(rig("0.3*v", "1.5*x")[1])
    fit = ccpipe.identify(replace(record, inputs={"volts": 2 + np.sin(0.37 * record.t)}))
    assert fit.model.is_one_mass and "unused_input" in codes(fit)


@pytest.mark.slow
def test_a_machine_can_be_excluded_and_refitted():
    drawn, fit = fitted("no_inertia", 3)
    assert not ccpipe.identify(drawn.records, exclude=["tanks", "spline"]).model.parameters.get(
        "drain"
    )
    again = ccpipe.identify(drawn.records, start=fit, refit=True)
    assert again.model.parameters == pytest.approx(dict(fit.model.parameters), rel=0.01)
    assert again.model.machine == fit.model.machine and not again.wishes


@pytest.mark.slow
def test_a_machine_follows_wishes_about_its_laws_and_its_mass():
    drawn = machines.KINDS["servo"](1)
    fit = ccpipe.identify(drawn.records, require="servo", exclude=["friction_by_load"])
    assert "friction_by_load" not in machines.structure_of(fit)
    assert {each.name: each.outcome for each in fit.wishes}["servo"] == "met"
    drawn = machines.KINDS["controlled"](0)
    fit = ccpipe.identify(drawn.records, parameters={"m": (0.1, 30)})
    assert machines.structure_of(fit) == drawn.laws


def test_inputs_must_be_in_every_record_and_have_names_of_their_own():
    (record,) = machines.KINDS["controlled"](0).records
    with pytest.raises(InputError, match="is missing, which other records have"):
        ccpipe.identify([replace(record, inputs={}), record])
    with pytest.raises(InputError, match="have their own m"):
        ccpipe.identify(replace(record, inputs={"m": next(iter(record.inputs.values()))}))


@pytest.mark.parametrize(
    ("excluded", "name"),
    [("back_emf", "servo"), ("coulomb", "controlled"), ("servo", "controlled")],
)
def test_a_machine_is_not_fitted_if_it_needs_a_law_that_is_excluded(excluded, name):
    records = machines.KINDS["servo"](0).records
    derived = list(map(estimate_derivatives, records))
    search = MachineSearch(records, derived, FitSettings(exclude=excluded), print)
    assert {form.name for form in search._forms()} == {name}


@pytest.mark.parametrize("damping", ["0.3*v", "0.3*v + 0.2*sign(v)", "0.2*v*abs(v)"])
@pytest.mark.parametrize("restoring", ["1.5*x", "1.5*x + 0.4*x^3", "2*sin(x)"])
def test_no_machine_is_even_fitted_to_an_ordinary_rig(damping, restoring):
    records = [noisy(rig(damping, restoring)[1])]
    derived = list(map(estimate_derivatives, records))
    assert not list(MachineSearch(records, derived, FitSettings(), print)._forms())


def test_a_required_machine_that_the_records_cannot_hold_is_refused():
    with pytest.raises(InputError, match="cannot be fitted as a planar chain"):
        ccpipe.identify(noisy(rig()[1]), require="linkage")


@pytest.mark.parametrize("gain", [3.0, -0.5])
def test_lags_and_a_dead_time_are_guessed_roughly(gain):
    t = np.linspace(0, 40, 800)
    steps = [(2, 1.0), (15, -2.0), (28, 1.5)]
    x = sum(size * (1 - np.exp(-np.maximum(t - start - 1, 0) / 2)) for start, size in steps)
    lags = lags_of([Record(t, 5 + gain * x, sum(size * (t > start) for start, size in steps))])
    assert (lags.gain, lags.offset) == pytest.approx((gain, 5), rel=0.06) and lags.miss < 0.06
    assert sum(lags.time_constants) + lags.dead_time == pytest.approx(3, rel=0.15)


def test_terms_that_are_zero_leave_the_equations_with_what_only_they_used():
    lines = (
        "x'' + (c + a*abs(load))*x' + more = force",
        "load = sin(x + d)",
        "more = f(x) + g(x')",
    )
    dynamics = dynamics_of(lines)
    assert without_zeros(dynamics, ["a", "f", "g"])[0] == ["x'' + c*x' = force"]
    kept = without_zeros(dynamics, ["d", "g"])[0]
    assert {*kept[1:]} == {"load = sin(x)", "more = f(x)"}


@pytest.mark.parametrize("seed", range(2, 42, 4))
def test_hysteresis_is_offered_to_a_loop_and_not_to_a_mass_that_only_travels(seed):
    (loop,) = machines.no_inertia(seed).records
    slide = loop.with_channels({"x": np.cumsum(loop.force)})
    offered = [bool([*hysteresis.forms(lags_of([r]), [r], False)]) for r in (loop, slide)]
    assert offered == [True, False]
