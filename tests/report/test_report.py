"""What is said and drawn of a fit. `test_browser` opens the page itself."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import ccpipe
from ccpipe.model.curve import Curve
from ccpipe.model.law import Law
from ccpipe.preparation.warning import FitWarning
from ccpipe.report import facts, thinning, web
from ccpipe.report.console import describe_fit
from ccpipe.report.dimensions import FORCE, parameter_dimensions
from ccpipe.report.labels import Labels
from ccpipe.report.origin import from_command, from_python
from ccpipe.report.outputs import curves_csv
from ccpipe.report.page import render_page
from ccpipe.report.text import describe_curves, measurement
from tests.fits import HOSTILE, SI, fit_of, hostile_fit, rig
from tests.helpers import coulomb, line, model_of


def page_of(fit):
    return render_page(fit, from_python(fit.model)).replace(web.library(), "")


def lines_of(axes):
    return {each.get_label(): each.get_xydata().T for each in axes.lines}


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.201349, 0.00214, ("0.2013", "0.0021")),
        (-95.1089, 1.26, ("−95.1", "1.3")),
        (56983.2, 412.0, ("56980", "410")),
        (3.14159e-9, 2e-12, ("3.1416e-9", "2.0e-12")),
        (1.5, 1e-15, ("1.5000000", "1.0e-15")),
        (1.5, np.inf, ("1.5", "∞")),
        (1.5, None, ("1.5", "")),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, shown):
    assert measurement(value, error) == shown


@pytest.mark.parametrize(
    ("formula", "variable", "units"),
    [
        ("c * v + c2 * v * abs(v)", "v", {"c": "N·s/m", "c2": "N·s²/m²"}),
        ("k3 * (x - x0)^3 + ks * max(x - xs, 0)", "x",
         {"k3": "N/m³", "x0": "m", "ks": "N/m", "xs": "m"}),
        ("ks * sin((x - x0) / L)", "x", {"ks": "N", "x0": "m", "L": "m"}),
        ("(Fc + Fs * exp(-(v / vs)^2)) * tanh(a * v)", "v",
         {"Fc": "N", "Fs": "N", "vs": "m/s", "a": "s/m"}),
        ("Fp if v > 0 else -Fn", "v", {"Fp": "N", "Fn": "N"}),
        ("b * log(1 + abs(v) / vf) * sign(v)", "v", {"b": "N", "vf": "m/s"}),
        ("Fp * sign(v) * abs(v / 0.35)^p", "v", {"Fp": "N", "p": ""}),
        ("up * min(max((x - at) / 0.002, -1), 1)", "x", {"up": "N", "at": "m"}),
        ("c * sign(v) * abs(v)^n", "v", {"c": None, "n": ""}),
    ],
)  # fmt: skip
def test_a_parameters_unit_follows_from_the_formula(formula, variable, units):
    found = parameter_dimensions(Law(formula, variable, dict.fromkeys(units, 1.0), (0, 1)), FORCE)
    assert {name: found.get(name) and Labels(SI).unit(found[name]) for name in units} == units


def test_a_law_prints_as_it_would_be_written():
    law = Law("c2*v*abs(v) - v0*v^3 + 1e-09*v", "v", {"c2": 1, "v0": 1}, (-1, 1), offset=-0.25)
    model = rig().with_curves({"damping": Curve(law)})
    assert describe_curves(model) == {
        "damping(ẋ)": "c2·ẋ·|ẋ| − v0·ẋ³ + 1e-09·ẋ − 0.25",
        "restoring(x)": "k·(x − x0) + k3·(x − x0)³",
    }


def test_a_laws_fixed_numbers_are_shortened():
    formula = "F0 * 1 + Fn * abs((x - x0) / 0.123456789012)^n"
    law = Law(formula, "x", dict.fromkeys(["F0", "Fn", "x0", "n"], 1.0), (-1, 1))
    described = describe_curves(rig().with_curves({"restoring": Curve(law)}))
    assert described["restoring(x)"] == "F0 + Fn·|(x − x0)/0.123457|^n"


def test_the_terminal_gives_each_parameter_its_error_and_unit():
    lines = [" ".join(line.split()) for line in describe_fit(fit_of(rig())).splitlines()]
    assert {"m = 2.000 ± 0.011 kg", "c = 0.2013 ± 0.0021 N·s/m", "Fc = 0.05 N"} < set(lines)
    assert "Units: t in s, x in m, F in N." in lines
    assert {"natural frequency 2 rad/s (0.31831 Hz)", "equilibrium 0.25 m"} < set(lines)


def test_a_unit_that_is_not_known_is_not_made_up():
    units = {each.name: each.unit for each in facts.parameters(fit_of(rig({"x": "mm"})))}
    assert units == {"m": "", "c": "", "Fc": "", "k": "", "x0": "mm", "k3": ""}


def test_a_free_decay_is_per_unit_mass_wherever_it_is_shown():
    fit = fit_of(rig({"a": "m/s^2"}), measured="a")
    fit = replace(fit, warnings=[FitWarning("free_decay", "No force.")])
    units = {each.name: each.unit for each in facts.parameters(fit)}
    assert units == {"c": "1/s", "Fc": "m/s²", "k": "1/s²", "x0": "m", "k3": "1/(m²·s²)"}
    for text in (describe_fit(fit), page_of(fit), fit._repr_html_()):
        assert facts.PER_UNIT_MASS["free_decay"] in text and "restoring(x) = 0" in text


def test_a_constant_force_stays_in_the_equation_of_a_decay():
    fit = replace(fit_of(rig()), warnings=[FitWarning("free_decay", "No force.")])
    loaded = replace(fit.samples, force=np.full(len(fit.samples), -1.7))
    assert facts.equations(replace(fit, samples=loaded))[0].endswith("restoring(x) = −1.7")


def test_a_large_error_beside_a_good_verdict_is_explained_under_chaos():
    fit = replace(fit_of(rig()), nrmse=1.3, warnings=[FitWarning("chaotic", "Short runs.")])
    assert "1.3 (chaos spoils any long run)" in describe_fit(fit)
    assert "only for a while" in page_of(fit)


def test_the_table_of_curves_holds_the_bands_that_there_are():
    table = np.genfromtxt(curves_csv(rig()).splitlines(), delimiter=",", names=True)
    assert table.dtype.names == ("v", "damping", "x", "restoring", "damping_low", "damping_high")
    assert table["damping_high"] - table["damping"] == pytest.approx(0.02 + 0.02 * abs(table["v"]))
    assert table["damping_low"] + table["damping_high"] == pytest.approx(2 * table["damping"])


def test_thinning_keeps_each_spike_at_its_time_and_each_gap():
    t, values = np.arange(100_003.0), np.zeros(100_003)
    values[[777, 100_002]], values[5000:9000] = (3, -2), np.nan
    times, kept = thinning.extremes(t, values, 500)
    assert times.size <= 500 and (np.diff(times) > 0).all()
    assert (times[np.nanargmax(kept)], times[np.nanargmin(kept)]) == (777, 100_002)
    assert np.isnan(kept[(times > 5500) & (times < 8500)]).all()


@pytest.mark.parametrize("turns", [3, 2000])
def test_a_thinned_orbit_is_never_cut_across(turns):
    angle = np.linspace(0, 2 * np.pi * turns, 500_000)
    x, y = thinning.path(np.cos(angle), np.sin(angle), (2, 2), 3000)
    assert 1000 < x.size <= 3000
    assert np.nanmax(np.hypot(np.diff(x), np.diff(y))) < 0.1


def test_a_million_samples_add_less_than_a_megabyte():
    assert len(page_of(fit_of(rig(), samples=1_000_000))) < 1e6


def test_of_many_records_the_worst_are_drawn():
    fit = fit_of(rig(), samples=8000)
    many = replace(
        fit,
        records=[replace(fit.records[0], name=f"run {n}") for n in range(40)],
        replays=[replace(fit.replays[0], nrmse=n / 100) for n in range(40)],
        held_out=fit.held_out * 40,
    )
    page = page_of(many)
    assert "<b>run 39</b>" in page and "<b>run 15</b>" not in page
    assert page.count("<details open>") == 1 and len(page) < 1.5e6


def test_a_model_with_no_spring_is_reported_without_a_resonance():
    page = page_of(fit_of(model_of(coulomb(0.1, 0.5), line(0, 0))))
    assert "does not swing" in page and 'id="response"' not in page


def test_the_command_is_quoted_for_a_shell():
    arguments = ["identify", HOSTILE, "--out", "my fit"]
    assert shlex.split(from_command(arguments).code) == ["ccpipe", *arguments]


def test_a_name_that_is_not_text_does_not_stop_the_report(tmp_path):
    ccpipe.write_report(fit_of(rig(), name="caf\udce9.csv"), tmp_path / "page.html")
    assert "<h1>caf?.csv</h1>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_notebook_shows_the_verdict_the_law_and_the_warnings_as_text():
    card = hostile_fit()._repr_html_()
    assert "Verdict: good" in card and "c·ẋ + Fc·sign(ẋ)" in card and "has a gap" in card
    assert "<script" not in card and "<b>&#34;" not in card


def test_curves_are_plotted_on_the_given_axes_with_their_band():
    fit, given = fit_of(rig()), Figure().subplots(1, 2)
    damping, restoring = ccpipe.plot_curves(fit, given)
    assert [damping, restoring] == list(given)
    x, force = lines_of(restoring)["model"]
    assert force == pytest.approx(8 * (x - 0.25) + 6 * (x - 0.25) ** 3)
    assert (damping.get_xlabel(), damping.get_ylabel()) == ("ẋ (m/s)", "damping (N)")
    assert [len(each.collections) for each in given] == [1, 0]


@pytest.mark.parametrize(("measured", "label"), [("x", "x (m)"), ("a", "ẍ (m/s²)")])
def test_a_run_is_plotted_in_the_signal_that_was_measured(measured, label):
    fit = fit_of(rig(), measured=measured)
    above, below = ccpipe.plot_run(fit, Figure().subplots(2))
    (_, residual), *_ = lines_of(below).values()
    assert above.get_ylabel() == label
    assert np.std(residual) == pytest.approx(fit.replays[0].rmse, rel=0.05)


def test_one_axes_gets_the_first_chart():
    model = model_of(line(0, 0.2), line(0, 4))
    (axes,) = ccpipe.plot_forced_response(model, Figure().subplots(), force=0.1)
    assert np.nanmax(lines_of(axes)["F = 0.1"][1]) == pytest.approx(0.25, rel=0.01)
    (axes,) = ccpipe.plot_backbone(model, Figure().subplots())
    assert np.nanmean(lines_of(axes)["model"][1]) == pytest.approx(2)


@pytest.mark.parametrize(
    "plot", [name for name in dir(ccpipe) if name.startswith("plot_") and name != "plot_plan"]
)
def test_a_unit_with_dollars_is_drawn_as_it_is(plot):
    figure = Figure()
    axes, *_ = getattr(ccpipe, plot)(hostile_fit(), figure.subplots(2))
    figure.draw_without_rendering()  # As mathematics, the label would not parse.
    assert HOSTILE in axes.get_xlabel()


def test_a_plot_of_the_records_asks_for_a_fit():
    with pytest.raises(ccpipe.InputError, match="needs the Fit"):
        ccpipe.plot_run(rig())
