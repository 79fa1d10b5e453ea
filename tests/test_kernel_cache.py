"""A cache that is damaged, full or shared costs time, and nothing else."""

import os
import subprocess
import sys

import pytest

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
