"""One joint for MuJoCo: armature, damping, friction loss and a spring, and what they omit."""

import logging
import re
from typing import NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np
from scipy.optimize import lsq_linear

from ccpipe.arrays import rms
from ccpipe.errors import InputError
from ccpipe.least_squares import unit_columns
from ccpipe.model.model import Model
from ccpipe.records import units
from ccpipe.simulation.simulate import simulate

logger = logging.getLogger(__name__)

GRAVITY = 9.81
BODY = 1e-4
"""The share of the inertia that the body holds, since MuJoCo needs some. The rest is armature."""
SWINGS, POINTS = 12, 2400
"""Of the motion over which the joint's numbers are matched to the model's force."""
STEPS_A_RADIAN = 500
IN_RADIANS = 0.02
"""A sine law whose scale is this near to 1 is gravity on a hinge."""
EXPRESSIBLE = ("spring", "offset", "viscous", "coulomb")


class Joint(NamedTuple):
    """inertia·ẍ + damping·ẋ + friction·sign(ẋ) + stiffness·(x − rest) + weight·sin(x − down)."""

    inertia: float
    damping: float
    friction: float
    stiffness: float = 0.0
    rest: float = 0.0
    weight: float = 0.0
    down: float = 0.0


def write(model: Model, name: str) -> str:
    if model.conditions:
        raise InputError("MJCF takes no conditions. Give a value for each with --at.")
    if model.machine and model.machine.name == "servo":
        joint, actuator, loss = _of_servo(model)
    elif model.is_one_mass and model.mass:
        (joint, loss), actuator = _of_one_mass(model), Element("motor")
    else:
        raise InputError(
            f"MJCF is written for one mass or a servo, and this model is of {model.description}"
            f"{' with no mass' * model.is_one_mass}. Export it as c or python."
        )
    logger.info(loss)
    if others := sorted({u for u in model.units.values() if units.size(u) not in (1, None)}):
        logger.warning(
            f"The joint's numbers are in the model's units ({', '.join(others)}), where MuJoCo "
            "expects SI. Scale the columns to m or rad, s and N, and fit again."
        )
    is_hinge = bool(joint.weight) or model.units.get("x") == "rad"
    return _document(re.sub(r"\W", "_", name), joint, actuator, is_hinge, model.time_scale, loss)


def _of_one_mass(model: Model) -> tuple[Joint, str]:
    """By least squares on the force along a swing that dies down over the training range."""
    phase = np.linspace(0, 2 * np.pi * SWINGS, POINTS)
    t, (reach, speed) = phase * model.time_scale, model.extents[model.terms[0].link].maxima.values()
    run = simulate(model, t, motion=model.x_range.middle + reach * np.cos(phase) * (1 - t / t[-1]))
    sine = next((each.parameters for each in model.elements if each.law == "sine"), {"L": 0.0})
    is_pendulum, down = abs(sine["L"] - 1) < IN_RADIANS, sine.get("x0", 0.0)
    restoring = [np.sin(run.x - down)] if is_pendulum else [run.x - model.x_range.middle]
    columns = np.column_stack([run.v, np.sign(run.v), *restoring, np.ones(t.size)])
    (scaled, sizes), force = unit_columns(columns), run.force - model.mass * run.a
    size = rms(force) or 1.0
    weights = lsq_linear(scaled, force / size, ([0, 0, 0, -np.inf], np.inf), "bvls").x
    weights[np.abs(weights) < 1e-7] = 0.0
    damping, friction, spring, load = (weights * size / sizes).tolist()
    joint, load = (
        Joint(model.mass, damping, friction, weight=spring, down=down),
        load * bool(spring),
    )
    if not is_pendulum:
        rest = model.x_range.middle - load / (spring or 1.0)
        joint = Joint(model.mass, damping, friction, spring, rest)
    miss = force - columns @ [damping, friction, spring, load * (not is_pendulum)]
    kept = {*EXPRESSIBLE, *["sine"] * is_pendulum}
    if (
        not (lost := [e.law for e in model.elements if e.law not in kept])
        and rms(miss) < 1e-5 * size
    ):
        return joint, "MJCF expresses every law of this model."
    return joint, (
        f"MJCF cannot express {', '.join(dict.fromkeys(lost)) or 'all of this model'}, so the "
        f"joint has the nearest numbers. Over swings up to {reach:.3g} and speeds up to "
        f"{speed:.3g}, they miss {rms(miss) / size:.1%} of the force of the spring and the damping."
    )


