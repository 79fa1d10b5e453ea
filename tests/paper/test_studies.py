import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import ccpipe
from ccpipe.model.terms import FAMILIES
from ccpipe.paper.studies.curve_errors import curve_errors, separation
from ccpipe.paper.studies.families import choose_family
from ccpipe.paper.studies.generate import generate
from ccpipe.paper.studies.published import as_markdown, compare
from ccpipe.paper.studies.recipe import Noise, Recipe
from ccpipe.paper.studies.summary import summarise
from ccpipe.paper.studies.unconstrained import score_unconstrained
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.paper.systems.excitation import Tones
from ccpipe.paper.systems.system import System
from ccpipe.paper.systems.truth import true_record
from ccpipe.preparation.samples import Samples
from ccpipe.regression.settings import SindySettings
from ccpipe.selection.settings import FitSettings
from ccpipe.tables import to_csv
from tests.helpers import SWEEP, T, catalogue_record

LINEAR_DAMPING = {"duffing", "impact", "duffing_damper", "pendulum", "piecewise_spring"}
JUMPING_SPRING = {"piecewise_1", "piecewise_2"}
"""A network rounds these jumps off. Its error runs up to 0.017 of the span with the seed."""


def recipe(name="van_der_pol", purpose="training", **changes):
    entry = catalogue()[name]
    given = {"system": entry.system, "excitation": getattr(entry, purpose), "samples": 500}
    given |= {"name": name, "seed": 0, "number": 0, "purpose": purpose, "duration": 40}
    return Recipe(**given | changes)


def test_the_catalogue_has_the_papers_twenty_systems():
    sources = pd.Series([entry.source for entry in catalogue().values()]).value_counts()
    assert sources.to_dict() == {"main": 2, "appendix_d": 3, "appendix_e": 6, "tables": 9}


@pytest.mark.parametrize("name", catalogue())
def test_networks_find_each_catalogue_systems_curves_and_family(name):
    system, training = catalogue()[name].system, catalogue_record(name)
    settings = FitSettings(method="nn", mass=1, gauge="restoring")
    choice = choose_family([training], [catalogue_record(name, "validation")], settings)
    if name == "piecewise_spring":
        # Both families predict it, but the jump keeps the worse from being called indistinct.
        # Their ratio, 1.4 to 9 with the seed, then decides the answer.
        assert max(choice.nrmse.values()) < 0.01 and choice.answer in ("both", system.family)
    else:
        assert choice.answer == ("both" if name in LINEAR_DAMPING else system.family)
    errors = curve_errors(choice.models[system.family], system, Samples.of([training]))
    limit = 0.03 if name in JUMPING_SPRING else 0.01
    assert [row["median_over_span"] < limit for row in errors] == [True, True]


def test_a_system_of_neither_family_is_called_so():
    def record(force):
        def rates(t, state):
            x, v = state
            return v, force(t) - x - 2 * (x**2 - 1) * v - 1.5 * v**3

        x, v = solve_ivp(rates, (0, 40), [0.5, 0], t_eval=T, rtol=1e-9, atol=1e-9).y
        return ccpipe.Record(t=T, x=x, v=v, a=rates(T, (x, v))[1], force=force(T))

    settings = FitSettings(method="poly", mass=1, edges={"kind": "linear"})
    assert choose_family([record(SWEEP)], [record(np.cos)], settings).answer == "neither"


def test_a_creep_to_rest_cannot_separate_the_curves_but_a_sweep_can():
    system = System(family="position", damping="3 + x^2", restoring="x")
    creep, sweep = (true_record(system, T, force, 1.0, -0.27) for force in (Tones(()), SWEEP))
    bad, good = (separation(Samples.of([each]), FAMILIES["position"]) for each in (creep, sweep))
    assert bad < 0.01 < good / 10


def test_draws_follow_the_seed_and_stay_in_range():
    system = catalogue()["van_der_pol"].system.model_copy(
        update={"parameters": {"mu": (1, 2), "k": 1}}
    )

    def mu(**changes):
        return generate(recipe(system=system, samples=30, duration=1, **changes)).system.parameters[
            "mu"
        ]

    assert mu() == mu(purpose="validation")
    draws = {mu(), mu(number=1), mu(seed=1)}
    assert len(draws) == 3 and all(1 <= each <= 2 for each in draws)


def test_noise_has_the_ratio_asked_for_and_derivatives_can_be_withheld():
    clean = catalogue_record("van_der_pol")
    noise = Noise(position=40, force=20)
    (noisy,) = generate(recipe(noise=noise, exact_derivatives=False)).records
    assert np.std(noisy.x - clean.x) / np.std(clean.x) == pytest.approx(0.01, rel=0.1)
    assert np.std(noisy.force - clean.force) / np.std(clean.force) == pytest.approx(0.1, rel=0.1)
    assert noisy.v is None and noisy.a is None


@pytest.mark.parametrize(("name", "status"), [("van_der_pol", "ok"), ("stick_slip", "diverged")])
def test_unconstrained_sindy_finds_van_der_pol_and_diverges_on_stick_slip(name, status):
    samples, validation = Samples.of([catalogue_record(name)]), generate(recipe(name, "validation"))
    (row,) = score_unconstrained(samples, validation, SindySettings())
    assert (row["status"], row["rmse"] < 1e-6) == (status, status == "ok")


def test_a_summary_counts_unfinished_runs_as_infinitely_wrong():
    scores = {
        "method": "poly",
        "rmse": [1, 2, 3, np.inf, np.inf],
        "status": ["ok", "ok", "ok", "diverged", "step_limit"],
        "inside": [True, True, False, False, False],
    }
    (row,) = summarise(pd.DataFrame(scores)).itertuples(index=False)
    assert tuple(row) == ("poly", 5, np.inf, 2, 2, 3, np.inf, 1, 1, 0.4)


def test_the_comparison_takes_our_figure_from_the_matching_rows():
    row = {"quantity": "RMSE", "published": 3e-3, "column": "rmse", "reason": "luck"}
    rows = [row | {"where": {"method": method}} for method in ("nn", "absent")]
    published = {"reasons": {"luck": "Seeds."}, "figures": [{"table": "a.csv", "rows": rows}]}
    table = pd.DataFrame({"method": ["nn", "poly"], "rmse": ["0.0021", "9"]})
    page = as_markdown(list(compare(published, {"a.csv": table})))
    assert page.splitlines()[2:] == ["| RMSE | 3.0e-3 | 2.1e-3 | 1 |", "", "1. Seeds."]


def test_text_stays_text_in_a_spreadsheet():
    assert to_csv({"=name": ["=1+1", "a,b"], "x": [-1.5, 2]}) == "'=name,x\n'=1+1,-1.5\n\"a,b\",2\n"
