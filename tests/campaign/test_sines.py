"""Steady sines, one record a frequency, from the closed form of a linear rig."""

import json
from pathlib import Path

import numpy as np
import pytest

import ccpipe
from ccpipe.campaign.members import Member
from ccpipe.campaign.sines import pools_of, with_frequency_as_label
from tests.cli.test_cli import cli as cli
from tests.helpers import codes, with_noise, write_csv

T, FREQUENCIES = np.arange(150) * 0.1, (2.0, 2.9, 3.3, 4.2)


def steady(w, c, zero=0.0, **conditions):
    x = (np.exp(1j * w * T) / (8 - 0.8 * w**2 + 1j * c * w)).real
    x = with_noise(x, seed=int(100 * (w + c))) + zero
    return ccpipe.Record(t=T, x=x, force=np.cos(w * T), conditions=conditions)


def numbers(model):
    found = {name: value for each in model.elements for name, value in each.parameters.items()}
    return model.mass, found["c"], found["k"]


def test_they_make_one_fit_though_each_has_a_zero_of_its_own():
    fit = ccpipe.identify([steady(w, 0.3, zero=w / 30) for w in FREQUENCIES], method="law")
    assert numbers(fit.model) == pytest.approx((0.8, 0.3, 8), rel=0.01)
    assert fit.verdict == "good" and fit.nrmse < 0.02


@pytest.mark.parametrize("gap", [(30, 40), (60, 69), (100, 112)])
def test_one_with_a_gap_in_its_times_is_pooled_with_the_rest(gap):
    runs = [steady(w, 0.3) for w in FREQUENCIES]
    runs[2] = runs[2][~np.isin(np.arange(T.size), range(*gap))]
    members = [Member(str(n), records=[each]) for n, each in enumerate(runs)]
    assert pools_of(members) == [members]


def test_they_make_one_campaign_in_which_their_frequency_is_no_condition():
    runs = [
        steady(w, 0.2 + current, current=current, rpm=w * 9.55)
        for current in (0.1, 0.2, 0.4)
        for w in FREQUENCIES
    ]
    fit = ccpipe.identify(runs)
    assert [each.name for each in fit.model.conditions] == ["current"]
    assert numbers(fit.model.at(current=0.3)) == pytest.approx((0.8, 0.5, 8), rel=0.02)
    assert fit.verdict == "good" and "runs_disagree" not in codes(fit)
    assert [row["rpm"] for row in fit.runs] == [each.conditions["rpm"] for each in runs]


def test_sines_close_about_a_sharp_resonance_are_pooled():
    t = np.arange(4000) / 200
    drives = {hz: np.cos(2 * np.pi * hz * t) for hz in (9.8, 9.9, 10.0, 10.1, 10.2)}
    runs = [ccpipe.Record(t, u, u, conditions={"hz": hz, "load": 3}) for hz, u in drives.items()]
    members = with_frequency_as_label([Member("run", records=[each]) for each in runs])
    assert pools_of(members) == [members] and members[0].records[0].conditions == {"load": 3}


@pytest.mark.slow
def test_each_file_of_a_campaign_keeps_its_row(cli):
    Path("runs").mkdir()
    for current, w in ((current, w) for current in (1, 4) for w in FREQUENCIES[:3]):
        run = steady(w, 0.2 + current / 10)
        write_csv(f"runs/{current}A_{w}.csv", "t,x,F", T, run.x, run.force)
    out = cli("identify", "runs", "--pattern", "{current}A", "--out", "all", "--json")[1]
    rows = json.loads(out)["runs"]
    assert [row["c"] for row in rows] == pytest.approx([0.3] * 3 + [0.6] * 3, rel=0.02)
    assert not any(row["disagrees"] for row in rows)


def test_a_sine_that_a_gap_cuts_in_two_keeps_its_place_in_the_pool():
    runs = [steady(w, 0.2 + amps, current=amps) for amps in (0.1, 0.2, 0.4) for w in FREQUENCIES]
    runs[1] = runs[1].with_channels({"x": np.where(abs(T - 7) < 1.5, np.nan, runs[1].x)})
    fit = ccpipe.identify(runs)
    assert len(fit.runs) == len(runs)
    assert numbers(fit.model.at(current=0.1)) == pytest.approx((0.8, 0.3, 8), rel=0.03)
