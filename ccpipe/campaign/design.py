"""The next test: the drive, or the release, that best narrows the bands within a rig's limits."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.modes import natural_frequency
from ccpipe.arrays import Array, squeezed
from ccpipe.campaign.drives import SIZE, Drives
from ccpipe.campaign.forecast import TOLERANCE, Forecast, Outcome, Widths
from ccpipe.campaign.trial import Rig, Test
from ccpipe.errors import InputError
from ccpipe.model.curve import Band, Range
from ccpipe.model.model import Model
from ccpipe.model.terms import Term
from ccpipe.progress import Progress
from ccpipe.selection.rivals import NEARLY

TRIALS = 160
MOST_SAMPLES, MOST_SEARCHED = 10_000_000, 4000
RIVALRY = 0.3
"""What it is worth to part every rival from the model, as a share of the bands' width."""
GENTLENESS = 0.7
"""The power of the peak force that counts against a drive. A strong one off the resonance is unsafe
if the resonance is not where the model has it."""
STEEPNESS = 2.0
"""The power of the swing by which bands narrow: 1 for a linear law, and 3 for a cubic."""
SURPRISE = 0.3
"""About the share of the unseen laws that show in a test twice as wide as any before."""
HEADROOM = 0.97
AMPLE = 1e3
"""A force that is surely too large, over that which swings the bare mass through its travel."""


@dataclass(frozen=True, eq=False)
class Plan:
    t: Array
    force: Array
    """Zero throughout, for a free decay."""
    release: float | None
    """For a free decay, the position to let go from."""
    x: Array
    """The motion that the model expects. With several sensors, it has a column for each."""
    limits: Range
    """Of the first sensor's position."""
    bands_now: Mapping[str, Band]
    bands: Mapping[str, Band]
    """Each curve's 95% band after a fit to the records and this test together."""
    gain: float
    """How many times narrower the bands will be."""
    gain_over_sweep: float | None
    """The same, against a plain sweep with the same peak force and duration."""
    rivals: Mapping[str, float]
    """For each near rival, the χ² by which the test should part it from the model."""
    notes: list[str]


def design(
    model: Model,
    duration: float,
    rate: float,
    max_force: float | None,
    max_position: float,
    over: float,
    progress: Progress,
) -> Plan:
    """`max_position` and `over` are distances from the equilibrium."""
    if not 30 <= duration * rate <= MOST_SAMPLES:
        raise InputError(f"The test needs 30 to {MOST_SAMPLES:,} samples, not {duration * rate:g}.")
    assert model.uncertainty
    rig, frequency = Rig.of(model, TOLERANCE), natural_frequency(model) or 1 / model.time_scale
    forecast = Forecast(rig, model.uncertainty, _wanted(rig, over, frequency), 1 / rate)
    drives, t = Drives(duration, frequency, rate), np.arange(int(duration * rate + 1e-9) + 1) / rate
    # The search runs on fewer samples, which hold the same information in proportion.
    enough = int(np.clip(2 * duration * drives.highest, 200, MOST_SEARCHED))
    coarse, rigs = np.linspace(0, t[-1], min(enough, t.size)), forecast.possible_rigs(max_position)

    def within(test: Test, steps: int) -> Test:
        def share(trial: Test) -> float:
            return max(each.travel(trial, rig.at_rest) for each in rigs) / max_position

        return _within(test, share, steps)

    def loss(test: Test) -> float:
        bands, wider, separations = forecast.outcome(test)
        effort = GENTLENESS * np.log(np.abs(test.force).max() or 1.0)
        effort += STEEPNESS * forecast.shortfall(test)
        close = np.mean(np.exp(-np.array(separations or [np.inf]) / (2 * NEARLY)))
        return float(
            np.log(forecast.width(bands) * forecast.width(wider)) / 2 + RIVALRY * close + effort
        )

    sweep = None
    if max_force is None:
        releases = (within(Test(t, 0 * t, side * max_position), 20) for side in (1, -1))
        test = min(releases, key=loss)
    else:
        # A limit far past any force that the travel allows would only overflow the first trials.
        fastest = max(drives.highest, frequency)
        max_force = min(max_force, AMPLE * _inertia(model) * fastest**2 * max_position)
        point = _searched(
            lambda p: loss(within(Test(coarse, max_force * drives.at(p, coarse)), 5)),
            drives.first_points(_swinging(model, max_position, frequency)),
            progress,
        )
        force = drives.at(point, t)
        test = within(Test(t, max_force * force / np.abs(force).max()), 20)
        sweep = forecast.outcome(Test(t, np.abs(test.force).max() * drives.plain_sweep(t)))
    plan = _plan(forecast, test, max_position, over, sweep)
    if not np.isfinite([plan.gain, plan.gain_over_sweep or 1]).all():
        raise InputError(
            "The model has no finite response at these limits, which are far past its records. "
            "Lower --max-position, --over or --max-force."
        )
    return plan


