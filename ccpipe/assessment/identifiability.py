"""Warnings about what the records cannot determine, however good the fit looks."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize_scalar

from ccpipe.arrays import Array, rms
from ccpipe.assessment.validation import Validation
from ccpipe.estimation.misfit import structured
from ccpipe.model.curve import Range
from ccpipe.model.element import KNOWN
from ccpipe.model.model import Model
from ccpipe.model.rigs import mass_names
from ccpipe.model.terms import Term
from ccpipe.notices import percent
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period
from ccpipe.selection.findings import Findings

REPEATS = 0.02
"""A signal repeats if no more than this share of it does not."""
HARMONICS = 15
UNSURE = 0.25
"""A 95% interval that is this share of the mass or of a curve leaves it undetermined."""
DETERMINED = 0.2
"""The widest that a curve's 95% band may be, on the whole, in a fit that is good."""
BINS, FEWEST = 10, 5
FAINT = 0.02
"""Swings that together hold under this share of the motion's energy resolve nothing."""
PER_UNIT_MASS = FitWarning(
    "unknown_mass",
    "Only the base drives the rig, so the elements are per unit mass. Give --mass to scale them.",
)


def resolved_swings(replays: Sequence[Validation]) -> Range | None:
    """The first coordinate's amplitudes, from the smallest that is not faint to the widest."""
    amplitudes = []
    for replay in replays:
        if replay.run.status == "ok":
            x = replay.run.states[:, 0]
            x = x[np.append(True, np.diff(x) != 0)]
            amplitudes += list(np.abs(np.diff(x[1:-1][np.diff(np.sign(np.diff(x))) != 0])) / 2)
    return resolved_range(np.array(amplitudes)) if amplitudes else None


def resolved_range(amplitudes: Array) -> Range:
    energies = np.cumsum((ordered := np.sort(amplitudes)) ** 2)
    return Range.of(ordered[energies >= FAINT * energies[-1]])


def gaps_in_knowledge(
    model: Model, records: Sequence[Record], samples: Samples, findings: Findings, mass_given: bool
) -> Iterator[FitWarning]:
    if findings.confounded:
        yield FitWarning(
            "not_identifiable",
            f"The records cannot tell apart {' and '.join(findings.confounded)}. The scale of a "
            "state that is not measured is unknown: fix one of its numbers, as in a = 1.",
        )
    if findings.normalised:
        yield FitWarning(
            "free_decay",
            f"No force gives the equations a scale, so {' and '.join(findings.normalised)} is "
            "taken to be 1, and the other numbers are in proportion. Give its value to scale them.",
        )
    if model.is_one_mass:
        yield from _of_one_mass(model, records, samples, mass_given)
        return
    if model.coordinates:
        yield from _of_coordinates(model, records, mass_given)
    yield from () if findings.confounded else _unsure_numbers(model)
    yield from _unsure_curves(model)


def gaps_in_a_sweep(model: Model, samples: Samples) -> Iterator[FitWarning]:
    if not model.is_one_mass:
        yield from _unsure_numbers(model)
        yield from _unsure_curves(model)
        return
    if model.drive == "base" and model.mass == 1:
        yield PER_UNIT_MASS
    for term in model.terms:
        yield from _curve_warnings(model, term, samples)


def _of_coordinates(
    model: Model, records: Sequence[Record], mass_given: bool
) -> Iterator[FitWarning]:
    if not (mass_given or model.mass_error):
        free = all(record.is_free for record in records)
        whose = "the first mass" if model.layout == "masses" else "each mode's mass"
        yield FitWarning(
            "free_decay" if free else "unknown_mass",
            f"No force varies, so {whose} is taken to be 1, and every force is in proportion. "
            "Give --mass to scale them.",
        )
    if model.layout == "modes":
        yield FitWarning(
            "hidden_coordinates",
            "The coordinates are modes, and no sensor reads one alone. Their scale cannot be "
            "known, so each is its share of a sensor's reading. Nor do they say where an element "
            "sits: for that, put a sensor on each mass.",
        )
    elif len(model.sensors) > 1:
        yield FitWarning(
            "sensor_gains",
            "A sensor's gain can pass for another mass on other springs to the ground. Any gain "
            "that is not listed is taken to be the first sensor's. The modes hold either way.",
        )


