"""Choose the family and the method by held-out simulation."""

from collections.abc import Sequence

import numpy as np

from ccpipe.arrays import rms
from ccpipe.errors import InputError
from ccpipe.identification import methods
from ccpipe.identification.edges import fit_edges
from ccpipe.identification.fitting import Candidate, pose
from ccpipe.identification.held_out import MIN_STRETCH, hold_out, stretch_errors
from ccpipe.identification.problem import Progress
from ccpipe.identification.settings import FitSettings
from ccpipe.records.record import Record

EQUAL_WITHIN = 1.1
EXACT = 1e-6
"""Scores this close count as equal, and the simpler candidate wins."""


def select(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[FitSettings, list[Candidate]]:
    """The settings with nothing left open, and every candidate's score, the chosen one first."""
    splits = list(map(hold_out, records, derived))
    training = [part for kept, _ in splits for part in kept]
    held = [part for _, parts in splits for part in parts]
    if not held:
        raise InputError(
            f"Too few samples to choose by held-out simulation, which needs {3 * MIN_STRETCH} in a "
            "record. Record for longer, or give both --family and --method."
        )
    spread = float(np.std(np.concatenate([record.signal for record in records])))

    options, candidates, failures = settings.options(), [], []
    for number, option in enumerate(options):
        label = f"Trying {option.method.method}, {option.family} family"

        def advance(task: str, share: float, label: str = label, number: int = number) -> None:
            progress(label, (number + share) / len(options))

        advance(label, 0.0)
        try:
            problem = pose(training, option)
            model = fit_edges(methods.fit(problem, option.method, advance), problem.samples)
            score = rms(np.array(stretch_errors(model, held))) / spread
        except InputError as failure:
            failures.append(failure)
            score = np.inf
        candidates.append(Candidate(option.family, option.method.method, score))
    if len(failures) == len(options):
        raise failures[0]

    good_enough = EQUAL_WITHIN * min(candidate.nrmse for candidate in candidates) + EXACT
    chosen = next(i for i, candidate in enumerate(candidates) if candidate.nrmse <= good_enough)
    winner = candidates.pop(chosen)
    return options[chosen], [winner, *sorted(candidates, key=lambda candidate: candidate.nrmse)]
