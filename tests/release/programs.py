"""What a program can see of ccpipe, through its public interface alone.

The tests run these on today's code, and compare with what a release gave. To record a release,
run this from the project's root, with that release first on the path:

    PYTHONPATH=RELEASE:. python -P -m tests.release.programs tests/release/COMMIT
"""

import contextlib
import inspect
import io
import json
import re
import sys
import warnings
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pytest
import typer

import ccpipe
from ccpipe.cli.main import app, main
from ccpipe.pipeline.config import Config
from tests.test_docs import PAGES, names_in, text_of, warning_codes

PROJECT = Path(__file__).parents[2]
EXAMPLES, FORMATS = PROJECT / "examples", PROJECT / "tests/formats"
SHAKER = {"acceleration": "top", "base_acceleration": "table"}
KINDS = {
    "memory": ("simulated_joint.csv", {}, ["--method", "law"]),
    "base": ("simulated_shaker.csv", SHAKER, ["--method", "law", "--family", "velocity"]),
    "imposed": ("simulated_damper.csv", {}, ["--method", "law", "--imposed"]),
    "masses": ("simulated_two_masses.csv", {"position": ["left", "right"]}, []),
    "modes": ("simulated_two_masses.csv", {"position": "right"}, ["--coordinates", "2"]),
    "equations": (
        "simulated_rig.csv",
        {},
        ["--equation", "m*u'' + c*u' + c2*u'*abs(u') + f(u) = force"],
    ),
    "campaign": ("simulated_campaign/mount_50C.csv", {}, ["--family", "velocity"]),
}
"""For each kind of model: its example, how that is read, and the options of its fit."""
AT = {"temperature": 50}


def stored(kind):
    return FORMATS / f"model-2-fitted-{kind}.json"


def command(*arguments):
    """What it prints."""
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    words = patch("sys.argv", ["ccpipe", *map(str, arguments)])
    with words, contextlib.redirect_stdout(printed), pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code, arguments
    return printed.buffer.getvalue().decode()


def flags(reading):
    pairs = ((key, each) for key, own in reading.items() for each in np.atleast_1d(own))
    return [word for key, each in pairs for word in (f"--{key.replace('_', '-')}", str(each))]


def key_paths(value, path=""):
    """Of a JSON object. Names of parameters, conditions and columns are the data's, not ours."""
    if isinstance(value, list):
        return {each for item in value for each in key_paths(item, path)}
    if not isinstance(value, dict) or path.endswith(("parameters", "errors", "trends", "runs")):
        return {path}
    return {path}.union(*(key_paths(inner, f"{path}.{key}") for key, inner in value.items()))


def identified(kind, folder):
    """What `ccpipe identify` prints and writes."""
    file, reading, options = KINDS[kind]
    source = [EXAMPLES / file, *flags(reading)]
    if kind == "campaign":
        source = ["--sheet", EXAMPLES / "simulated_campaign/runs.csv"]
    summary = json.loads(command("identify", *source, *options, "--json", "--out", folder))
    files = sorted(str(each.relative_to(folder)) for each in folder.rglob("*") if each.is_file())
    tables = {
        p.name: p.read_text("utf-8").partition("\n")[0].split(",") for p in folder.glob("*.csv")
    }
    return {
        "keys": sorted(key_paths(summary)),
        "files": [name for name in files if name.endswith((".html", ".csv", ".js", "model.json"))],
        "tables": tables,
        "verdict": summary["verdict"],
        "frequencies": [mode["frequency"] for mode in summary["modes"]],
    }


def behaviour(kind, model):
    """Numbers that any later release must give from the same model file."""
    file, reading, _ = KINDS[kind]
    record = ccpipe.read(EXAMPLES / file, **reading, conditions=AT if kind == "campaign" else None)
    rig, t = model.at(AT) if kind == "campaign" else model, record.t[:201]
    wave = np.sin(11 * t) + np.sin(17 * t)
    drives = {
        "base": {"base_acceleration": wave},
        "imposed": {"motion": 0.004 * wave},
        "memory": {"force": 3 * wave},
    }
    run = rig.simulate(t, **drives.get(kind, {"force": wave}))
    found = {name: getattr(run, name)[::40] for name in ("x", "v", "a", "force", "z")}
    found["modes"] = [(mode.frequency, mode.damping_ratio) for mode in rig.modes]
    for each in rig.elements:
        place = f"{each.law} at {each.coordinate}, {each.against}"
        found |= {f"{place}: {name}": value for name, value in each.parameters.items()}
        found |= {f"{place}: {name}'s error": value for name, value in each.errors.items()}
    for name, curve in rig.curves.items():
        found[name] = curve(points := np.array([-0.003, 0.001, 0.004]))
        found[f"{name}'s band"] = curve.band(points) if curve.band else []
    found["nrmse"] = ccpipe.validate(model, record, instruments="ideal").nrmse
    return {name: np.ravel(value).astype(float).tolist() for name, value in found.items()}


