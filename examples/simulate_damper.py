"""Write the two example records. They are simulated: no rig was measured."""

from pathlib import Path

import numpy as np

from ccpipe.paper.studies.generate import generate
from ccpipe.paper.studies.recipe import Noise, Recipe
from ccpipe.paper.systems.excitation import Chirp, Excitation, Multisine
from ccpipe.paper.systems.system import System

# 0.5 kg on a hardening spring, with viscous and quadratic drag, in SI units.
RIG = System(
    family="velocity",
    mass=0.5,
    damping="0.8 * v + 1.5 * v * abs(v)",
    restoring="80 * x + 12000 * x^3",
)
FORCES: dict[str, Chirp | Multisine] = {
    "simulated_rig": Chirp(amplitude=2.5, start=4, end=26),
    "simulated_rig_test": Multisine(amplitude=1.5, low=5, high=22, tones=12),
}

for number, (name, force) in enumerate(FORCES.items()):
    recipe = Recipe(
        name=name,
        seed=0,
        number=number,
        purpose="training",
        system=RIG,
        excitation=Excitation(force=force),
        duration=15,
        samples=1501,
        noise=Noise(position=60),
    )
    (record,) = generate(recipe).records
    columns = np.column_stack([record.channels[channel] for channel in ("t", "x", "force")])
    path = Path(__file__).with_name(f"{name}.csv")
    np.savetxt(path, columns, "%.2f,%.6f,%.5f", header="t (s),x (m),F (N)", comments="")
