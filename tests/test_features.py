"""Every feature on every layout: each recovers a simulated truth, saves, loads and exports."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import ccpipe
from benchmarks.chains import multisine
from ccpipe import InputError, Record
from tests.layouts import EQUATIONS, RIGS, T, drive, recorded

pytestmark = pytest.mark.slow
FORCE, FRESH = drive(0), drive(1)
FINE = np.linspace(0, T[-1], 8 * (T.size - 1) + 1)


def identified(rig, record, **options):
    return ccpipe.identify(record, method=options.pop("method", "law"), **rig.options | options)


def miss(predicted, true):
    return np.max(np.std(predicted.reshape(true.shape) - true, axis=0) / np.std(true, axis=0))


def predicts(model, rig, within=0.01):
    """A fresh drive, from rest, as perfect instruments would show it."""
    assert miss(model.simulate(T, FRESH).x, rig.positions(FRESH)) < within
    return model


def plain(rig):
    return predicts(identified(rig, recorded(rig.positions(FORCE), FORCE(T))).model, rig)


def memory(rig):
    # Own equations take memory on a variable, and a link's would be written out as a state.
    own = {"link": [1, 0], "spring": lambda _: 0.0} if "equations" in rig.options else {}
    rig = replace(rig, dahl=(0.6, 0.06), **own)
    model = identified(rig, recorded(rig.positions(FORCE), FORCE(T)), memory="dahl").model
    (element,) = model.memory
    assert element.parameters == pytest.approx({"sigma": 0.6, "Fc": 0.06}, rel=0.1)
    return predicts(model, rig)


def instrument(kind, value, spoil):
    """It is on the last sensor alone. `spoil` takes that sensor's motion at the fine times."""

    def feature(rig):
        x = rig.positions(FORCE, FINE)
        x[:, -1] = spoil(x[:, -1])
        given = {"x2": value} if x.shape[1] > 1 else value
        fit = identified(rig, recorded(x[::8], FORCE(T)), instruments={kind: given})
        assert fit.nrmse < 0.01
        return predicts(fit.model, rig)

    return feature


def filtered(order, hertz, kind):
    system = signal.butter(order, 2 * np.pi * hertz, kind, analog=True)
    return lambda x: signal.lsim(system, x, FINE)[1]


def actuator_lag(rig):
    lagging = signal.lsim(([1], [0.2, 1]), FORCE(FINE), FINE)[1]
    x = rig.positions(lambda t: np.interp(t, FINE, lagging))
    fit = identified(rig, recorded(x, FORCE(T)), instruments={"actuator_lag": 0.2})
    return predicts(fit.model, rig)


def clipping(rig):
    limit = 0.7 * np.abs(rig.positions(FORCE)[:, -1]).max()
    return instrument("clipping", limit, lambda x: np.clip(x, -limit, limit))(rig)


def force_clipping(rig):
    record = recorded(rig.positions(FORCE), np.clip(FORCE(T), -0.5, 0.5))
    assert np.ptp(record.force) < np.ptp(FORCE(T))
    return predicts(identified(rig, record, instruments={"force_clipping": 0.5}).model, rig)


def priors(rig):
    known = {"odd": ["restoring"], "dissipative": "equations" not in rig.options}
    model = identified(rig, recorded(rig.positions(FORCE), FORCE(T)), priors=known).model
    z = np.linspace(0, 0.5, 6)
    for spring in (model.curve(term) for term in model.terms if term.is_spring):
        assert spring(-z) == pytest.approx(-spring(z), abs=1e-9)
    return predicts(model, rig)


def own_term(rig):
    rig = replace(rig, spring=lambda stretch: 0.05 * np.sin(9 * stretch))
    term = {"curve": "restoring", "formula": "sin(9*x)", "name": "ripple"}
    method = {"method": "law", "terms": [term]}
    model = identified(rig, recorded(rig.positions(FORCE), FORCE(T)), method=method).model
    (ripple,) = (each for each in model.elements if each.law == "ripple")
    assert [*ripple.parameters.values()] == pytest.approx([0.05], rel=0.05)
    return predicts(model, rig)


def moving_base(rig):
    def base(t, seed):
        return multisine(np.random.default_rng(seed), 0.5, 2.2, 0.15)(t)

    def absolute(seed):
        def acceleration(t):
            return (base(t - 1e-3, seed) - 2 * base(t, seed) + base(t + 1e-3, seed)) / 1e-6

        return rig.positions(acceleration, shaken=True) + base(T, seed)[:, None]

    shaken = [f"{e.partition('=')[0]}= -m{n}*base_acceleration" for n, e in enumerate(EQUATIONS, 1)]
    own = {"equations": [*shaken, "m1 = 1"]} if "equations" in rig.options else {}
    model = identified(rig, recorded(absolute(0), base=base(T, 0)), **own).model
    test = Record(T, absolute(1).squeeze(), base=base(T, 1))
    assert ccpipe.validate(model, test, instruments="ideal").nrmse < 0.01
    return model


