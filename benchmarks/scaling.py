"""How the cost grows: with cores, with the size of a study, and with the masses of a rig."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.timing import Ratio, watched

PROJECT = Path(__file__).parents[1]
STUDY = "stick_slip_slow"


def run_study(systems: int, cores: int, methods: list[str]) -> tuple[float, float, str]:
    """Seconds, gigabytes and scores, from an empty folder."""
    default = yaml.safe_load((PROJECT / "config/config.yaml").read_bytes())
    study = default["studies"][STUDY] | {"systems": systems, "methods": methods}
    with TemporaryDirectory() as folder:
        config, scores = Path(folder, "config.yaml"), f"results/studies/{STUDY}/rmse.csv"
        config.write_text(
            yaml.safe_dump({"methods": default["methods"], "studies": {STUDY: study}})
        )
        command = [sys.executable, "-m", "ccpipe", "run", scores, "--cores", str(cores)]
        seconds, memory = watched([*command, "--configfile", config], cwd=folder)
        return seconds, memory, Path(folder, scores).read_text()


def cores() -> Iterator[Ratio]:
    methods = ["poly", "sindy", "nn", "nn_annealed"]
    (one, _, alone), (two, _, shared) = (run_study(30, count, methods) for count in (1, 2))
    note = "the same scores" if alone == shared else "other scores"
    yield Ratio("A study on two cores, against one", two, one, 1.8, None, note, alone == shared)


def size() -> Iterator[Ratio]:
    small, large = (run_study(systems, 2, ["poly"]) for systems in (30, 300))
    yield Ratio("300 systems, against 30", large[0], small[0], at_most=10)
    yield Ratio("300 systems, against 30: memory", large[1], small[1], at_most=1.5, unit="GB")


def masses() -> Iterator[Ratio]:
    """A default fit of 10,000 samples with a sensor on each mass, against that of one mass."""
    fit = "import ccpipe, benchmarks.chains as c; ccpipe.identify(c.draw(100, {}, 10_000)[1])"
    watched([sys.executable, "-c", fit.format(2)], cwd=PROJECT)  # It fills the cache of kernels.
    costs = {
        n: watched([sys.executable, "-c", fit.format(n)], cwd=PROJECT) for n in (1, 2, 3, 5, 8)
    }
    for count, (seconds, memory) in list(costs.items())[1:]:
        sound = count != 5 or (seconds < 120 and memory < 2)
        note = f"{memory:.2g} GB" + "; the aim is 120 s and 2 GB" * (count == 5)
        yield Ratio(f"{count} masses, against 1", seconds, costs[1][0], None, count**2, note, sound)
