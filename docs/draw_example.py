"""Draw the README's picture from the simulated example: python docs/draw_example.py"""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import ccpipe

DOCS = Path(__file__).parent
PICTURE = DOCS / "example.png"

record = ccpipe.read(DOCS.parent / "examples/simulated_rig.csv")
fit = ccpipe.identify(record)
model = fit.model
x, v = model.x_range.grid(200), model.v_range.grid(200)

plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False, "font.size": 10})
figure, (run, damping, restoring) = plt.subplots(
    1, 3, figsize=(10, 2.7), width_ratios=[2, 1, 1], layout="constrained"
)
given = {"color": "0.75", "linewidth": 4}
found = {"color": "#0173b2", "linewidth": 1.2}

run.plot(record.t, record.x, label="simulated record", **given | {"linewidth": 3})
run.plot(record.t, fit.replays[0].predicted, label="model's free run", **found)
run.set(xlabel="t (s)", ylabel="x (m)")
# The true curves are those of examples/simulate_rig.py.
damping.plot(v, 0.8 * v + 1.5 * v * abs(v), label="true", **given)
damping.plot(v, model.damping(v), label="found", **found)
damping.set(xlabel="ẋ (m/s)", ylabel="damping (N)")
restoring.plot(x, 80 * x + 12000 * x**3, label="true", **given)
restoring.plot(x, model.restoring(x), label="found", **found)
restoring.set(xlabel="x (m)", ylabel="restoring (N)")
for axes in figure.axes:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)

figure.savefig(PICTURE, dpi=130)
Image.open(PICTURE).convert("RGB").quantize(48).save(PICTURE, optimize=True)
