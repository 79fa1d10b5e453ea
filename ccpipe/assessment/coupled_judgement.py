"""How well a coupled model replays its records, and what they could not show of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.arrays import rms
from ccpipe.assessment.coupled import by_sensor, fitted_start, run_from
from ccpipe.assessment.identifiability import DETERMINED, UNSURE
from ccpipe.assessment.judgement import Judged, judge_replay
from ccpipe.assessment.validation import INIT_SAMPLES
from ccpipe.model.coupled import CoupledModel
from ccpipe.notices import percent
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.selection.findings import Findings


def judge_all(model: CoupledModel, records: Sequence[Record], findings: Findings) -> list[Judged]:
    """Each record by its worst sensor."""
    found = []
    for n, record in enumerate(records):
        start = (
            findings.starts[n] if findings.starts else fitted_start(model, record, 4 * INIT_SAMPLES)
        )
        replay = run_from(model, record, start, findings.biases[n] if findings.biases else None)
        if (short := findings.short_nrmse) is not None:
            found.append(Judged(replay, short, findings.short_misfit, chaotic=True))
            continue
        own = (judge_replay(model, *seen) for seen in by_sensor(record, replay))
        worst = max(own, key=lambda each: (each.unexplained, each.misfit))
        found.append(worst._replace(replay=replay))
    return found


def gaps_in_knowledge(
    model: CoupledModel, records: Sequence[Record], findings: Findings, mass_given: bool
) -> Iterator[FitWarning]:
    if findings.confounded:
        yield FitWarning(
            "not_identifiable",
            f"The records cannot tell apart {' and '.join(findings.confounded)}. The scale of a "
            "state that is not measured is unknown: fix one of its numbers, as in a = 1.",
        )
    if model.layout != "equations":
        yield from _of_a_rig(model, records, mass_given)
    yield from _unsure_numbers(model, findings)
    yield from _unsure_curves(model)


def _of_a_rig(
    model: CoupledModel, records: Sequence[Record], mass_given: bool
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


def _unsure_numbers(model: CoupledModel, findings: Findings) -> Iterator[FitWarning]:
    names = (
        model.errors
        if model.layout == "equations"
        else [f"m{n + 1}" for n in range(len(model.coordinates))]
    )
    unsure = [n for n in names if 2 * model.errors.get(n, 0) > UNSURE * abs(model.parameters[n])]
    if unsure and not findings.confounded:
        listed = ", ".join(f"{name} in {model.dynamics.numbers[name]!r}" for name in unsure)
        text = f"These are uncertain by over {UNSURE:.0%}: {listed}. The records may not need such "
        text += "a term. If they should, drive the rig harder, and over more frequencies."
        own = model.layout == "equations"
        yield FitWarning("uncertain_number", text) if own else FitWarning("not_identifiable", text)


def _unsure_curves(model: CoupledModel) -> Iterator[FitWarning]:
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
