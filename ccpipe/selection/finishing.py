"""From the best structure on an excerpt to its fit on as many samples as a fit takes."""

from ccpipe.deadline import out_of_time
from ccpipe.estimation.horizon import LOST, lengthen
from ccpipe.estimation.objective import EquationError
from ccpipe.estimation.shooting import shooting
from ccpipe.preparation.excerpt import excerpt
from ccpipe.selection.colouring import with_sound_colour
from ccpipe.selection.growth import carried_over, readied
from ccpipe.selection.library import Library
from ccpipe.selection.score import Scored, polish, settle
from ccpipe.selection.search import search
from ccpipe.selection.starting import (
    FITTED,
    SEARCHED,
    fit_equation,
)

SEARCHED_AGAIN = 4 * SEARCHED
"""The most samples in the second search when the residual is not white. More would only repeat
the same discrepancy."""


def extend(library: Library, found: Scored) -> Scored:
    """Search once more, in what the excerpt left out. Dense samples would add nothing to that."""
    problem, structure = library.problem, found.estimate.structure
    if isinstance(found.estimate.objective, EquationError):
        best = search(settle(fit_equation(structure, problem.samples, FITTED)), library.offers)
        return polish(best.estimate)
    most = FITTED if found.is_white else SEARCHED_AGAIN
    if not library.sprung or (more := _on_more_samples(library, found, most, SEARCHED)) is found:
        return found
    return more if more.is_white else search(more, library.offers, detours=0)


def finish(library: Library, found: Scored) -> Scored:
    """The same structure, fitted closely to as many samples as a fit takes."""
    if isinstance(found.estimate.objective, EquationError):
        return found
    estimate = _on_more_samples(library, found, FITTED, FITTED).estimate
    return polish(shooting(estimate).reweighted(estimate))


def _on_more_samples(library: Library, found: Scored, most: int, enough: int) -> Scored:
    records, motions = excerpt(library.problem.records, library.problem.derived, most, enough)
    if out_of_time() or sum(map(len, records)) <= found.estimate.residual.size:
        return found
    more = readied(library, settle(carried_over(found.estimate, records, motions, found.misfit)))
    if more.misfit > found.misfit + LOST:
        return found
    if not found.estimate.colour:
        return more
    return with_sound_colour(settle(lengthen(more.estimate)))
