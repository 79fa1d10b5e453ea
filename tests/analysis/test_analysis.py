from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ellipk

import ccpipe
from benchmarks.swept import stepped
from ccpipe import InputError, Model
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.law import Law
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from tests.helpers import coulomb, line, model_of


def law_model(damping, restoring, x=(-1, 1), v=(-9, 9), mass=1.0, family="velocity"):
    argument = ("v", v) if family == "velocity" else ("x", x)
    curves = Law(damping, argument[0], {}, argument[1]), Law(restoring, "x", {}, x)
    return Model.of_family(family, mass, *map(Curve, curves), Extent(Range(*x), Range(*v)))


def test_a_double_well_has_two_stable_equilibria_about_a_hilltop():
    model = law_model("0.1*v", "x^3 - x", x=(-1.5, 2), mass=0.5)
    table = pd.DataFrame(model.equilibria())
    assert list(table.x) == pytest.approx([-1, 0, 1], abs=1e-10)
    assert list(table.stiffness) == pytest.approx([2, -1, 2])
    assert list(table.stability) == ["stable", "unstable", "stable"]
    assert model.natural_frequency() == pytest.approx(2)


def test_van_der_pol_rests_unstably_but_has_a_frequency():
    model = law_model("0.2*(x^2 - 1)", "x", x=(-2.2, 2.2), family="position")
    assert [each.stability for each in model.equilibria()] == ["unstable"]
    assert model.natural_frequency() == pytest.approx(1)
    # Its limit cycle is the swing that neither gains nor loses.
    assert model.backbone([1, 2]).damping_ratio == pytest.approx([-0.075, 0], abs=1e-9)


@pytest.mark.parametrize("x", [(2, 4.5), (np.pi, 4), (2, np.pi), (np.pi + 0.02, 4)])
def test_a_pendulum_hangs_at_pi_even_at_the_edge_of_its_range(x):
    model = law_model("0.1*v", "-64*sin(x)", x=x)
    assert [each.x for each in model.equilibria()] == pytest.approx([np.pi])
    assert model.natural_frequency() == pytest.approx(8, rel=1e-8)


def test_the_gauge_does_not_move_the_equilibrium():
    model = model_of(line(0.3, 0.1), line(0.1, 2))
    for each in (model, model.in_gauge("restoring"), model.in_gauge("damping")):
        assert each.equilibria()[0].x == pytest.approx(-0.2)
        assert each.backbone(0.5).centre == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("restoring", "stabilities"),
    [
        ("x^3", ["stable"]),
        ("max(x - 0.2, 0) + min(x + 0.2, 0)", ["neutral"]),
        ("0*x", ["neutral"]),
        ("3 + 0*x", []),
        ("-x", ["unstable"]),
    ],
)
def test_no_restoring_slope_means_no_natural_frequency(restoring, stabilities):
    model = law_model("0.1*v", restoring)
    assert [each.stability for each in model.equilibria()] == stabilities
    assert model.natural_frequency() is None


@pytest.mark.parametrize("analysis", [ccpipe.backbone, ccpipe.forced_response])
def test_a_model_with_no_spring_says_that_it_does_not_swing(analysis):
    with pytest.raises(InputError, match="does not swing"):
        analysis(model_of(coulomb(0.2), line(0, 0)))


@pytest.mark.parametrize("low", [-1, 0])
def test_a_networks_slope_is_fitted_across_its_short_pieces(low):
    knots = np.linspace(low, 1, 401)
    network = Piecewise.broken_line(knots, 4 * knots + 0.002 * (np.arange(401) % 2))
    model = replace(
        model_of(line(0, 0.1), network), extents={BASE: Extent(Range(low, 1), Range(-1, 1))}
    )
    assert model.natural_frequency() == pytest.approx(2, rel=0.005)


