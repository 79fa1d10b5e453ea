"""What is read off a model with memory, against the closed forms of equivalent linearisation."""

import numpy as np
import pytest

import ccpipe
from tests.helpers import line, model_of
from tests.simulation.test_rigs import with_memory

SPRING = model_of(line(0, 0.02), line(0, 1))


def test_small_swings_feel_a_stuck_sliders_spring():
    assert with_memory(SPRING, "jenkins", k=3, Fs=0.3).natural_frequency() == pytest.approx(2, 1e-4)


def test_a_sliders_backbone_is_caugheys():
    amplitudes = np.array([0.05, 0.15, 0.4, 0.9])
    swings = with_memory(SPRING, "jenkins", k=3, Fs=0.3).backbone(amplitudes)
    angle = np.arccos(np.maximum(1 - 0.2 / amplitudes, -1))
    frequency = np.sqrt(1 + 3 * (angle - np.sin(2 * angle) / 2) / np.pi)
    loss = 3 * np.sin(angle) ** 2 / np.pi
    assert swings.frequency == pytest.approx(frequency, rel=1e-3)
    assert swings.damping_ratio == pytest.approx((0.02 + loss / frequency) / (2 * frequency), 5e-3)


def test_a_maxwell_arms_forced_response_is_its_transfer_function():
    response = with_memory(SPRING, "maxwell", k=1.5, tau=0.7).forced_response(0.1, (0.3, 4))
    s = 1j * response.frequency
    transfer = 1 / (s**2 + 0.02 * s + 1 + 1.5 * 0.7 * s / (1 + 0.7 * s))
    assert response.frequency.size > 50 and response.stable.all()
    assert response.amplitude == pytest.approx(0.1 * np.abs(transfer), rel=0.03)


def test_a_part_with_no_mass_has_no_frequency():
    model = model_of(line(0, 0.1), line(0, 1), mass=0, drive="imposed")
    assert model.natural_frequency() is None
    with pytest.raises(ccpipe.InputError, match="no mass"):
        model.backbone()
