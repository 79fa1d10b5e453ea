"""Modes, backbones and forced responses of two masses, against linear algebra and simulation."""

import numpy as np
import pytest
from scipy.linalg import eigh

from ccpipe import InputError
from tests.coupled import HARDENING, of_equations, two_masses
from tests.helpers import coulomb

MASSES, SPRINGS = np.diag([1.0, 2.0]), np.array([[3.0, -2.0], [-2.0, 5.0]])
DAMPERS = 0.2 * np.array([[1.0, -1.0], [-1.0, 1.0]])
SQUARES, SHAPES = eigh(SPRINGS, MASSES)


def test_modes_are_those_of_the_mass_and_stiffness_matrices():
    for mode, square, shape in zip(two_masses().modes, SQUARES, SHAPES.T, strict=True):
        assert mode.frequency == pytest.approx(square**0.5)
        assert mode.damping_ratio == pytest.approx(shape @ DAMPERS @ shape / 2 / square**0.5)
        assert mode.shape[1] / mode.shape[0] == pytest.approx(shape[1] / shape[0])


@pytest.mark.parametrize("sensor", [0, 1])
def test_a_linear_response_is_the_receptance(sensor):
    response = two_masses().forced_response(0.01, (0.5, 3.0), sensor=sensor)
    w = response.frequency[:, None, None]
    exact = 0.01 * np.linalg.inv(SPRINGS - w**2 * MASSES + 1j * w * DAMPERS)[:, sensor, 0]
    assert w.size > 50
    assert response.amplitude * np.exp(-1j * response.phase) == pytest.approx(exact, rel=1e-3)


def test_a_hardening_links_response_is_that_of_a_long_run():
    t = np.arange(8000) * np.pi / 1.9 / 20

    def steady(model):
        x = model.simulate(t, lambda t: 0.5 * np.cos(1.9 * t)).x[:, 0]
        return 2 * abs(np.mean((x * np.exp(1.9j * t))[4000:]))

    response = two_masses(spring=HARDENING).forced_response(0.5, (1.6, 2.05))
    found = np.interp(1.9, response.frequency, response.amplitude)
    assert found == pytest.approx(steady(two_masses(spring=HARDENING)), rel=0.01)
    assert found != pytest.approx(steady(two_masses()), rel=0.1)


def test_a_backbone_follows_duffings_first_harmonic():
    model = of_equations(["x'' + f(x) = force"], {"f": HARDENING})
    swings = model.backbone([0.2, 1.0])
    assert swings.frequency == pytest.approx(np.sqrt(2 + 0.375 * swings.amplitude**2), rel=1e-4)


@pytest.mark.parametrize("mode", [0, 1])
def test_under_dry_friction_a_backbone_keeps_to_its_own_mode(mode):
    swings = two_masses(coulomb(0.1)).backbone(mode=mode)
    found = swings.frequency[np.isfinite(swings.frequency)]
    assert found.size > 20 and found == pytest.approx(SQUARES[mode] ** 0.5, rel=0.15)


def test_what_a_model_lacks_is_named():
    with pytest.raises(InputError, match="mode is 2, but the model has 2"):
        two_masses().backbone(mode=2)
    with pytest.raises(InputError, match="second order"):
        of_equations(["u' = -a*u"], a=1.0).backbone()
