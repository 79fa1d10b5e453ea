from dataclasses import replace

import numpy as np
import pytest

import ccpipe
from ccpipe import InputError, Record
from ccpipe.paper.systems.excitation import Tones
from ccpipe.paper.systems.system import System
from ccpipe.paper.systems.truth import true_record
from ccpipe.preparation.samples import Samples
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.settings import EdgeSettings
from ccpipe.selection.held_out import hold_out
from tests.helpers import QUICK_NN, T, catalogue_record, measured, swept

# At a width of 32, some seeds miss the tolerances that the polynomials are held to.
WIDE_NN = QUICK_NN | {"width": 100}
METHODS = pytest.mark.parametrize("method", ["poly", "sindy", WIDE_NN], ids=["poly", "sindy", "nn"])
Z = np.linspace(-0.6, 0.6, 25)


@pytest.mark.parametrize("method", ["poly", "sindy"])
@pytest.mark.parametrize("mass", [1.0, None])
def test_the_worked_van_der_pol_example_gives_mu_and_k(method, mass):
    model = ccpipe.identify(catalogue_record("van_der_pol"), "position", method, mass).model
    damping, restoring = np.zeros((2, 11))
    damping[[0, 2]], restoring[1] = [-0.501, 0.501], 1.22
    assert model.damping.fitted.plain_coefficients() == pytest.approx(damping, abs=1e-8)
    assert model.restoring.fitted.plain_coefficients() == pytest.approx(restoring, abs=1e-8)
    assert model.mass == pytest.approx(1, abs=1e-8)


def test_sindy_keeps_only_the_true_terms():
    model = ccpipe.identify(swept(), "velocity", "sindy").model
    for curve in (model.damping, model.restoring):
        assert np.flatnonzero(curve.fitted.plain_coefficients()).tolist() == [1, 3]


@METHODS
@pytest.mark.parametrize(
    ("family", "damping", "truth"),
    [("velocity", "0.3*v + 0.2*v^3", 0.3 * Z + 0.2 * Z**3), ("position", "0.2 + x^2", 0.2 + Z**2)],
)
def test_position_and_force_alone_give_the_mass_and_both_curves(method, family, damping, truth):
    fit = ccpipe.identify(measured(swept(damping, family=family)), family, method)
    assert fit.model.mass == pytest.approx(2, rel=2e-3)
    assert fit.model.damping(Z) == pytest.approx(truth, abs=5e-3)
    assert fit.model.restoring(Z) == pytest.approx(1.5 * Z + 0.4 * Z**3, abs=5e-3)
    assert fit.summary()["natural_frequency"] == pytest.approx(np.sqrt(1.5 / 2), rel=0.01)
    assert (fit.verdict, fit.warnings) == ("good", [])


def test_the_papers_network_predicts_stick_slip_far_better_than_a_polynomial():
    training, test = (catalogue_record("stick_slip", run) for run in ("training", "validation"))
    paper = {"method": "nn", "rate": 1e-4, "final_rate": None, "scale": False, "gauge_weight": 0.01}
    *nn, poly = (
        ccpipe.identify(training, "velocity", method, 1.0)
        .model.simulate(T, test.force, test.x[0], test.v[0])
        .rmse(test.x)
        for method in [*(paper | {"seed": seed} for seed in range(3)), "poly"]
    )
    # The published errors are 5e-3 and 0.16. Ours runs from 3e-4 to 4e-3 with the seed.
    assert np.median(nn) < 5e-3 and max(nn) < poly / 20
    assert poly == pytest.approx(0.16, rel=0.1)


@METHODS
@pytest.mark.parametrize("gauge", ["damping", "restoring"])
def test_the_gauge_is_exact(method, gauge):
    record = swept(restoring="x + 0.3")
    model = ccpipe.identify(record, "velocity", method, gauge=gauge).model
    assert getattr(model, gauge)(0.0) == pytest.approx(0, abs=1e-14)
    assert model.damping(0.0) + model.restoring(0.0) == pytest.approx(0.3, abs=5e-3)


@METHODS
@pytest.mark.parametrize(("length", "time", "force"), [(1e-6, 1e-4, 1e-9), (30.0, 60.0, 1e7)])
def test_units_do_not_matter(method, length, time, force):
    record = swept()
    other = Record(
        t=record.t * time,
        x=record.x * length,
        v=record.v * length / time,
        a=record.a * length / time**2,
        force=record.force * force,
    )
    plain, scaled = (ccpipe.identify(each, "velocity", method).model for each in (record, other))
    assert scaled.mass * length / time**2 / force == pytest.approx(plain.mass, rel=1e-7)
    assert scaled.restoring(Z * length) / force == pytest.approx(plain.restoring(Z), abs=1e-7)
    assert scaled.damping(Z * length / time) / force == pytest.approx(plain.damping(Z), abs=1e-7)


