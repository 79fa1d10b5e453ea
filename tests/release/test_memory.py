"""Calls of the release that know only x and ẋ keep running on a model with memory, and warn."""

import runpy

import pytest
import sympy

from tests.rigs import model_with

MODEL = model_with("bouc_wen")
WITHOUT_MEMORY = -0.2 * 0.5 - (0.3 - 0.05)


def test_rhs_and_internal_force_name_the_call_for_the_whole_state():
    with pytest.warns(UserWarning, match="full_rhs"):
        assert MODEL.rhs()(0, (0.3, 0.5)) == pytest.approx([0.5, WITHOUT_MEMORY])
    with pytest.warns(UserWarning, match="motion=x"):
        assert MODEL.internal_force(0.3, 0.5) == pytest.approx(-WITHOUT_MEMORY)
    assert MODEL.full_rhs()(0, (0.3, 0.5, 0.1))[1] == pytest.approx(WITHOUT_MEMORY - 0.1)


def test_the_exports_keep_their_functions(tmp_path):
    (tmp_path / "law.py").write_text(MODEL.export("python"), encoding="utf-8")
    with pytest.warns(UserWarning, match="Use rates"):
        assert runpy.run_path(tmp_path / "law.py")["rhs"](0, (0.3, 0.5))[1] == pytest.approx(
            WITHOUT_MEMORY
        )
    law = MODEL.to_sympy()
    with pytest.warns(UserWarning, match="rates"):
        acceleration = sympy.lambdify([law.x, law.v, law.force], law.acceleration)
    assert acceleration(0.3, 0.5, 0) == pytest.approx(WITHOUT_MEMORY)
    with pytest.warns(UserWarning, match="lookup table"):
        assert MODEL.export("csv").startswith("damping_v,damping,restoring_x,restoring\n")
