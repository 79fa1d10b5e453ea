"""Default fits of real measurements, against their authors' values."""

import numpy as np
import pytest

import ccpipe
from benchmarks import measurements
from benchmarks.accuracy.restated import in_other_units
from tests.helpers import codes


@pytest.mark.slow
def test_ship_roll_is_found_in_the_whole_file(data):
    fit = ccpipe.identify(ccpipe.read(data / "ship-roll/model_test_21337.csv", position="phi"))
    assert "lead_in" in codes(fit) and fit.nrmse < 0.008
    assert fit.model.natural_frequency() == pytest.approx(2.471, rel=0.01)


@pytest.mark.slow
def test_the_pendulums_spring_is_a_sine(data):
    path = data / "pendulum/SinglePendulumDataForParameterEstimation.mat"
    fit = ccpipe.identify(ccpipe.read_runs(path, time="Time_id", position="Y_id.1"))
    assert fit.model.restoring.law.terms == ("sine",) and fit.nrmse < 0.008
    assert fit.model.natural_frequency() == pytest.approx(8.014, rel=0.005)


@pytest.mark.slow
def test_emps_gives_its_mass_and_predicts_the_pulses(data):
    columns = {"position": "qm", "force": "vir", "force_scale": 35.15065188}
    model = ccpipe.identify(ccpipe.read(data / "emps/DATA_EMPS.mat", **columns)).model
    assert model.mass == pytest.approx(95.1, rel=0.03)
    test = ccpipe.read(data / "emps/DATA_EMPS_PULSES.mat", **columns)
    assert ccpipe.validate(model, test, init_samples=20).rmse < 8e-3


@pytest.mark.parametrize(
    ("file", "columns", "frequency"),
    [
        pytest.param("cassy_pohl_wheel.csv", {}, 3.25, marks=pytest.mark.slow),
        ("phyphox_pendulum.csv", {"acceleration": "Linear Acceleration x"}, 2 * np.pi / 1.596),
        ("labview_rlc.csv", {"position": "V_C"}, 56_983),
    ],
)
def test_lab_exports_give_their_reference_frequencies(data, file, columns, frequency):
    fit = ccpipe.identify(ccpipe.read(data / "exports" / file, **columns))
    assert fit.model.natural_frequency() == pytest.approx(frequency, rel=0.01)


@pytest.mark.slow
def test_the_bouc_wen_benchmark_is_named_and_predicted(data):
    training, (multisine, _) = measurements.bouc_wen(data)
    model = ccpipe.identify(training[:2000], method="law").model
    (element,) = model.memory
    assert element.parameters == pytest.approx(
        {"alpha": 5e4, "beta": 800, "gamma": -1100, "n": 1}, 0.02
    )
    assert ccpipe.validate(model, multisine).rmse < 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("late", range(9))
def test_a_lift_is_left_out_however_much_of_it_was_logged(data, late):
    path = data / "field/torsion-disc-springs-2.csv"
    fit = ccpipe.identify(ccpipe.read(path, position="Angle, Ch 1+2", run=3)[late:])
    assert {each.law for each in fit.model.elements} == {"spring", "coulomb"}
    assert fit.verdict == "good" and not fit.instruments


@pytest.mark.slow
def test_splines_follow_the_whole_of_a_bounce_that_no_law_can(data):
    record = ccpipe.read(data / "field/mass-on-foam-1.lvm", velocity="Chan 1")
    assert ccpipe.identify(in_other_units(record)).nrmse < 0.04