def _unsure_numbers(model: Model) -> Iterator[FitWarning]:
    names = mass_names(model.layout, len(model.coordinates)) or model.errors
    if model.machine:  # Its other numbers may be places and offsets, which can well be zero.
        names = [own[0] for _, own in model.machine.laws.values()]
    unsure = [n for n in names if 2 * model.errors.get(n, 0) > UNSURE * abs(model.parameters[n])]
    if unsure:
        listed = ", ".join(f"{name} in {model.dynamics.numbers[name]!r}" for name in unsure)
        text = f"These are uncertain by over {UNSURE:.0%}: {listed}. The records may not need such "
        text += "a term. If they should, drive the rig harder, and over more frequencies."
        own = not model.coordinates
        yield FitWarning("uncertain_number", text) if own else FitWarning("not_identifiable", text)


def _unsure_curves(model: Model) -> Iterator[FitWarning]:
    """A rig's slight damper may be unsure, so long as that is little beside its strongest."""
    grids = {term: model.training_range(term).grid(50) for term in model.terms}
    sizes = {term: rms(model.curve(term)(z)) for term, z in grids.items()}
    for term, z in grids.items():
        peers = [
            t for t in grids if t == term or (model.layout == "masses" and t.form == term.form)
        ]
        band, size = model.curve(term).band, max(sizes[each] for each in peers)
        if band and (width := rms(np.nan_to_num(band(z)))) > DETERMINED * size > 0:
            yield FitWarning(
                "uncertain_curve",
                f"The 95% band of {term.curve} is {percent(width / size)} of the force. Record "
                "for longer, or drive the rig so that this part moves more.",
            )


def _of_one_mass(
    model: Model, records: Sequence[Record], samples: Samples, mass_given: bool
) -> Iterator[FitWarning]:
    if not any(record.has_origin for record in records):
        whose = " of the base" * any(record.x is not None for record in records)
        yield FitWarning(
            "unknown_origin",
            f"No position{whose} was measured, so the origin of x is unknown and is put at the "
            "equilibrium; the sensor's bias was estimated. Record the position to fix it.",
        )
    if samples.hides_mass and not mass_given and model.drive == "base":
        yield PER_UNIT_MASS
    elif samples.hides_mass and not mass_given:
        yield FitWarning(
            "free_decay",
            "No force varies, so this is a free decay and the curves are per unit mass. "
            "Give --mass to scale them, or --force if the record has one.",
        )
    elif not mass_given:
        yield from (_inertia_warnings if model.drive == "imposed" else _mass_warnings)(
            model, records
        )
    for term in model.terms:
        yield from _curve_warnings(model, term, samples)


def _inertia_warnings(model: Model, records: Sequence[Record]) -> Iterator[FitWarning]:
    strokes = [Record(record.t, x=record.x, force=record.x) for record in records]
    frequencies = np.array([_steady_frequency(stroke) for stroke in strokes])
    elastic = model.mass or np.ptp(model.restoring(model.x_range.grid(9)))
    if elastic and np.ptp(frequencies) < 0.01 * frequencies.min():
        yield FitWarning(
            "not_identifiable",
            "The imposed motion is a sine of one frequency, so a spring and a mass cannot be told "
            "apart. Add a run at another frequency, or give --mass.",
        )


