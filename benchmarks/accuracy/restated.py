"""A lab file restated in ways that change nothing about its rig, which should change no answer."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import ccpipe
from benchmarks.accuracy import Outcome
from benchmarks.accuracy.field import Reference

TIME, LENGTH, FORCE = 1 / 60, 39.37, 0.2248
"""Minutes, inches and pounds for seconds, metres and newtons. None is a power of two or of ten."""
SCALES = {"t": TIME, "x": LENGTH, "v": LENGTH / TIME, "a": LENGTH / TIME**2, "force": FORCE}
OFFSET = 3.0
"""In standard deviations of each channel."""


def in_other_units(record: ccpipe.Record) -> ccpipe.Record:
    scaled: dict[str, Any] = {name: SCALES[name] * each for name, each in record.channels.items()}
    return replace(record, units={}, **scaled)


def with_offsets(record: ccpipe.Record) -> ccpipe.Record:
    moved: dict[str, Any] = {
        name: each + OFFSET * np.nanstd(each) for name, each in record.channels.items()
    }
    return replace(record, **moved)


def less_three_samples(record: ccpipe.Record) -> ccpipe.Record:
    """The first three, so that every segment and every average starts elsewhere."""
    return record[3:]


RESTATEMENTS: dict[str, Callable[[ccpipe.Record], ccpipe.Record]] = {
    "other-units": in_other_units,
    "offsets": with_offsets,
    "less-three-samples": less_three_samples,
}


def records_of(reference: Reference) -> list[ccpipe.Record]:
    """As the command reads them with the reference's options."""
    words, options = iter(reference["options"]), dict[str, Any](run=None)
    for flag in words:
        options[flag.removeprefix("--").replace("-", "_")] = flag == "--degrees" or next(words)
    return ccpipe.read_runs(Path(os.environ["CCPIPE_DATA"], "field", reference["file"]), **options)


def answer(records: list[ccpipe.Record]) -> str:
    """An offset is left out of the laws, since it only says where the sensor's zero is."""
    fit = ccpipe.identify(records)
    laws = sorted({each.law for each in fit.model.elements} - {"offset"})
    return f"{' + '.join(laws)}, {fit.verdict}"


def restated(reference: Reference) -> Outcome:
    records = records_of(reference)
    original = answer(records)
    answers = {name: answer(list(map(how, records))) for name, how in RESTATEMENTS.items()}
    changed = "".join(f"; {name}: {each}" for name, each in answers.items() if each != original)
    return {name: each == original for name, each in answers.items()} | {
        "account": original + changed
    }
