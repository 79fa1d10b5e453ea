"""Unedited lab files, through the command, against the references in their manifest.

A file is right if three things hold. Its frequency and damping ratio are within their references.
It is given no part that the rig cannot have. And it fits about as well as a plain damped sine.
"""

import json
import math
import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.accuracy import Outcome

Reference = dict[str, Any]
"""A file's entry in the manifest."""
Summary = dict[str, Any]
"""What `identify --json` prints."""

MANIFEST = "field/manifest.json"
SPRINGS = {"spring", "offset", "square", "cubic", "sine"}
DAMPERS = {"viscous", "quadratic_drag", "coulomb", "tanh_friction"}
FLAWS = {"bias", "drift", "hum", "quantisation", "clipping", "delay"}
PLAUSIBLE = SPRINGS | DAMPERS | FLAWS | {"sensor_curve", "actuator_curve"}
"""What any lab rig may have. A reference's `also` adds what its own rig may."""
DAMPING_MARGIN = 1.25
PROCESSOR_SECONDS = 240


def references(data: Path) -> list[Reference]:
    return json.loads((data / MANIFEST).read_text(encoding="utf-8"))


def field_file(reference: Reference) -> Outcome:
    file = Path(os.environ["CCPIPE_DATA"], "field", reference["file"])
    return judge(_identify(file, reference["options"]), reference)


def judge(summary: Summary | None, reference: Reference) -> Outcome:
    """With no summary, the command refused the file or ran out of time."""
    about = {"rig": reference["rig"], "clean": reference["clean"]}
    if summary is None:
        wrong = dict.fromkeys(("right", "numbers", "parts", "good"), False)
        return about | wrong | {"laws": None, "account": "no answer"}

    laws = sorted({element["law"] for element in summary["elements"]} - {"offset"})
    named = {*laws, *(instrument["kind"] for instrument in summary["instruments"])}
    invented = sorted(named - PLAUSIBLE - set(reference["also"]))
    if len(summary["modes"]) > reference["modes"]:
        invented.append(f"{len(summary['modes'])} modes")
    nrmse = math.inf if summary["nrmse"] is None else summary["nrmse"]
    holds = {
        "numbers": _has_the_mode(summary, reference),
        "parts": not invented,
        "fit": nrmse <= 2 * reference["nrmse"] + 0.01,
    }
    faults = [name for name in ("numbers", "fit") if not holds[name]] + invented
    hertz, ratio = (summary["natural_frequency"] or 0) / math.tau, summary["damping_ratio"] or 0
    account = f"{summary['verdict']}, {hertz:.5g} Hz, ζ {ratio:.3g}, NRMSE {nrmse:.3g}"
    account += f", {' + '.join(laws)}" + f". Wrong: {', '.join(faults)}" * bool(faults)
    verdict = {"right": not faults, "good": summary["verdict"] == "good"}
    return about | holds | verdict | {"laws": laws, "account": account}


def _has_the_mode(summary: Summary, reference: Reference) -> bool:
    """The headline must be the reference's mode, unless the rig has several."""
    found = [(summary["natural_frequency"], summary["damping_ratio"])]
    if reference["modes"] > 1:
        found += [(mode["frequency"], mode["damping_ratio"]) for mode in summary["modes"]]
    (slowest, fastest), (least, most) = reference["hz"], reference["zeta"]
    return any(
        slowest <= frequency / math.tau <= fastest
        and least / DAMPING_MARGIN <= ratio <= most * DAMPING_MARGIN
        for frequency, ratio in found
        if frequency and ratio is not None
    )


def _identify(file: Path, options: list[str]) -> Summary | None:
    def limit_time() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_SECONDS, PROCESSOR_SECONDS))

    with TemporaryDirectory() as out:
        done = subprocess.run(
            [sys.executable, "-m", "ccpipe", "identify", file, *options, "--json", "--out", out],
            stdout=subprocess.PIPE,
            env=os.environ | {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"},
            preexec_fn=limit_time,
            check=False,
        )
    return None if done.returncode else json.loads(done.stdout)