def _mass_warnings(model: Model, records: Sequence[Record]) -> Iterator[FitWarning]:
    frequencies = np.array([_steady_frequency(record) for record in records])
    law = model.restoring.law
    if np.ptp(frequencies) < 0.01 * frequencies.min():
        yield FitWarning(
            "not_identifiable",
            "The record is one closed orbit under a steady sine, so mass and stiffness cannot be "
            "told apart. Record a sweep or the start-up transient, or give --mass.",
        )
    elif all(map(_one_step, records)) and not (law and law.terms == ("spring",)):
        yield FitWarning(
            "not_identifiable",
            "After its one step the force is constant, which cannot tell the mass from a spring "
            "that bends. Add steps of other sizes or a sweep, or give --mass.",
        )
    elif model.mass_error and 2 * model.mass_error > UNSURE * model.mass:
        yield FitWarning(
            "not_identifiable",
            f"The mass is uncertain by {percent(2 * model.mass_error / model.mass)}. Drive the rig "
            "faster, through its resonance, or give --mass.",
        )


def _one_step(record: Record) -> bool:
    if record.force is None or np.ptp(record.force) == 0:
        return True
    level = (record.force - record.force.min()) / np.ptp(record.force)
    return bool(np.mean(np.abs(level - 0.5) < 0.4) < 0.02 and np.diff(level > 0.5).sum() == 1)


def _steady_frequency(record: Record) -> float:
    """The frequency of a force that is one sine, if the motion repeats with it; or else NaN."""
    if record.force is None or np.ptp(record.force) == 0:
        return np.nan
    period = dominant_period(record.force)
    record = record[:: 1 + int(period / 200)][:5000]
    record = record[~np.isnan(record.signal)]
    t, force = (record.t - record.t[0]) / np.ptp(record.t), record.channels["force"]
    cycles = len(record) / dominant_period(force)
    found = minimize_scalar(
        lambda n: rms(_unrepeated(force, n * t, 1)), bounds=(0.5 + max(cycles - 1, 0), cycles + 0.5)
    )
    harmonics = int(np.clip(len(record) / found.x / 4, 1, HARMONICS))
    rests = _unrepeated(force, found.x * t, 1), _unrepeated(record.signal, found.x * t, harmonics)
    steady = found.x > 1.3 and max(map(structured, rests)) < REPEATS
    return found.x / np.ptp(record.t) if steady else np.nan


def _unrepeated(signal: Array, cycles: Array, harmonics: int) -> Array:
    phases = 2 * np.pi * np.outer(cycles, np.arange(harmonics + 1))
    waves = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
    return (signal - waves @ np.linalg.lstsq(waves, signal)[0]) / (np.std(signal) or 1.0)


def _curve_warnings(model: Model, term: Term, samples: Samples) -> Iterator[FitWarning]:
    curve, span = model.curve(term), model.training_range(term)
    if curve.law and curve.law.terms == (KNOWN,) and not curve.law.errors:
        return
    counts, ends = np.histogram(np.clip(samples.argument(term), *span), BINS, span)
    thin, middles = counts < FEWEST, (ends[:-1] + ends[1:]) / 2
    size = rms(curve(middles))
    if term.curve == "restoring":  # Beside strong friction, a faint spring need not be known well.
        size = max(size, rms(model.curve_force(samples.x, samples.v)) / 2)
    if model.beyond:  # Nor need any curve that is faint beside the other elements.
        size = max(
            size, rms(samples.force - model.mass * samples.a) / 2 / rms(samples.factor(term))
        )
    if curve.band and size:
        unsure = curve.band(middles) > UNSURE * size
        # A decay shows the energy that each swing loses, however it divides between the laws.
        by_energy = samples.hides_mass and not term.is_spring and model.swings
        if not by_energy and (share := float(np.median(curve.band(middles))) / size) > DETERMINED:
            yield FitWarning(
                "uncertain_curve",
                f"The {term.curve} curve is uncertain by {percent(share)} of its size. "
                "Record for longer, with less noise, or over a wider range of swings.",
            )
            return
        thin |= unsure
    if thin.any():
        changes = ends[np.flatnonzero(np.diff(thin, prepend=False, append=False))].reshape(-1, 2)
        where = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in changes)
        yield FitWarning(
            "thin_data",
            f"The data say little of the {term.curve} curve for {term.symbol} {where}. "
            "Add a run that passes there more often, such as a larger swing.",
        )