def _of_servo(model: Model) -> tuple[Joint, Element, str]:
    """Its friction is that under half its weight, and its motor is always on."""
    numbers = dict.fromkeys(("emf", "tilt", "by_motor", "by_load"), 0.0) | dict(model.parameters)
    gains = (
        model.ranges[name] for name in model.dynamics.measured_inputs if _is_a_gain(model, name)
    )
    gain = numbers["gain"] * np.prod([each.middle for each in gains])
    growth = (numbers["by_motor"] + numbers["by_load"]) * abs(numbers["weight"]) / 2
    friction, down = numbers["Fc"] + growth, -numbers["tilt"]
    joint = Joint(1.0, numbers["c"] + numbers["emf"], friction, weight=numbers["weight"], down=down)
    actuator = Element("position", kp=_text(gain))
    if limit := numbers.get("limit"):
        actuator.attrib |= {"forcelimited": "true", "forcerange": _text(-limit, limit)}
    loss = "The servo is per unit inertia, with its motor on, and any gain in mid-range."
    if growth:
        loss += (
            " MJCF cannot express friction that grows with the load, so the joint has that of half "
            f"the arm's weight. With no load or all of it, that is off by {growth / friction:.0%}."
        )
    return joint, actuator, loss


def _is_a_gain(model: Model, name: str) -> bool:
    return any(re.search(rf"\bgain(\*\w+)*\*{name}\b", text) for text in model.equations)


def _document(
    name: str, joint: Joint, actuator: Element, is_hinge: bool, time_scale: float, note: str
) -> str:
    root, own = Element("mujoco", model=name), BODY * joint.inertia
    root.append(Comment(f" Made by ccpipe. {re.sub('-+', '-', note)} "))
    SubElement(root, "compiler", angle="radian")
    step, gravity = time_scale / STEPS_A_RADIAN, _text(0, 0, -GRAVITY * bool(joint.weight))
    SubElement(root, "option", timestep=_text(step), gravity=gravity, integrator="implicitfast")
    body = SubElement(SubElement(root, "worldbody"), "body", name=name)
    SubElement(
        body,
        "joint",
        name=name,
        type="hinge" if is_hinge else "slide",
        axis="0 1 0",
        armature=_text(joint.inertia - own),
        damping=_text(joint.damping),
        frictionloss=_text(joint.friction),
        stiffness=_text(joint.stiffness),
        springref=_text(joint.rest),
        # By default, friction is soft, and lets a joint creep under a load that should hold it.
        solreffriction=_text(2 * step, 1),
        solimpfriction="0.9999 0.9999 0.001",
    )
    # Half of the body's inertia is that of a bob on a short lever, which gravity pulls on.
    lever = own / 2 * GRAVITY / joint.weight if joint.weight else 0.0
    mass, spin = (own / 2 / lever**2, own / 2) if lever else (own, own)
    place = _text(lever * np.sin(joint.down), 0, -lever * np.cos(joint.down))
    SubElement(body, "inertial", pos=place, mass=_text(mass), diaginertia=_text(spin, spin, spin))
    actuator.attrib |= {"name": name, "joint": name}
    SubElement(root, "actuator").append(actuator)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _text(*numbers: float) -> str:
    return " ".join(f"{each + 0.0:.10g}" for each in numbers)
