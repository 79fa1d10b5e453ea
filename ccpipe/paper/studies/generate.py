"""Draw a system and its runs, and simulate them."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.paper.studies.case import Case
from ccpipe.paper.studies.recipe import Recipe
from ccpipe.paper.systems.truth import true_record
from ccpipe.records.record import Record


def generate(recipe: Recipe) -> Case:
    system, excitation = recipe.system.drawn(recipe.rng("system")), recipe.excitation
    t = np.linspace(0, recipe.duration, recipe.samples)
    records, forces = [], []
    for run in range(recipe.runs):
        rng = recipe.rng(recipe.purpose, run)
        force, x0, v0 = excitation.draw(rng, recipe.duration)
        try:
            record = true_record(system, t, force, x0, v0)
        except InputError as error:
            raise InputError(
                f"System {recipe.name}, {recipe.purpose} run {run}, with {system.parameters}: "
                f"{error} Check the formulas, or narrow the ranges."
            ) from None
        records.append(replace(_measured(record, recipe, rng), name=str(run)))
        forces.append(force)
    return Case(recipe.name, records, system, forces)


def _measured(record: Record, recipe: Recipe, rng: np.random.Generator) -> Record:
    def noisy(signal: Array, decibels: float | None) -> Array:
        level = 0.0 if decibels is None else np.std(signal) * 10 ** (-decibels / 20)
        return signal + level * rng.standard_normal(signal.size)

    assert record.force is not None
    x, force = noisy(record.signal, recipe.noise.position), noisy(record.force, recipe.noise.force)
    record = replace(record, x=x, force=force)
    return record if recipe.exact_derivatives else replace(record, v=None, a=None)
