"""How the cost grows: with cores, with the size of a study, and with the masses of a rig."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml

import ccpipe
from benchmarks.campaigns import TEMPERATURES, numbers_at, write_campaign
from benchmarks.installs import PROJECT
from benchmarks.timing import Ratio, watched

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
    yield Ratio("A study on two cores, against one", two, one, 1.85, None, note, alone == shared)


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


def run_campaign(runs: int) -> tuple[float, float, bool]:
    """Seconds, gigabytes, and whether the bad runs are named and the trends hold the truth."""
    with TemporaryDirectory() as name:
        broken, strangers = write_campaign(folder := Path(name), runs)
        (folder / "config.yaml").write_text("campaigns: {rig: {sheet: sheet.csv}}")
        results = "results/campaigns/rig"
        command = [sys.executable, "-m", "ccpipe", "run", f"{results}/runs.csv", "--cores", "2"]
        seconds, memory = watched([*command, "--configfile", "config.yaml"], cwd=folder)
        table, model = (
            pd.read_csv(folder / results / "runs.csv"),
            ccpipe.load(folder / results / "model.json"),
        )
    named = [table.run[table[column].notna()].tolist() for column in ("error", "disagrees")]
    dampings = [model.at(temperature=each).damping for each in TEMPERATURES]
    misses = [
        abs(d(1.0) - numbers_at(t)["c"]) / d.band(1.0)
        for d, t in zip(dampings, TEMPERATURES, strict=True)
        if d.band
    ]
    return seconds, memory, named == [broken, strangers] and max(misses) <= 1


def campaign() -> Iterator[Ratio]:
    small, large = run_campaign(20), run_campaign(200)
    note = "3 failed, 2 flagged, and the trend in its band" if large[2] else "a wrong result"
    yield Ratio("A campaign of 200 runs, against a limit", large[0], 600, None, 1, note, large[2])
    yield Ratio("200 runs, against 20", large[0], small[0], at_most=11)
    yield Ratio("200 runs, against 20: memory", large[1], small[1], at_most=2, unit="GB")
