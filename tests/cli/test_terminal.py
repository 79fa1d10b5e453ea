"""What `ccpipe identify` shows and leaves behind, in a process of its own."""

import os
import signal
import subprocess
import sys

import pytest

from ccpipe import InputError
from ccpipe.cli.interrupt import uninterrupted
from ccpipe.files import setting_aside
from tests.helpers import PROJECT, T, swept, write_csv

OUTPUTS = ["curves.csv", "model.json", "report.html"]
QUICK = ["--method", "poly", "--family", "velocity"]
INTERRUPT_WHILE_RENDERING = """
import signal
import ccpipe.report.outputs
from ccpipe.cli.main import main

def render(*_):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:  # As some libraries do.
        pass

signal.signal(signal.SIGINT, signal.default_int_handler)
ccpipe.report.outputs.render_page = render
main()
"""


@pytest.fixture
def identify(tmp_path):
    write_csv(tmp_path / "my rig.csv", "t,x,F", T, swept().x, swept().force)

    def identify(out="fit", program=("-m", "ccpipe"), encoding="utf-8"):
        return subprocess.run(
            [sys.executable, *program, "identify", "my rig.csv", "--out", out, *QUICK],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(PROJECT), "PYTHONIOENCODING": encoding},
            capture_output=True,
            encoding=encoding,
        )

    return identify


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_rerun_keeps_the_earlier_result_and_says_where(identify, tmp_path):
    (tmp_path / "fit/earlier-9").mkdir(parents=True)
    for name in [*OUTPUTS, "notes.txt"]:
        (tmp_path / "fit" / name).write_text("old")
    done = identify()
    assert done.returncode == 0 and "kept in fit/earlier-10" in done.stderr
    assert [(tmp_path / "fit/earlier-10" / name).read_text() for name in OUTPUTS] == ["old"] * 3
    assert set(names_in(tmp_path / "fit")) == {*OUTPUTS, "notes.txt", "earlier-9", "earlier-10"}

    order = [
        done.stdout.index(text) for text in ("m·ẍ", "Verdict: good", "Report: fit/report.html")
    ]
    assert order == sorted(order)
    page = (tmp_path / "fit/report.html").read_text(encoding="utf-8")
    assert "ccpipe identify &#39;my rig.csv&#39; --out fit --method poly" in page


def test_a_write_that_fails_puts_the_earlier_result_back(tmp_path):
    (tmp_path / "model.json").write_text("old")
    with pytest.raises(InputError), setting_aside(tmp_path, [tmp_path / "model.json"]):
        raise InputError("The disk is full.")
    assert names_in(tmp_path) == ["model.json"]


def test_ctrl_c_leaves_nothing_and_no_traceback(identify, tmp_path):
    done = identify(program=("-c", INTERRUPT_WHILE_RENDERING))
    assert (done.returncode, done.stdout) == (130, "")
    assert done.stderr.endswith("Nothing was written.\n") and "Traceback" not in done.stderr
    assert names_in(tmp_path) == ["my rig.csv"]


def test_ctrl_c_cannot_stop_the_files_halfway():
    before = signal.getsignal(signal.SIGINT)
    with uninterrupted():
        signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) == before


def test_symbols_are_spelled_out_where_the_encoding_lacks_them(identify):
    done = identify(out="résultat", encoding="ascii")
    assert done.returncode == 0
    assert "m*x'' + damping(x') + restoring(x) = F(t)" in done.stdout
    assert "*x^3" in done.stdout and "Report: r\\xe9sultat/report.html" in done.stdout
