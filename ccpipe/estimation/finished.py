"""A structure whose curves and memory are given, as a saved model's are."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ccpipe.estimation.parts import UNCHANGED, Values
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.curve import Curve
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.system import zero_name
from ccpipe.model.wishes import NO_WISHES


@dataclass(frozen=True, eq=False, kw_only=True)
class Finished(Structure):
    """A model in which nothing is left to fit but the sensors' biases."""

    given_curves: Mapping[str, Curve]
    given_memory: tuple[Memory, ...]
    model: Model | None = None
    is_parametric = False

    @classmethod
    def of(cls, model: Model) -> Self:
        variables = list(model.dynamics.orders)
        zeros = {zero_name(n): sensor.zero for n, sensor in enumerate(model.sensors)}
        return cls(
            model.terms,
            model.extents,
            model.drive,
            numbers=(),
            parts=(),
            values={},
            held_force=model.held_force,
            pickups=tuple(
                Pickup(n, variables[k], float(model.shapes[n, k]))
                for n, k in np.argwhere(model.shapes).tolist()
            ),
            known={**model.parameters, **zeros},
            dynamics=model.dynamics,
            ranges=model.ranges,
            time_scale=model.time_scale,
            given_curves=model.curves,
            given_memory=model.memory,
            model=model,
        )

    @classmethod
    def at(cls, structure: Structure, tolerance: float) -> Self:
        """A structure as it stands, with its instruments."""
        own = {each.name: getattr(structure, each.name) for each in fields(Structure)}
        own |= {"numbers": (), "parts": (), "memory": (), "precisions": {}, "anchor": None}
        own["wishes"] = NO_WISHES
        own["known"] = {**structure.known, **{n: structure.values[n] for n in structure.index}}
        return cls(**own, given_curves=structure.curves(tolerance), given_memory=structure.hidden())

    @cached_property
    def held(self) -> list[str]:
        return [each.name for each in self.parameters if each not in self.biases]

    def curves(self, tolerance: float) -> Mapping[str, Curve]:
        return self.given_curves

    def hidden(self, changed: Values = UNCHANGED) -> tuple[Memory, ...]:
        return self.given_memory
