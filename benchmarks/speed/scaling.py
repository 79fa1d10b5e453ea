"""How the cost grows: with cores, with the size of a study, and with the masses of a rig."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import yaml

import ccpipe
from benchmarks.campaigns import TEMPERATURES, numbers_at, write_campaign
from benchmarks.harness.versions import PROJECT
from benchmarks.speed.timing import ratio, watched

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


def two_cores() -> dict[str, float]:
    """A study on two cores, against one."""
    methods = ["poly", "sindy", "nn", "nn_annealed"]
    (one, _, alone), (two, _, shared) = (run_study(30, count, methods) for count in (1, 2))
    return ratio(two, one) | {"same_scores": alone == shared}


def large_study() -> dict[str, float]:
    """300 systems, against 30."""
    small, large = (run_study(systems, 2, ["poly"]) for systems in (30, 300))
    return ratio(large[0], small[0]) | {"memory": large[1] / small[1]}


def masses(count: int) -> dict[str, float]:
    """A default fit of 10,000 samples with a sensor on each mass, against that of one mass."""
    fit = "import ccpipe, benchmarks.chains as c; ccpipe.identify(c.draw(100, {}, {})[1])"
    watched([sys.executable, "-c", fit.format(2, 1000)], cwd=PROJECT)  # It compiles what they need.
    (one, _), (several, memory) = (
        watched([sys.executable, "-c", fit.format(n, 10_000)], cwd=PROJECT) for n in (1, count)
    )
    return ratio(several, one) | {"gigabytes": memory}


def run_campaign(runs: int) -> tuple[float, float, bool]:
    """Seconds, gigabytes, and whether the bad runs are named and the trends hold the truth."""
    with TemporaryDirectory() as name:
        broken, outliers = write_campaign(folder := Path(name), runs)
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
    return seconds, memory, named == [broken, outliers] and max(misses) <= 1


def large_campaign() -> dict[str, float]:
    """200 runs, against 20."""
    small, large = run_campaign(20), run_campaign(200)
    return ratio(large[0], small[0]) | {"memory": large[1] / small[1], "right": large[2]}
