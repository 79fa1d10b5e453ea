"""A cache that is damaged, full or shared costs time, and nothing else."""

import os
import subprocess
import sys

import pytest

from tests.helpers import PROJECT

KERNEL = """
from ccpipe.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""
NO_ROOM = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
"""


@pytest.fixture
def run(tmp_path):
    def run(before="", **variables):
        if not (script := tmp_path / "script.py").exists():
            script.write_text(before + KERNEL)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        return subprocess.run(
            [sys.executable, script], env=environment, capture_output=True, text=True, check=True
        )

    return run


def test_an_empty_index_is_mended_and_processors_share_no_file(run, tmp_path):
    assert run().stdout == "42 0\n"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert [run().stdout, run().stdout] == ["42 0\n", "42 1\n"]
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="-avx").stdout == "42 0\n"
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.1.nbc"))) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on a file's size needs Linux")
def test_a_full_disk_gives_a_notice(run):
    done = run(NO_ROOM)
    assert done.stdout == "42 0\n" and "cannot be kept" in done.stderr


SIGNATURES = """
import runpy
import ccpipe
from ccpipe.simulation.kernels import sensitivity

runpy.run_module("ccpipe.estimation.warm_up", run_name="__main__")
print(len(sensitivity._propagate.signatures))
ccpipe.identify(ccpipe.read("examples/simulated_rig.csv"))
print(len(sensitivity._propagate.signatures))
"""


def test_what_is_compiled_on_the_side_is_what_a_fit_calls():
    command = [sys.executable, "-c", SIGNATURES]
    done = subprocess.run(command, cwd=PROJECT, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1", "1"]


HELPERS = """
from typing import NamedTuple
import numpy as np
from ccpipe.compiled import helper

GAIN, TABLE = 2.0, np.array([1.0, 5.0])

class Pair(NamedTuple):
    low: float
    high: float

@helper
def inner(x, shift=0.0):
    return GAIN * x + TABLE[1] + shift

@helper
def outer(x):
    return inner(x)
"""
CALLER = """
import helpers
from ccpipe.compiled import kernel
from helpers import Pair, outer

@kernel
def work(pair):
    return outer(pair.low) + helpers.GAIN * 100

print(work(Pair(low=1.0, high=10.0)), sum(work.stats.cache_hits.values()))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "printed"),
    [
        ("GAIN * x", "GAIN * x * 3", "211.0 0"),
        ("2.0, np", "3.0, np", "308.0 0"),
        ("1.0, 5.0", "1.0, 6.0", "208.0 0"),
        ("shift=0.0", "shift=0.5", "207.5 0"),
        ("low: float\n    high: float", "high: float\n    low: float", "207.0 0"),
        ("@helper\ndef outer", "# Only a comment.\n@helper\ndef outer", "207.0 1"),
    ],
    ids=["code", "constant", "array", "default", "fields", "comment"],
)
def test_an_edit_in_another_file_recompiles_a_kernel_if_it_reaches_it(
    run, tmp_path, old, new, printed
):
    (tmp_path / "script.py").write_text(CALLER)
    (tmp_path / "helpers.py").write_text(HELPERS)
    assert run(PYTHONDONTWRITEBYTECODE="1").stdout == "207.0 0\n"
    (tmp_path / "helpers.py").write_text(HELPERS.replace(old, new))
    assert run(PYTHONDONTWRITEBYTECODE="1").stdout.strip() == printed


def test_the_packages_own_kernels_have_the_same_fingerprint_in_every_process(run, tmp_path):
    (tmp_path / "script.py").write_text(
        "import gc, ccpipe.selection.choice, ccpipe.regression.nn.method\n"
        "from ccpipe.kernel_cache import KernelCache, fingerprint\n"
        "caches = [each for each in gc.get_objects() if type(each) is KernelCache]\n"
        "print(*sorted(fingerprint(each.kernel, ()) for each in caches))\n"
    )
    first, second = (run(PYTHONHASHSEED=seed).stdout.split() for seed in "12")
    assert len(first) > 5 and first == second
