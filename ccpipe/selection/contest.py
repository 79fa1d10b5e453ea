"""Fit each family by each method, the likeliest first, so that the rest can start from it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.noise import FEWEST
from ccpipe.progress import Progress, part_of, silent
from ccpipe.records.record import Record
from ccpipe.selection.contender import NEAR, Contender, contender, ranked
from ccpipe.selection.options import pose
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.widening import goes_further


@dataclass
class Contest:
    records: Sequence[Record]
    derived: Sequence[Record]
    settings: FitSettings
    failed: list[tuple[FitSettings, Exception]] = field(default_factory=list)

    opening: Contender | None = None
    """The first option's rough fit, if it has been made."""

    def open(self, progress: Progress) -> Contender | None:
        first = self.settings.options()[0]
        self.opening = self._begun(first, None, part_of(progress, 0, 1, _label(first)))
        return self.opening

    def run(self, progress: Progress) -> list[Contender]:
        """The best first."""
        options, reach = self.settings.options(), self.settings.reach
        firsts = [option for option in options if option.method == options[0].method]
        plain = self._entered(firsts, [], part_of(progress, 0, 0.4))
        wide = plain[0].widened(reach, part_of(progress, 0.4, 0.65)) if plain else None
        progress("Fitting the noise", 0.65)
        if reach.needs_memory:
            return self._or_failure([wide.coloured()] if wide else [])
        if wide and wide.drifts:  # Memory would undo a drift, as a spring that is not there.
            wide = None
        # No curve makes up for memory that halves the misfit, and leaves more than a pattern.
        halves = wide and wide.fit.misfit < plain[0].fit.misfit / 2
        settled = bool(wide and halves and wide.fit.noise.samples > FEWEST)
        if plain and not settled:
            plain[0] = plain[0].coloured()
        if wide and not goes_further((wide := wide.coloured()).fit, plain[0].fit):
            wide, settled = None, False
        settled |= bool(plain and plain[0].fit.is_close_enough)
        rest = [each for each in options[len(firsts) :] if each.is_plain or not settled]
        entered = self._entered(rest, plain, part_of(progress, 0.7, 1))
        return _least_adrift(self._or_failure(ranked([*entered, wide]) if wide else entered))

    def _with_second_chance(self, entered: list[Contender]) -> list[Contender]:
        """A later leader may owe its lead to an instrument, so a simpler one starts from it too."""
        leader = entered[0]
        simpler = [each for each in entered if each.library and each.handicap < leader.handicap]
        if not (simpler and leader.library) or leader.balances or leader.fit.misfit > NEAR:
            return entered
        old = simpler[0]
        new = contender(pose(self.records, self.derived, old.option), old.option, silent, leader)
        return ranked([ranked([old, new])[0] if each is old else each for each in entered])

    def _entered(
        self, options: Sequence[FitSettings], before: Sequence[Contender], progress: Progress
    ) -> list[Contender]:
        entered = list(before)
        for number, option in enumerate(options):
            exact = any(each.library and each.estimate.exact for each in entered)
            if exact and not option.is_plain:
                continue
            label = _label(option)
            advance = part_of(progress, number / len(options), (number + 1) / len(options), label)
            advance(label, 0.0)
            opened = self.opening if self.opening and self.opening.option == option else None
            if found := opened or self._begun(option, next(iter(entered), None), advance):
                with self._noting_failure(option):
                    entered.append(found.refined())
        return self._with_second_chance(ranked(entered)) if entered else []

    def _begun(
        self, option: FitSettings, source: Contender | None, progress: Progress
    ) -> Contender | None:
        if all(option != each for each, _ in self.failed):
            problem = pose(self.records, self.derived, option)
            simulate = self.settings.reach.needs_memory
            with self._noting_failure(option):
                return contender(problem, option, progress, source, simulate)
        return None

    @contextmanager
    def _noting_failure(self, option: FitSettings) -> Iterator[None]:
        try:
            yield
        except (InputError, np.linalg.LinAlgError) as failure:
            self.failed.append((option, failure))

    def _or_failure(self, entered: list[Contender]) -> list[Contender]:
        if not entered:
            cause = self.failed[0][1] if self.failed else "No element with memory could be fitted."
            raise InputError(str(cause))
        return entered


def _least_adrift(field: list[Contender]) -> list[Contender]:
    """A drift is worth too few samples to pay for any curve, yet it spoils every long run."""
    if not field[0].drifts:
        return field
    closest = min((each for each in field if each.library), key=lambda each: each.fit.misfit)
    halves = closest.fit.misfit < field[0].fit.misfit / 2
    return sorted(field, key=lambda each: not (halves and each is closest))


def _label(option: FitSettings) -> str:
    return f"Trying {option.method.method}, {option.family} family"
