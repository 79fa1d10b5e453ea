"""The standard errors of frequencies and damping ratios, from what a model says of its own."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.modes import modes, own_mode
from ccpipe.analysis.swings import half_cycle
from ccpipe.arrays import Array
from ccpipe.errors import DomainError, InputError
from ccpipe.model.differences import NORMAL_QUANTILE
from ccpipe.model.mode import Mode
from ccpipe.model.model import Model
from ccpipe.model.numbers import fitted_numbers, with_numbers

STEP = 0.05
"""Standard errors, over which a slope is taken."""


@lru_cache(maxsize=4)
def modes_with_errors(model: Model) -> tuple[Mode, ...]:
    def numbers(of: Model) -> Array:
        return np.array([(each.frequency, each.damping_ratio) for each in modes(of)])

    found = modes(model)
    if found and model.uncertainty:
        errors = _propagated(model, numbers)
    elif len(found) == 1 and model.is_one_mass and model.swings:
        errors = _from_bands(model, model.swings.low)[None]
    else:
        return tuple(found)
    known = np.where(np.isfinite(errors), errors, None).tolist()  # type: ignore[call-overload]
    return tuple(
        replace(mode, frequency_error=own[0], damping_ratio_error=own[1])
        for mode, own in zip(found, known, strict=True)
    )


def own_mode_with_errors(model: Model) -> Mode | None:
    own = own_mode(model)
    return next((each for each in modes_with_errors(model) if each == own), own)


def typical_errors(model: Model) -> Array | None:
    """Of the frequency and the damping ratio, over their values, in a swing of middling size.

    The records know that far better than how the damping divides between its laws.
    """
    if not (own := own_mode_with_errors(model)):
        return None
    if not (model.is_one_mass and model.swings):
        errors = np.array([own.frequency_error, own.damping_ratio_error], dtype=float)
        values = np.array([own.frequency, own.damping_ratio])
    else:
        swing = model.swings.middle

        def numbers(of: Model) -> Array:
            free = backbone(of, swing)
            return np.array([free.frequency[0], free.damping_ratio[0]])

        values = numbers(model)
        errors = _propagated(model, numbers) if model.uncertainty else _from_bands(model, swing)
    return errors / np.maximum(np.abs(values), 1e-300) if np.isfinite(errors).all() else None


def _propagated(model: Model, numbers: Callable[[Model], Array]) -> Array:
    """By the delta method, with the scatter among the law's near rivals added."""
    assert model.uncertainty
    fitted, covariance, values = fitted_numbers(model), model.uncertainty.covariance, numbers(model)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))

    def change(of: Callable[[], Model]) -> Array:
        with suppress(DomainError, InputError):
            if (other := numbers(of())).shape == values.shape:
                return np.nan_to_num(other - values)
        return 0 * values

    slopes = np.zeros((errors.size, *values.shape))
    for n, (name, value) in enumerate(fitted.items()):
        if step := STEP * min(errors[n], abs(value) or np.inf):
            slopes[n] = change(partial(with_numbers, model, {name: value + step})) / step
    variances = np.einsum("i...,ij,j...->...", slopes, covariance, slopes)
    rivals = [replace(each, swings=model.swings) for each in model.uncertainty.rivals]
    scatter = sum(change(partial(replace, each)) ** 2 for each in rivals) / (1 + len(rivals))
    return np.sqrt(np.maximum(variances, 0) + scatter)


def _from_bands(model: Model, swing: float) -> Array:
    """Each curve is taken to be off by its whole band at once, so this errs on the wide side."""
    damping, restoring = model.damping.band, model.restoring.band
    free, angle = backbone(model, swing), half_cycle(32)
    if not (damping and restoring and np.isfinite(frequency := free.frequency[0])):
        return np.full(2, np.nan)
    x, v = free.centre[0] + swing * np.cos(angle), swing * frequency * np.sin(angle)
    term = model.terms[0]
    drag = damping(term.argument_at(x, v)) * term.factor_at(v)
    forces = np.array(
        [np.mean(restoring(x) * np.abs(np.cos(angle))), np.mean(drag * np.sin(angle))]
    )
    return forces / NORMAL_QUANTILE / (model.mass * frequency * swing) / np.array([1, frequency])
