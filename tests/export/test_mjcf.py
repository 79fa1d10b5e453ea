"""MuJoCo, given the exported joint, moves as the model does."""

import logging
from dataclasses import replace

import mujoco
import numpy as np
import pytest

import ccpipe
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.law import Law
from ccpipe.model.model import Coordinate
from tests.coupled import two_masses

SPAN = Range(-1.0, 1.0)
DRY = Law("c*v + Fc*sign(v)", "v", {"c": 0.2, "Fc": 0.15}, (-2, 0, 2), ("viscous", "coulomb"))
SPRING = Law("k*(x - x0)", "x", {"k": 3.0, "x0": 0.1}, SPAN, ("spring",))
SINE = Law("Fw*sin((x - x0)/L)", "x", {"Fw": 3.0, "x0": 0.1, "L": 1.0}, SPAN, ("sine",))
CUBIC = Law("k*x + k3*x^3", "x", {"k": 3.0, "k3": 1.0}, SPAN, ("spring", "cubic"))


def model_of(restoring, **more):
    curves = Curve(DRY), Curve(restoring)
    return ccpipe.Model.of_family("velocity", 2.0, *curves, Extent(SPAN, Range(-1.2, 1.2)), **more)


def in_mujoco(text, control, duration, x0=0.0):
    rig = mujoco.MjModel.from_xml_string(text)
    state, t = mujoco.MjData(rig), np.arange(0, duration, rig.opt.timestep)
    state.qpos[0], x = x0, []
    for each in control(t + rig.opt.timestep / 2):
        x.append(state.qpos[0])
        state.ctrl[0] = each
        mujoco.mj_step(rig, state)
    return t[::20], np.array(x[::20])


def push(t):
    return 0.6 * np.sin(1.1 * t) * np.exp(-((t / 12) ** 4))


@pytest.mark.parametrize("restoring", [SPRING, SINE], ids=["slide", "pendulum"])
def test_the_joint_swings_and_sticks_as_the_model_does(restoring):
    text = (model := model_of(restoring)).export("mjcf")
    t, x = in_mujoco(text, push, 40, x0=0.8)
    assert "expresses every law" in text and ('"hinge"' in text) == (restoring is SINE)
    assert x == pytest.approx(model.simulate(t, push, 0.8).x, abs=0.006)
    assert np.ptp(x[t > 35]) < 1e-3  # MuJoCo's friction is a soft constraint, and creeps.


def test_what_mjcf_cannot_express_is_named_with_its_cost(caplog):
    with caplog.at_level(logging.INFO, "ccpipe"):
        text = model_of(CUBIC, units={"x": "rad"}).export("mjcf", name='a"<b>--')
    assert "cannot express cubic" in text and caplog.messages[0] in text
    # Over a swing that shrinks evenly, the nearest spring is k + k3·⟨x⁴⟩/⟨x²⟩ = 3 + 0.45.
    assert mujoco.MjModel.from_xml_string(text).jnt_stiffness[0] == pytest.approx(3.45, rel=0.01)
    assert 3 < float(text.split("they miss ")[1].split("%")[0]) < 10


def test_other_models_are_refused():
    with pytest.raises(ccpipe.InputError, match=r"one mass or a servo.*2 masses"):
        ccpipe.export(two_masses(), "mjcf")
    weightless = replace(model_of(SPRING), drive="imposed", coordinates=(Coordinate(0.0),))
    with pytest.raises(ccpipe.InputError, match="no mass"):
        weightless.export("mjcf")


@pytest.mark.parametrize(("unit", "is_warned"), [("m", False), ("rad", False), ("mm", True)])
def test_units_other_than_si_get_a_warning(caplog, unit, is_warned):
    with caplog.at_level(logging.WARNING, "ccpipe"):
        model_of(CUBIC, units={"x": unit, "t": "s"}).export("mjcf")
    assert (f"({unit}), where MuJoCo expects SI" in caplog.text) == is_warned
