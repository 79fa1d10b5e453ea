"""The structure of an earlier model of several coordinates, or of a user's own equations."""

from dataclasses import replace

from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.element import COUPLING, LINES
from ccpipe.model.model import Model
from ccpipe.model.rigs import mass_names
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.rig import mass_parameter
from ccpipe.selection.restart import with_elements, with_memory_of


def template_of(model: Model, dictionary: Dictionary) -> Structure:
    """Of masses or modes. A gain is fitted again, unless it sets a coordinate's scale."""
    masses, variables = mass_names(model.layout, len(model.coordinates)), [*model.dynamics.orders]
    fitted = {n: v for n, v in model.parameters.items() if n not in model.dynamics.known}
    pickups, gains = [], dict[str, float]()
    for sensor, each in enumerate(model.sensors):
        for variable, gain in ((v, g) for v, g in zip(variables, each.shape, strict=True) if g):
            name = "" if abs(gain) == 1 else f"shape {sensor} {variables.index(variable)}"
            pickups.append(Pickup(sensor, variable, 0.0 if name else gain, name))
            gains |= {name: gain} if name else {}
    numbers = [mass_parameter(n, v) if n in masses else Parameter(n) for n, v in fitted.items()]
    structure = Structure(
        model.terms,
        model.extents,
        model.drive,
        (*numbers, *map(Parameter, gains)),
        parts=(),
        values=fitted | gains,
        pickups=tuple(pickups),
        known=model.dynamics.known,
        dynamics=model.dynamics,
        ranges=model.ranges,
        time_scale=model.time_scale,
        wishes=dictionary.settings.wishes,
    )
    return with_values_of(model, structure, dictionary)


def with_values_of(model: Model, structure: Structure, dictionary: Dictionary) -> Structure:
    """With its numbers, its laws and its memory, wherever the two agree in their names."""
    own = (each for each in structure.numbers if each.name in model.parameters)
    structure = structure.with_values({p.name: p.clipped(model.parameters[p.name]) for p in own})
    for term in (each for each in structure.terms if each.curve in model.curves):
        bare = structure.without([each for each in structure.shapes if each.curve == term.curve])
        laws = [e for e in model.elements if e.curve == term.curve and e.law != COUPLING]
        found = with_elements(bare, laws, dictionary.laws(structure, term), tag=True)
        if not found:  # A spline gives way to its chord.
            low, high = model.curve(term)(span := model.training_range(term))
            chord = dict.fromkeys(LINES, float(high - low) / span.width)
            found = dictionary.with_laws(bare, {term.curve: chord})
        structure = found
    if model.dynamics.orders != structure.dynamics.orders:
        return structure
    extents = {each.link: model.extents[each.link] for each in model.memory}
    structure = replace(structure, extents={**extents, **structure.extents})
    forces = {
        each.link: float(abs(each.force(0.0, each.size(model.extents[each.link])))) or 1.0
        for each in model.memory
    }
    return replace(with_memory_of(model, structure, forces), held_force=model.held_force)
