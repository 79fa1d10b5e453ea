"""The compiled sensitivities, against differences of whole runs."""

from dataclasses import replace

import numpy as np
import pytest

from ccpipe import Record
from ccpipe.estimation.objective import STARTS
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import MASS
from ccpipe.selection.library import Library
from ccpipe.selection.options import pose
from ccpipe.selection.settings import FitSettings, LawSettings
from tests.helpers import rig

LINEAR = {MASS: 2.0, "c": 0.3, "k": 1.5, "x0": 0.05}
CASES = {
    "sticking": ("velocity", {"coulomb": {"Fc": 0.6}}),
    "stiff friction": ("velocity", {"tanh_friction": {"Ft": 0.6, "vt": 0.004}}),
    "a stop": ("velocity", {"upper_stop": {"ku": 6.0, "xu": 0.4}, "cubic": {"k3": 0.4}}),
    "position": ("position", {"van_der_pol": {"c2": 0.5}, "sine": {"Fw": 0.3, "L": 0.5}}),
}


@pytest.mark.parametrize("channel", ["x", "v", "a"])
@pytest.mark.parametrize("case", CASES)
def test_the_jacobian_matches_central_differences(case, channel):
    (family, extra), truth = CASES[case], rig()[1][30:430]
    library = Library(pose([truth], [truth], FitSettings(family=family)), LawSettings())
    shapes = {proposal.shape.name: proposal.shape for proposal in library.proposals}
    structure = library.first_structure
    structure = replace(structure, parts=(*structure.parts, *(shapes[name] for name in extra)))
    structure = structure.with_values(
        LINEAR | {k: v for each in extra.values() for k, v in each.items()}
    )
    record = Record(t=truth.t, force=truth.force, **{channel: truth.channels[channel]})
    objective = replace(SimulationError.of([record], horizon=200), tolerance=1e-10)
    estimate = objective.begin(structure, [truth])

    step, structure = 1e-6, estimate.structure
    for column, unit in enumerate(step * np.eye(STARTS + structure.vector.size)):
        above, below = (
            objective.attempt(
                structure.moved(way[STARTS:]), estimate.starts + way[:STARTS]
            ).residual
            for way in (unit, -unit)
        )
        expected = (above - below) / (2 * step)
        error = estimate.linear.jacobian[:, column] - expected
        assert np.linalg.norm(error) < 0.02 * np.linalg.norm(expected)