def _swinging(model: Model, amplitude: float, small: float) -> float:
    """The frequency of a swing that wide. A hardening rig's is above that of `small` swings."""
    with suppress(InputError):
        if model.is_one_mass and (found := backbone(model, amplitude).frequency[0]) > 0:
            return float(found)
    return small


def _wanted(rig: Rig, over: float, frequency: float) -> dict[Term, Range]:
    """The range of each curve in a swing of that amplitude."""
    model = rig.model
    if model.is_one_mass:
        rest, speed = float(rig.at_rest[0]), over * _swinging(model, over, frequency)
        spans = {"x": Range(rest - over, rest + over), "v": Range(-speed, speed)}
        return {term: spans[term.argument] for term in model.terms}
    # Each link of several moves in its own way, and so keeps its share of the records' motion.
    spans = {term.curve: model.training_range(term) for term in model.terms}
    reach = over / rig.recorded_travel * np.array([-0.5, 0.5])
    return {t: Range.of(spans[t.curve].middle + reach * spans[t.curve].width) for t in model.terms}


def _inertia(model: Model) -> float:
    """The force for a unit of the quickest rate that it acts on, as that of a position's rate."""
    linear = Linearisation(model)
    load = np.abs(linear.load)
    load[linear.positions] /= model.time_scale
    return 1 / load.max() if load.any() else np.inf


def _within(test: Test, share: Callable[[Test], float], steps: int) -> Test:
    """Weakened until it takes nearly the whole travel, and no more. A jump makes that uneven."""
    best, safe, unsafe, scale = None, 0.0, 1.0, 1.0
    for _ in range(steps):
        trial = test.scaled(scale)
        if (taken := share(trial)) > 1:
            unsafe = scale
        elif scale == 1 or taken > HEADROOM**2:
            return trial
        else:
            best, safe = trial, scale
        scale *= HEADROOM / taken
        scale = scale if safe < scale < unsafe else (safe + unsafe) / 2
    scale = min(scale, unsafe / 2)
    return best or test.scaled(scale)


def _searched(loss: Callable[[Array], float], firsts: list[Array], progress: Progress) -> Array:
    """A (1+1) evolution strategy. The loss has kinks where a limit binds, and many valleys."""
    rng = np.random.default_rng(0)
    least, best = min(((loss(each), each) for each in firsts), key=lambda pair: pair[0])
    for trial in range(TRIALS):
        progress("Designing the drive", trial / TRIALS)
        size, moved = 0.35 * 0.25 ** (trial / TRIALS), rng.random(SIZE) < 0.25
        point = np.clip(best + size * moved * rng.normal(size=SIZE), 0, 1)
        if moved.any() and (found := loss(point)) < least:
            least, best = found, point
    return best


def _plan(forecast: Forecast, test: Test, limit: float, over: float, sweep: Outcome | None) -> Plan:
    model, outcome = forecast.model, forecast.outcome(test)
    rig, notes = forecast.rig, []
    travel, rest = rig.travel(test, rig.at_rest), float(rig.at_rest[0])
    past = forecast.doublings(travel)

    def expected(own: Outcome) -> Widths:
        share = SURPRISE * min(past, 1.0)
        return {t: each ** (1 - share) * own.wider[t] ** share for t, each in own.bands.items()}

    def of_curves(widths: Widths) -> dict[str, Band]:
        return {name: Band(z, widths[name]) for name, z in forecast.grids.items() if name in widths}

    bands = expected(outcome)
    if past:
        notes.append(
            f"The test swings {2**past:.2g} times as wide as any record did, where the rig may "
            f"differ from the model. So it keeps a margin: the model expects {travel / limit:.0%} "
            "of the travel. Watch the first swings, or step up in two tests."
        )
    if travel < 0.8 * over:
        notes.append(
            "The test does not reach the ends of the range, so the bands there trust the law."
        )
    laws = {each.law for each in model.elements}
    names = (_difference(laws, {e.law for e in rival.elements}) for rival in forecast.known.rivals)
    return Plan(
        t=test.t,
        force=test.force,
        release=None if sweep else rest + test.release,
        x=squeezed(rig.positions(test).T),
        limits=Range(rest - limit, rest + limit),
        bands_now=of_curves(forecast.now),
        bands=of_curves(bands),
        gain=forecast.width(forecast.now) / forecast.width(bands),
        gain_over_sweep=sweep and forecast.width(expected(sweep)) / forecast.width(bands),
        rivals={name: each for name, each in zip(names, outcome.separations, strict=True) if name},
        notes=notes,
    )


def _difference(ours: set[str], theirs: set[str]) -> str:
    new, old = (" and ".join(sorted(each)) for each in (theirs - ours, ours - theirs))
    return (
        f"{new} in place of {old}" if new and old else f"also {new}" if new else old and f"no {old}"
    )