def test_a_bilinear_spring_spends_half_a_period_on_each_slope():
    model = law_model("0*v", "x + 8*max(x, 0)")
    swings = model.backbone([0.1, 0.4])
    assert model.natural_frequency() == pytest.approx(1.5)
    assert swings.frequency == pytest.approx(1.5, rel=1e-4)
    assert swings.centre == pytest.approx(-swings.amplitude / 2)


def test_a_linear_oscillator_has_one_frequency_and_one_damping_ratio():
    swings = model_of(line(0, 0.4), line(0, 8), mass=2).backbone().to_pandas()
    assert swings.frequency.to_numpy() == pytest.approx(2)
    assert swings.damping_ratio.to_numpy() == pytest.approx(0.05)
    # The range of ẋ is what this model leaves first.
    assert swings.amplitude[swings.inside].max() == pytest.approx(0.5, abs=0.011)


def test_a_pendulums_period_is_the_elliptic_integral():
    swings = law_model("0*v", "-9*sin(x)", x=(1, 5)).backbone([0.01, 1, 2, 3, 3.3])
    exact = 3 * np.pi / (2 * ellipk(np.sin(swings.amplitude[:4] / 2) ** 2))
    assert swings.frequency[:4] == pytest.approx(exact, rel=1e-6)
    assert np.isnan(swings.frequency[4])  # It goes over the top.
    assert list(swings.inside) == [True, True, False, False, False]


@pytest.mark.parametrize("cubic", [2.0, -0.8])
def test_duffings_period_is_the_elliptic_integral(cubic):
    swings = model_of(line(0, 0), Piecewise.polynomial([0, 1, 0, cubic])).backbone()
    stretch = cubic * swings.amplitude**2
    exact = np.pi * np.sqrt(1 + stretch) / (2 * ellipk(stretch / (2 + 2 * stretch)))
    assert swings.frequency == pytest.approx(exact, rel=1e-6)


def test_backlash_adds_the_time_to_cross_the_gap():
    swings = law_model("0*v", "max(x - 0.2, 0) + min(x + 0.2, 0)").backbone([0.1, 0.7])
    assert np.isnan(swings.frequency[0])
    assert 2 * np.pi / swings.frequency[1] == pytest.approx(2 * np.pi + 4 * 0.2 / 0.5, rel=1e-4)


def test_coulomb_friction_has_its_equivalent_viscous_damping():
    swings = model_of(coulomb(0.05), line(0, 4)).backbone()
    assert swings.damping_ratio == pytest.approx(2 * 0.05 / (np.pi * 4 * swings.amplitude), 1e-4)


@pytest.mark.parametrize("family", ["position", "velocity"])
@pytest.mark.parametrize("ratio", [1e-4, 0.05, 1.5, 20])
def test_a_linear_oscillators_response_is_its_transfer_function(family, ratio):
    viscous, force = 8 * ratio, min(8 * ratio, 1)
    damping = line(0, viscous) if family == "velocity" else line(viscous, 0)
    response = model_of(damping, line(0, 8), family, mass=2).forced_response(force)
    omega = response.frequency
    exact = force / (8 - 2 * omega**2 + 1j * viscous * omega)
    assert response.amplitude == pytest.approx(np.abs(exact), rel=1e-6)
    assert response.phase == pytest.approx(-np.angle(exact), abs=1e-6)
    assert response.amplitude.max() > 0.999 * force / (2 * viscous)
    assert omega[0] < 0.6 and omega[-1] > 3.8
    assert response.stable.all() and not response.branch.any()


