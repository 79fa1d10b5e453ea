"""What the equations of a machine stand for, so that a report can name their parts."""

from typing import NamedTuple

from ccpipe.model.element import Kind

Laws = dict[str, tuple[Kind, tuple[str, ...]]]
"""For each law that is written into the equations, its kind and its numbers."""
MACHINES = {
    "lags": "one lag or two",
    "tanks": "tanks that drain through an orifice",
    "hysteresis": "hysteresis from input to output",
    "servo": "a servo in its position loop",
    "linkage": "a planar chain under gravity",
    "varying_inertia": "an inertia that depends on the position",
    "controlled": "a mass whose elements follow a control input",
}
OPTIONAL_LAWS = ("back_emf", "friction_by_motor", "friction_by_load", "leak", "overflow")
"""Those that a machine can do without, so that a user can exclude them."""


class Machine(NamedTuple):
    name: str
    laws: Laws
