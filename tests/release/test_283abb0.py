"""What release 283abb0 printed, wrote and computed, for a model of each kind."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import ccpipe
from ccpipe.records.sheet import entries_of
from tests.release import programs
from tests.release.programs import FORMATS, KINDS, stored

RESULTS = json.loads(Path(__file__).with_name("283abb0").joinpath("results.json").read_bytes())


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_model_gives_the_same_numbers_and_so_does_its_copy(kind, tmp_path):
    ccpipe.load(stored(kind)).save(copy := tmp_path / "model.json")
    for path in (stored(kind), copy):
        found = programs.behaviour(kind, ccpipe.load(path))
        for name, released in RESULTS[kind]["behaviour"].items():
            # A score rests on a fitted start, and the rest on the integrator's tolerance alone.
            share = 0.02 if name == "nrmse" else 1e-6
            margin = share * np.abs(released).max(initial=0)
            assert found[name] == pytest.approx(released, abs=margin), name


@pytest.mark.parametrize("kind", KINDS)
def test_its_attributes_exports_and_tables_keep_their_names(kind):
    found = programs.offered(kind, ccpipe.load(stored(kind)))
    for what, names in RESULTS[kind]["offered"].items():
        assert names and set(names) <= set(found[what]), what


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_identify_writes_the_same_files_and_keys_and_finds_the_same_modes(kind, tmp_path):
    found, released = programs.identified(kind, tmp_path), RESULTS[kind]["identified"]
    for what in ("keys", "files"):
        assert set(released[what]) <= set(found[what]), what
    for table, columns in released["tables"].items():
        assert set(columns) <= set(found["tables"][table]), table
    assert found["frequencies"] == pytest.approx(released["frequencies"], rel=0.005)
    assert found["verdict"] in (released["verdict"], "good")


def test_a_run_sheet_of_version_1_gives_the_same_runs():
    entries = entries_of(FORMATS / "run-sheet-1.csv", [], None, {})
    assert [(e.path.name, e.name, e.validation, e.labels, e.error) for e in entries] == [
        ("mount_0C.csv", "cold", False, {"Operator": "A"}, ""),
        ("mount_20C.csv", "mount_20C", False, {"Operator": "B"}, ""),
        ("mount_50C.csv", "warm", True, {"Operator": ""}, ""),
        ("mount_60C.csv", "hot/mount_60C", False, {"Operator": "A"}, ""),
        ("mount_80C.csv", "hot/mount_80C", False, {"Operator": "A"}, ""),
    ]
    options = [dict(each.options) for each in entries]
    assert [each.pop("conditions") for each in options] == [
        {"temperature (°C)": celsius, "load": load}
        for celsius, load in [(0, 1.5), (20, 2.5), (50, -1), (70, "x"), (70, "x")]
    ]
    assert options == [
        {"window": (0.5, 5.5), "force_scale": 1, "position": "x", "run": "1", "degrees": False},
        {"force_scale": 1, "degrees": False},
        {"window": (1, math.inf), "position": "2", "degrees": False},
        {},
        {},
    ]
    assert [len(each.read()[0]) for each in entries] == [501, 601, 501, 601, 601]
