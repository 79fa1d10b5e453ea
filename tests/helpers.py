"""Small systems and records whose answers are known."""

from functools import cache
from pathlib import Path

import numpy as np

from ccpipe import Model, Record
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.piecewise import Piecewise
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.paper.systems.excitation import Tone, Tones
from ccpipe.paper.systems.system import System
from ccpipe.paper.systems.truth import true_record

PROJECT = Path(__file__).parents[1]
T = np.linspace(0, 40, 500)
SWEEP = Tones((Tone(1.0, 0.3, sweep=0.05),))
UNIT = Extent(Range(-1, 1), Range(-1, 1))
QUICK_NN = {"method": "nn", "width": 32, "epochs": 3000}


def line(intercept, slope):
    return Piecewise.polynomial([intercept, slope])


def coulomb(friction, viscous=0.0, at=0.0):
    return Piecewise.spliced([line(-friction, viscous), line(friction, viscous)], [at])


def model_of(damping, restoring, family="velocity", mass=1.0, **more):
    return Model.of_family(family, mass, Curve(damping), Curve(restoring), UNIT, **more)


@cache
def catalogue_record(name, purpose="training", friction="smooth"):
    entry = catalogue()[name].model_copy(update={"friction": friction})
    run = getattr(entry, purpose).draw(np.random.default_rng(0), T[-1])
    return true_record(entry.system, T, *run)


@cache
def swept(damping="0.3*v + 0.2*v^3", restoring="1.5*x + 0.4*x^3", family="velocity", mass=2.0):
    system = System(family=family, damping=damping, restoring=restoring, mass=mass)
    return true_record(system, T, SWEEP, 0.2, 0.0)


def measured(record):
    """What a rig gives: no derivatives."""
    return Record(t=record.t, x=record.x, force=record.force)


def write_csv(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


@cache
def rig(damping="0.3*v + 0.2*sign(v)", restoring="1.5*x + 0.4*x^3", force=SWEEP, x0=0.2, **more):
    """A system with true sticking, and its exact record."""
    times = np.linspace(0, more.pop("duration", 40), more.pop("samples", 1000))
    friction = "sticking" if "sign(v)" in damping else "smooth"
    given = {"family": "velocity", "mass": 2.0, "friction": friction} | more
    system = System(damping=damping, restoring=restoring, **given)
    return system, true_record(system, times, force, x0, 0.0)


def with_noise(signal, decibels=40, seed=0):
    noise = np.random.default_rng(seed).normal(size=signal.size)
    return signal + np.std(signal) * 10 ** (-decibels / 20) * noise


def noisy(record, decibels=40, seed=0):
    return Record(t=record.t, x=with_noise(record.x, decibels, seed), force=record.force)


def curve_errors(model, system, record):
    """Each curve's RMS error across the record's range, over the true curve's RMS."""
    errors = []
    for term in system.terms:
        z = Range.of(term.argument_at(record.x, record.v)).grid(200)
        truth = system.curve(term)(z)
        errors.append(np.linalg.norm(model.curve(term)(z) - truth) / np.linalg.norm(truth))
    return np.array(errors)


def codes(fit):
    return [warning.code for warning in fit.warnings]