@METHODS
def test_an_offset_shifts_the_curves(method):
    record = swept()
    model = ccpipe.identify(replace(record, x=record.x + 100), "velocity", method).model
    assert model.restoring(Z + 100) == pytest.approx(1.5 * Z + 0.4 * Z**3, abs=5e-3)


def test_a_free_decay_gives_curves_per_unit_mass_unless_the_mass_is_given():
    system = System(family="velocity", damping="0.3*v", restoring="4*x", mass=2)
    record = Record(t=T, x=true_record(system, T, Tones(()), 1.0, 0.0).x)
    fit = ccpipe.identify(record, "velocity", "poly")
    assert (fit.model.mass, [w.code for w in fit.warnings]) == (1, ["free_decay"])
    assert fit.model.restoring(Z) == pytest.approx(2 * Z, abs=1e-5)
    weighed = ccpipe.identify(record, "velocity", "poly", mass=2).model
    assert weighed.restoring(Z) == pytest.approx(4 * Z, abs=1e-5)


def test_several_records_make_one_model_that_covers_them_all():
    records = [measured(swept())[:150], measured(swept())[200::2]]
    model = ccpipe.identify(records, "velocity", "poly").model
    assert model.x_range.width > 1.2 * np.ptp(records[0].x)
    assert model.restoring(Z) == pytest.approx(1.5 * Z + 0.4 * Z**3, abs=1e-3)


@pytest.mark.parametrize(
    ("system", "family", "method"),
    [("van_der_pol", "position", "law"), ("stick_slip", "velocity", "law")],
)
def test_auto_picks_the_family_and_the_simplest_method_that_predicts(system, family, method):
    fit = ccpipe.identify(catalogue_record(system))
    assert (fit.model.family, fit.model.method, fit.verdict) == (family, method, "good")
    assert fit.candidates[0][:2] == (family, method)
    assert fit.candidates[0].nrmse < 1e-3 and {"law", "poly"} <= {c.method for c in fit.candidates}


def test_held_out_samples_are_not_trained_on():
    kept, held = hold_out(swept())
    kept_times, held_times = (np.concatenate([part.t for part in parts]) for parts in (kept, held))
    assert held_times.size == pytest.approx(125, abs=2)
    assert np.array_equal(np.sort([*kept_times, *held_times]), T)


def test_linear_edges_join_without_a_step_and_follow_the_window():
    record = swept(restoring="x^3")
    model = ccpipe.identify(record, "velocity", "poly").model
    edged = fit_edges(model, Samples.of([record]), EdgeSettings(window=0.2))
    end, window = model.x_range.high, 0.2 * model.x_range.width
    # A line fitted to x³ over a window has the slope at its middle, plus 3/5 of the half-width².
    slope = 3 * (end - window / 2) ** 2 + 0.6 * (window / 2) ** 2
    assert edged.restoring(end + np.arange(3)) == pytest.approx(end**3 + slope * np.arange(3), 1e-3)
    assert edged.restoring(Z) == pytest.approx(Z**3, abs=1e-9)
    bare = fit_edges(edged, Samples.of([record]), EdgeSettings(kind="none"))
    assert bare.restoring(end + 2) == pytest.approx((end + 2) ** 3)


def test_the_position_familys_damping_edge_starts_where_the_mass_still_moves():
    record = catalogue_record("van_der_pol")
    model = ccpipe.identify(record, "position", "poly", edges={"kind": "linear"}).model
    assert model.damping.edges[1].start < model.x_range.high == model.restoring.edges[1].start


def test_one_steady_sine_is_never_good():
    record = Record(t=T, x=np.sin(T), force=0.5 * np.sin(T) + 0.1 * np.cos(T))
    fit = ccpipe.identify(record, "velocity", "poly")
    assert fit.verdict != "good"
    assert "not_identifiable" in [warning.code for warning in fit.warnings]


def test_pure_noise_is_poor():
    record = Record(t=T, x=np.random.default_rng(0).normal(size=500))
    assert ccpipe.identify(record, method="poly").verdict == "poor"


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (Record(t=T, x=np.ones(500)), {}, "constant"),
        (Record(t=T[:10], x=T[:10]), {}, "too few samples"),
        ([], {}, "no record"),
        ("rig.csv", {}, "takes a Record"),
        (swept(), {"method": "sindi"}, "Did you mean 'sindy'"),
        (swept(), {"family": "speed"}, "family"),
        (swept(), {"mass": -1}, "mass"),
        (swept(), {"edge": {}}, "Did you mean 'edges'"),
        (swept(), {"method": {"method": "nn", "device": "cuda", "trainer": "compiled"}}, "cpu"),
        (measured(swept()), {"derivatives": {"method": "exact"}}, "exact derivatives need"),
        (replace(swept(), force=-swept().force), {"method": "poly"}, "force-scale -1"),
        (replace(measured(swept()), force=-swept().force), {}, "force-scale -1"),
    ],
)
def test_bad_input_names_its_cause(record, options, message):
    with pytest.raises(InputError, match=message):
        ccpipe.identify(record, **options)