def offered(kind, model):
    """The names that a model, its run, its exports and the commands on it have."""
    at = ["--at", "temperature=50"] * (kind == "campaign")
    drive = ["--imposed"] * (kind == "imposed") + ["--harmonic", "0.001", "10", "--duration", "1"]
    file, reading, _ = KINDS[kind]
    score = command("validate", stored(kind), EXAMPLES / file, *flags(reading), *at, "--json")
    with zipfile.ZipFile(io.BytesIO(model.export("fmu"))) as fmu:
        description = fmu.read("modelDescription.xml").decode()
    return {
        "model's attributes": dir(model),
        "element's attributes": dir(model.elements[0]),
        "simulate": command("simulate", stored(kind), *at, *drive).split("\n")[0].split(","),
        "validate": sorted(json.loads(score)),
        "python": re.findall(r"^(?:def )?([A-Za-z]\w*)(?:\(| =)", model.export("python"), re.M),
        "c": sorted(set(re.findall(r"\boscillator_\w+", model.export("c")))),
        "fmu": re.findall(r'<ScalarVariable name="([^"]*)"', description),
    }


def config_keys():
    """As dotted paths, so that the types behind them may be renamed."""
    schema = Config.model_json_schema()

    def paths(node, path):
        if not isinstance(node, dict):
            return set()
        if "$ref" in node:
            return paths(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        inner = [*node.get("anyOf", ()), *node.get("oneOf", ())]
        inner += [node.get(key) for key in ("items", "additionalProperties")]
        found = set().union(*(paths(each, path) for each in inner))
        for key, each in node.get("properties", {}).items():
            found |= {f"{path}{key}"} | paths(each, f"{path}{key}.")
        return found

    return sorted(paths(schema, ""))


def interface():
    calls = {name: getattr(ccpipe, name) for name in ccpipe.__all__ if name[0].islower()}
    calls["Record"] = ccpipe.Record
    methods = "at backbone equilibria export forced_response full_rhs internal_force rhs save"
    for name in [*methods.split(), "natural_frequency", "simulate", "to_sympy"]:
        calls[f"Model.{name}"] = getattr(ccpipe.Model, name)

    def named(*kinds):
        each = (
            (n, inspect.signature(c).parameters.values()) for n, c in calls.items() if callable(c)
        )
        return {name: [p.name for p in own if p.kind in kinds] for name, own in each}

    commands, kind = typer.main.get_command(app).commands, inspect.Parameter
    return {
        "names": [name for name in ccpipe.__all__ if callable(getattr(ccpipe, name))],
        "positional": named(kind.POSITIONAL_ONLY, kind.POSITIONAL_OR_KEYWORD),
        "keywords": named(kind.KEYWORD_ONLY),
        "flags": {
            name: [flag for each in own.params for flag in each.opts if flag.startswith("-")]
            for name, own in commands.items()
        },
        "warning_codes": sorted(set(warning_codes(Path(ccpipe.__file__).parent))),
        "config_keys": config_keys(),
    }


def attributes():
    """Of what the library's calls return."""
    record = ccpipe.read(EXAMPLES / "simulated_rig.csv")
    fit = ccpipe.identify(record, "velocity", "poly")
    model, score = ccpipe.load(stored("memory")), ccpipe.validate(fit.model, record)
    values = {"record": record, "fit": fit, "validation": score, "run": score.run}
    values |= {"mode": model.modes[0], "curve": model.damping, "law": model.damping.law}
    return {f"{name}'s attributes": dir(value) for name, value in values.items()}


def _documented(names):
    """Only the attributes that the manual names are promised."""
    known = set().union(*map(names_in, PAGES))
    known |= {word for page in PAGES for word in re.findall(r"`\w+\.(\w+)", text_of(page))}
    return {
        key: [name for name in own if name in known or not key.endswith("attributes")]
        for key, own in names.items()
    }


def _write(path, entries):
    """A line an entry, so that a diff can be read."""

    def text(value, depth):
        if depth == 3 or not isinstance(value, dict) or not value:
            return json.dumps(value, ensure_ascii=False)
        lines = (
            f"{' ' * (depth + 1)}{json.dumps(k)}: {text(v, depth + 1)}" for k, v in value.items()
        )
        return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"

    path.write_text(text(entries, 0) + "\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    results = {}
    for kind in KINDS:
        with TemporaryDirectory() as name:
            results[kind] = {"identified": identified(kind, Path(name))}
            stored(kind).write_bytes(Path(name, "model.json").read_bytes())
        model = ccpipe.load(stored(kind))
        results[kind] |= {
            "behaviour": behaviour(kind, model),
            "offered": _documented(offered(kind, model)),
        }
    _write(Path(sys.argv[1], "results.json"), results)
    _write(
        Path(sys.argv[1], "interface.json"), interface() | {"attributes": _documented(attributes())}
    )