def test_duffings_jump_has_two_stable_branches_that_simulations_settle_on():
    model = law_model("0.05*v", "x + 0.5*x^3", x=(-1.2, 1.2))
    curve = model.forced_response(0.1, harmonics=1).to_pandas()
    detuning = 1 + 0.375 * curve.amplitude**2 - curve.frequency**2
    needed = curve.amplitude * np.hypot(detuning, 0.05 * curve.frequency)
    assert needed.to_numpy() == pytest.approx(0.1, rel=2e-3)
    assert list(curve.inside) == list(curve.amplitude <= 1.224)

    crossings = curve[(curve.frequency > 1.25).diff().fillna(False).astype(bool)]
    assert list(crossings.stable) == [True, False, True]
    for _, point in crossings[crossings.stable].iterrows():
        start = point.amplitude * np.exp(-1j * point.phase)
        run = model.simulate(
            np.linspace(0, 300, 6000),
            lambda t, point=point: 0.1 * np.cos(point.frequency * t),
            x0=start.real,
            v0=-point.frequency * start.imag,
        )
        assert run.x[-500:].max() == pytest.approx(point.amplitude, rel=0.03)


def test_dry_friction_holds_against_a_small_force_and_cannot_limit_a_resonance():
    model = model_of(coulomb(0.1), line(0, 1))
    assert model.forced_response(0.05).to_pandas().empty
    response = model.forced_response(0.2, harmonics=1)
    exact = np.sqrt(0.2**2 - (0.4 / np.pi) ** 2) / np.abs(1 - response.frequency**2)
    assert response.amplitude == pytest.approx(exact, rel=2e-3)
    assert set(response.branch) == {0, 1} and not response.inside.all()


def test_the_default_force_nearly_fills_the_training_range():
    response = law_model("0.1*v + 0.2*v*abs(v)", "x + 0.3*x^3").forced_response()
    assert response.amplitude.max() == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize(("metre", "second", "kilogram"), [(1e6, 1e3, 1e-9), (1e-6, 1e-4, 1e5)])
def test_nothing_depends_on_units(metre, second, kilogram):
    damping, restoring = coulomb(0.01, 0.05), Piecewise.polynomial([0.1, 1, 0.2, 0.5])
    speed, newton = metre / second, kilogram * metre / second**2
    plain = model_of(damping, restoring)
    curves = damping.rescaled(0, speed, newton), restoring.rescaled(0, metre, newton)
    ranges = Range(-metre, metre), Range(-speed, speed)
    scaled = Model.of_family("velocity", kilogram, *map(Curve, curves), Extent(*ranges))

    assert scaled.natural_frequency() * second == pytest.approx(plain.natural_frequency())
    assert scaled.backbone().damping_ratio == pytest.approx(plain.backbone().damping_ratio)
    ours, theirs = scaled.forced_response(), plain.forced_response()
    assert ours.amplitude / metre == pytest.approx(theirs.amplitude, rel=1e-5)
    assert ours.frequency * second == pytest.approx(theirs.frequency, rel=1e-5)
    assert list(ours.stable) == list(theirs.stable)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.backbone([0.5, -1]), "positive"),
        (lambda model: model.forced_response(0), "force must be a positive"),
        (lambda model: model.forced_response(1, (3, 2)), "the lowest and the highest"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(model_of(line(0, 0.1), line(0, 1)))


def test_higher_harmonics_bring_a_lopsided_springs_response_to_that_of_runs_in_time():
    model = law_model("0.3*v", "x + 0.5*x^2 + 0.4*x^3", x=(-3, 3))
    misses = {}
    for harmonics in (1, None):
        curve = model.forced_response(0.5, (0.4, 0.7), harmonics=harmonics)
        runs = stepped(model, curve.frequency, np.full(curve.frequency.size, 0.5), cycles=20)
        misses[harmonics] = np.abs(curve.amplitude * np.exp(-1j * curve.phase) / runs - 1).max()
    assert misses[None] < 0.002 and misses[1] > 0.02


def test_a_linear_rigs_floquet_multiplier_is_its_decay_over_a_cycle():
    curve = law_model("0.3*v", "4*x", mass=2.0).forced_response(0.1, (0.5, 3))
    decay = np.exp(-0.3 / (2 * 2.0) * 2 * np.pi / curve.frequency)
    np.testing.assert_allclose(curve.multiplier, decay, rtol=1e-3)
