"""Simulated rigs of one mass and two curves."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

import ccpipe
from benchmarks import flawed, systems, troubles
from benchmarks.accuracy import Outcome, score
from benchmarks.systems import curve_errors, noisy


def stick_slip(friction: str, method: str, channel: str, decibels: float, seed: int) -> Outcome:
    system, truth = systems.stick_slip(friction)
    model = ccpipe.identify(noisy(truth, channel, decibels, seed), method=method, mass=1).model
    damping, restoring = curve_errors(model, system, truth)
    v = np.outer([-1, 1], np.geomspace(1e-4, 0.02, 50)).ravel()
    assert model.damping.band
    inside = np.abs(model.damping(v) - system.curve(system.terms[0])(v)) <= model.damping.band(v)
    return {"damping": damping, "restoring": restoring, "covered_near_rest": inside.mean()}


def paper_method(method: str) -> Outcome:
    """One of the paper's methods on its stick-slip case, with exact derivatives."""
    system, truth = systems.stick_slip("smooth")
    model = ccpipe.identify(truth, system.family, method, mass=1).model
    damping, restoring = curve_errors(model, system, truth)
    return {"damping": damping, "restoring": restoring}


def formless(name: str, seed: int) -> Outcome:
    system, truth = systems.formless(name)
    model = ccpipe.identify(noisy(truth, "x", 40, seed)).model
    damping, restoring = curve_errors(model, system, truth, relative=True)
    return {"damping": damping, "restoring": restoring, "method": model.method}


def band_coverage(method: str, autocorrelation: float, seed: int) -> Outcome:
    system, truth = systems.stick_slip("sticking") if method == "law" else systems.formless("Bump")
    white = np.random.default_rng(seed).normal(size=len(truth) + 100)
    errors = np.sqrt(1 - autocorrelation**2) * lfilter([1], [1, -autocorrelation], white)[100:]
    x = truth.signal + 0.01 * np.std(truth.signal) * errors
    model = ccpipe.identify(replace(truth, x=x, v=None, a=None), system.family, method).model
    inside = []
    for term in model.terms:
        curve, z = model.curve(term), model.training_range(term).grid(50)
        assert curve.band
        inside.append(np.abs(curve(z) - system.curve(term)(z)) <= curve.band(z))
    return {"covered": np.mean(inside)}


def flawed_rig(has_flaws: bool, seed: int) -> Outcome:
    drawn = flawed.draw(seed, None if has_flaws else [])
    judged = flawed.judge(ccpipe.identify(drawn.record), drawn)
    return {
        "true_terms": judged.true_terms,
        "good": judged.good,
        "good_but_wrong": judged.good and judged.error > 0.1,
        "falsely_established": judged.falsely_established,
        "covered": judged.covered,
        "flaw_reported": bool(judged.instruments),
    }


def troubled_rig(name: str, seed: int) -> Outcome:
    record, ratio = troubles.draw(name, seed)
    fit = ccpipe.identify(record)
    claimed = {each.law for each in fit.model.elements if each.established} - {"spring", "viscous"}
    error, good = abs((fit.summary()["damping_ratio"] or 0) / ratio - 1), fit.verdict == "good"
    laws = " + ".join(each.law for each in fit.model.elements)
    return {
        "good": good,
        "misleads": good and bool(claimed or error > 0.1),
        "damping": error,
        "laws": laws,
    }


def unseen_system(seed: int) -> Outcome:
    drawn = systems.draw(seed)
    fit = ccpipe.identify(drawn.training)
    return {
        "system": drawn.description,
        "method": fit.model.method,
        "good": fit.verdict == "good",
        "mass": abs(fit.model.mass / drawn.mass - 1),
        "nrmse": score(fit.model, drawn.test).nrmse,
        "memory": bool(fit.model.memory),
        "second_coordinate": len(fit.model.coordinates) > 1,
    }