def imposed_motion(rig):
    x, rng = rig.positions(FORCE), np.random.default_rng(0)
    record = Record(T, x.squeeze(), FORCE(T) + rng.normal(0, 0.001, T.size))
    model = identified(rig, record, imposed=True).model
    test = Record(T, rig.positions(FRESH).squeeze(), FRESH(T), imposed=True)
    assert ccpipe.validate(model, test, instruments="ideal").nrmse < 0.01
    return predicts(model, rig, within=0.03)


def campaign(rig):
    def at(heat):
        return replace(rig, damping=rig.damping * (1 + 0.3 * heat))

    records = [
        recorded(at(heat).positions(FORCE), FORCE(T), heat, conditions={"heat": heat})
        for heat in (0, 1, 2, 4)
    ]
    return predicts(identified(rig, records).model.at(heat=3), at(3))


def suggest(rig):
    weak = multisine(np.random.default_rng(0), 0.3, 2.4, 0.12)
    first = recorded(rig.positions(weak), weak(T))
    travel = 1.5 * np.abs(first.x).max()
    plan = ccpipe.suggest(identified(rig, first), T[-1], 1 / T[1], 1.0, travel)
    x = rig.positions(lambda t: np.interp(t, plan.t, plan.force))
    assert 0.6 * travel < np.abs(x).max() < 1.05 * travel and plan.gain > 1
    assert miss(plan.x, x) < 0.1
    return predicts(identified(rig, [first, recorded(x, plan.force, 1)]).model, rig, within=0.03)


def position_family(rig):
    return predicts(
        identified(rig, recorded(rig.positions(FORCE), FORCE(T)), family="position").model, rig
    )


FEATURES = {
    **{each.__name__: each for each in (plain, memory, priors, own_term, position_family)},
    **{each.__name__: each for each in (moving_base, imposed_motion, campaign, suggest)},
    **{each.__name__: each for each in (actuator_lag, clipping, force_clipping)},
    "delay": instrument("delay", 0.2, lambda x: np.interp(FINE - 0.2, FINE, x)),
    "drift": instrument("drift", 0.004, lambda x: x + 0.004 * FINE),
    "low_pass": instrument("low_pass", 0.8, filtered(2, 0.8, "low")),
    "high_pass": instrument("high_pass", 0.02, filtered(1, 0.02, "high")),
    "hum": instrument("hum", 1.1, lambda x: x + 0.1 * np.sin(2 * np.pi * 1.1 * FINE + 1)),
}
DESCRIPTIONS = dict(zip(RIGS, ["1 mass", "2 masses", "2 modes", "2 equations"], strict=True))
REASONS = {
    ("position_family", layout): "a form of one mass" for layout in RIGS if layout != "one mass"
}


@pytest.mark.parametrize("layout", RIGS)
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_works_on_a_layout_or_has_a_reason(feature, layout, tmp_path):
    if reason := REASONS.get((feature, layout)):
        with pytest.raises(InputError, match=reason):
            FEATURES[feature](RIGS[layout])
        return
    model = FEATURES[feature](RIGS[layout])
    assert model.description == DESCRIPTIONS[layout]

    model.save(tmp_path / "model.json")
    loaded = ccpipe.load(tmp_path / "model.json")
    runs = [each.simulate(T[:99], FRESH, 0.1) for each in (model, loaded)]
    assert np.array_equal(runs[0].x, runs[1].x)

    (tmp_path / "law.py").write_text(loaded.export("python"), encoding="utf-8")
    rates, run = runpy.run_path(tmp_path / "law.py")["rates"], runs[0]
    state, inputs = run.states[-1], [run.force[-1]]
    expected = model.full_rhs(FRESH)(run.t[-1], state)
    if model.drive == "imposed" and not model.is_one_mass:
        # That code takes the first position and its rates, and gives the other coordinates'.
        state, expected = state[2:], expected[2:]
        inputs = [np.ravel(each[-1])[0] for each in (run.x, run.v, run.a)]
    assert rates(state, *inputs) == pytest.approx(expected, rel=1e-6, abs=1e-7)
    assert all(loaded.export(each) for each in ("c", "matlab", "latex", "csv"))
