"""A mass whose elements follow further inputs, as a semi-active damper's follow its voltage.

Each input weighs a damping and a restoring curve of its own, so the search finds which laws follow
it. It acts at once or through a lag, and it may also weigh a hysteretic state.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from ccpipe.arrays import Array, rms
from ccpipe.least_squares import least_squares
from ccpipe.model.machine import Laws
from ccpipe.model.prior_odds import COMMON, RARE
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.selection.machines.form import Form
from ccpipe.selection.machines.servo import inputs_along
from ccpipe.selection.settings import FitSettings

LAGGED = "lagged_"
LAGS = (0.0, *np.geomspace(0.03, 10, 7))
"""Guesses, in radians of the motion."""
WIDTHS = (0.0, *np.geomspace(0.01, 1, 5))
"""Guesses of the travel over which the state saturates, in standard deviations. 0 is for none."""
BETTER = 0.9
"""Hysteresis is fitted if its equation leaves under this share of what curves alone do."""


class Guess(NamedTuple):
    miss: float
    lag: float
    width: float
    weights: Mapping[tuple[str, str], float]
    """By the input that it follows, if any, and by its law."""


def forms(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings
) -> Iterator[Form]:
    s, inputs = Samples.of(derived), inputs_along(records, derived)
    steps = np.concatenate([np.diff(each.t, prepend=-np.inf) for each in derived])
    pace = np.std(s.x) / np.std(s.v)
    mass = settings.mass or (1.0 if s.hides_mass else None)

    def guess(lag: float, width: float) -> Guess:
        levels = {"": np.ones(len(s))} | {
            n: _relaxed(u, steps / lag) if lag else u for n, u in inputs.items()
        }
        laws = {"viscous": s.v, "spring": s.x, "offset": levels[""]}
        travel = np.where(np.isfinite(steps), np.abs(s.v) * np.nan_to_num(steps, posinf=0), np.inf)
        laws |= (
            {"h": _relaxed(np.sign(s.v), travel / width)} if width else {"coulomb": np.sign(s.v)}
        )
        columns = {
            (n, law): level * z for (n, level), (law, z) in product(levels.items(), laws.items())
        }
        columns |= {} if mass else {("", "m"): s.a}
        table, force = np.transpose([*columns.values()]), s.force - (mass or 0.0) * s.a
        weights = least_squares(table, force)
        return Guess(
            rms(force - table @ weights), lag, width, dict(zip(columns, weights, strict=True))
        )

    widths = WIDTHS[:1] if "dahl" in settings.exclude else WIDTHS
    guesses = [guess(lag * pace, width * np.std(s.x)) for lag, width in product(LAGS, widths)]
    lagged = min(
        (each for each in guesses if each.lag and not each.width), key=lambda each: each.miss
    )
    best = min(guesses, key=lambda each: each.miss)
    hysteretic = best.miss < BETTER * min(lagged.miss, guesses[0].miss)
    at_once = next(each for each in guesses if each.width == best.width * hysteretic)
    chosen = [best if hysteretic else lagged]
    chosen += (
        [at_once] if BETTER * at_once.miss < chosen[0].miss and at_once is not chosen[0] else []
    )
    base = " - m*base_acceleration" * records[0].has_base
    for each in chosen:
        yield _form(each, list(inputs), mass, base)


def _relaxed(target: Array, decays: Array) -> Array:
    """y, where each step takes it toward the target by 1 − exp(−decay) of the way."""
    kept = np.exp(-decays)
    bands = np.array([np.ones(kept.size), -np.roll(kept, -1)])
    return solve_banded((1, 0), bands, (1 - kept) * target)


def _form(guess: Guess, inputs: Sequence[str], mass: float | None, base: str) -> Form:
    _, lag, width, weights = guess
    terms, lines, optional = ["m*x'' + damping(x') + restoring(x)"], [], {}
    guesses = {} if mass else {"m": abs(weights["", "m"])}
    laws: Laws = {}
    curves = {}
    levels = {name: LAGGED + name if lag else name for name in inputs}
    for name in ("", *inputs):
        ending = f"_by_{name}" * bool(name)
        dry = max(weights.get((name, "coulomb"), 0.0), 0.0)
        curves[f"damping{ending}"] = {"viscous": weights[name, "viscous"]} | (
            {"coulomb": dry} if dry else {}
        )
        curves[f"restoring{ending}"] = {law: weights[name, law] for law in ("spring", "offset")}
    for name, level in levels.items():
        terms.append(f"{level}*by_{name}")
        lines.append(f"by_{name} = damping_by_{name}(x') + restoring_by_{name}(x)")
        if lag:
            gap = f"{name} - {level}"
            lines += [
                f"tau_{name}*{level}' = {gap} - fall_{name}*min({gap}, 0)/(1 + fall_{name})",
                f"tau_{name} > 0",
            ]
            guesses[f"tau_{name}"], optional[f"fall_{name}"] = lag, COMMON
            laws[f"lag of {name}"] = "damper", (f"tau_{name}", f"fall_{name}")
    if width:
        strength = " + ".join(["h", *(f"h_{name}*{level}" for name, level in levels.items())])
        terms.append(f"({strength})*z")
        # A damper in series with the bristles lets them relax, as in Spencer's model.
        lines += ["width*z' = slip - abs(slip)*z", "slip = x' - creep*z", "width > 0"]
        optional["creep"] = COMMON
        followers = [f"h_{name}" for name in inputs]
        optional |= dict.fromkeys(followers, COMMON)
        guesses |= {"h": weights["", "h"], "width": width}
        laws["dahl"] = "memory", ("h", "width", *followers, "creep")
    lines = [f"{' + '.join(terms)} = force{base}", *lines, *[f"m = {mass!r}"] * bool(mass)]
    positive = ("creep", *(f"fall_{name}" for name in inputs))
    return Form("controlled", lines, guesses, RARE * bool(width), laws, optional, positive, curves)
