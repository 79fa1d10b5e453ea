"""The built wheel, unpacked away from the checkout, in a Python that finds no torch."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ccpipe
from tests.cli.test_cli import cli as cli
from tests.helpers import PROJECT

HIDE_TORCH = """
import sys
from importlib.machinery import PathFinder

class Finder(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return None if name == "torch" else super().find_spec(name, path, target)

sys.meta_path[sys.meta_path.index(PathFinder)] = Finder
"""
COMPILING = "Compiling numerical kernels"


def lend_compiled_kernels(folder):
    """Saves a minute."""
    for source in (folder / "ccpipe").rglob("*.py"):
        original = PROJECT / source.relative_to(folder)
        for cached in original.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
            (source.parent / "__pycache__").mkdir(exist_ok=True)
            shutil.copy(cached, source.parent / "__pycache__")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("hatchling", reason="hatchling, of the dev extra, builds the wheel")
    folder = tmp_path_factory.mktemp("site packages")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", folder]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    (wheel,) = folder.glob(f"ccpipe-{ccpipe.__version__}-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    lend_compiled_kernels(folder)
    (folder / "sitecustomize.py").write_text(HIDE_TORCH)
    return folder


def python(site, folder, *arguments, code=0, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=inherited | {"PYTHONPATH": str(site)} | variables,
        capture_output=True,
        text=True,
    )
    assert result.returncode == code, result.stdout + result.stderr
    return result


@pytest.fixture
def installed(site, tmp_path):
    """Run the installed command in a folder that `init` has made."""
    python(site, tmp_path, "-m", "ccpipe", "init", ".")
    return lambda *arguments, code=0: python(site, tmp_path, "-m", "ccpipe", *arguments, code=code)


def planned(result):
    """The jobs of a run, by their logs' names."""
    return set(re.findall(r"log: logs/(\S+)\.log", result.stdout + result.stderr))


def test_the_wheel_holds_the_package_and_the_whole_workflow(site):
    def files(root, name):
        found = (path for path in (root / name).rglob("*") if path.is_file())
        return {path.relative_to(root) for path in found if "__pycache__" not in path.parts}

    assert files(PROJECT, "ccpipe") <= files(site, "ccpipe")
    for name in ("workflow", "profiles", "config", "examples"):
        assert files(site / "ccpipe/bundle", name) == files(PROJECT, name)
    assert (site / "ccpipe/bundle/Snakefile").is_file()


@pytest.mark.slow
def test_without_torch_a_project_runs_all_but_what_needs_it(installed, tmp_path):
    config = {
        "records": {
            "rig": {
                "training": "examples/simulated_rig.csv",
                "family": "velocity",
                "methods": ["poly", {"method": "nn", "trainer": "torch"}],
            }
        }
    }
    (tmp_path / "config/config.yaml").write_text(json.dumps(config))
    said = installed("run").stderr
    assert "left out: records/rig/nn." in said and said.count("ccpipe[torch]") == 1
    model = ccpipe.load(tmp_path / "results/records/rig/poly/model.json")
    assert model.mass == pytest.approx(0.5, rel=0.02)
    assert "Nothing to be done" in installed("run").stderr

    page = (report := tmp_path / "results/records/rig/poly/report.html").read_text("utf-8")
    report.unlink()
    installed(*re.search(r">ccpipe (run [^<]*)<", page)[1].split())  # Its "Reproduce it".
    assert report.is_file()

    rig = ["examples/simulated_rig.csv", "--family", "velocity", "--method", "poly"]
    result = installed("identify", *rig, "--out", "fit", "--json")
    assert json.loads(result.stdout)["mass"] == pytest.approx(model.mass)
    assert "def restoring(x):" in installed("export", "fit/model.json").stdout


def test_without_torch_the_library_names_the_extra(site, tmp_path):
    script = (
        "import ccpipe, sys\n"
        "record = ccpipe.read(sys.argv[1])\n"
        "ccpipe.identify(record, 'velocity', {'method': 'nn', 'trainer': 'torch'})"
    )
    result = python(site, tmp_path, "-c", script, PROJECT / "examples/simulated_rig.csv", code=1)
    assert re.search(r"InputError: .*ccpipe\[torch\]", result.stderr.splitlines()[-1])


def test_the_starter_config_plans_a_record_and_a_study_and_needs_no_torch(installed):
    result = installed("run", "-n")
    wanted = {"report_fit/records/simulated_rig/auto", "draw_scores/studies/noisy_spring"}
    assert wanted <= planned(result) and "torch" not in result.stdout + result.stderr


def test_the_papers_config_needs_no_torch(installed):
    installed("init", "paper", "--paper")
    result = installed("run", "-n", "--directory", "paper")
    wanted = {"train_architecture/100x4-relu", "train_architecture/100x2-tanh"}
    assert wanted <= planned(result) and "ccpipe[torch]" not in result.stdout + result.stderr


def test_an_experiment_that_loses_every_method_is_left_out_whole(installed, tmp_path):
    config = {
        "methods": {
            "stacked": {"identify": {"method": "nn", "trainer": "torch"}},
            "plain": {"identify": "nn"},
        },
        "examples": {"a": {"system": "van_der_pol", "methods": ["stacked"]}},
        "architecture": {"example": "a", "method": "plain", "depth": [2, 4]},
    }
    (tmp_path / "own.json").write_text(json.dumps(config))
    jobs = planned(installed("run", "-n", "--configfile", "own.json", "--", "all"))
    assert "train_architecture/100x2-relu" in jobs
    assert not [job for job in jobs if re.search("stacked|summarise|draw", job)]


@pytest.mark.parametrize(
    ("options", "cores"),
    [
        ([], "all"),
        (["--cores", "7"], 7),
        (["-j3"], None),
        (["--workflow-profile", "profiles/slurm"], None),
    ],
)
def test_run_takes_all_cores_unless_told_otherwise(cli, monkeypatch, options, cores):
    from snakemake.utils import available_cpu_count

    given = []
    monkeypatch.setattr("snakemake.cli.args_to_api", lambda options, _: given.append(options))
    cli("init", ".")
    cli("run", *options)
    assert given[0].cores == (available_cpu_count() if cores == "all" else cores)
    assert (given[0].executor == "slurm") == ("profiles/slurm" in options)


def test_run_names_a_missing_config_or_profile(cli):
    code, _, error = cli("run")
    assert code == 2 and error.startswith("Error: config/config.yaml: no such file")
    cli("init", ".")
    code, _, error = cli("run", "--workflow-profile", "profiles/slrum")
    assert code == 2 and error.startswith("Error: profiles/slrum: no such profile")
    code, _, error = cli("run", "--no-such-option")
    assert code == 2 and "unrecognized arguments: --no-such-option" in error


def test_init_never_overwrites(cli):
    profile, config = Path("rig/profiles/slurm/config.yaml"), Path("rig/config/config.yaml")
    profile.parent.mkdir(parents=True)
    profile.write_text("mine")
    assert cli("init", "rig")[0] == 0
    config.write_text("mine")
    code, _, error = cli("init", "rig", "--paper")
    assert code == 2 and "never overwrites" in error
    assert profile.read_text() == config.read_text() == "mine"
    code, _, error = cli("init", "rig.csv")
    assert code == 2 and "cannot be written" in error


def test_version(cli):
    assert cli("--version") == (0, f"ccpipe {ccpipe.__version__}\n", "")


def test_help_imports_nothing_heavy(tmp_path):
    imports = python(PROJECT, tmp_path, "-X", "importtime", "-m", "ccpipe", "--help").stderr
    heavy = "numpy|numba|scipy|pandas|pydantic|sympy|jinja2|snakemake|matplotlib|yaml|rich"
    assert "ccpipe.cli.run" in imports and not re.findall(rf"\| +({heavy})$", imports, re.MULTILINE)


PROBE = """
from ccpipe.compiled import kernel

@kernel
def double(z):
    return 2 * z

@kernel
def triple(z):
    return 3 * z
"""


@pytest.fixture
def read_only(tmp_path):
    """Run two small kernels from a package where nothing can be cached, even by root."""
    package = tmp_path / "site/ccpipe"
    shutil.copytree(PROJECT / "ccpipe", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "probe.py").write_text(PROBE)
    (package / "__pycache__").touch()
    (tmp_path / "blocked").touch()
    (tmp_path / "tmp").mkdir()

    def run(home, shown=True):
        script = "from ccpipe.notices import show_notices; show_notices()\n" * shown
        script += "from ccpipe.probe import double, triple; print(double(1) + triple(1))"
        places = {"HOME": home, "XDG_CACHE_HOME": f"{home}/.cache", "TMPDIR": "tmp"}
        places = {name: str(tmp_path / place) for name, place in places.items()}
        result = python(package.parent, tmp_path, "-c", script, **places)
        assert result.stdout == "5\n"
        return result.stderr

    return run


@pytest.mark.parametrize(("home", "cache"), [("home", "home"), ("blocked", "tmp")])
def test_a_read_only_install_compiles_once_and_says_so(read_only, tmp_path, home, cache):
    assert read_only(home).count(COMPILING) == 1
    assert len(list((tmp_path / cache).rglob("*.nbi"))) == 2
    assert read_only(home) == ""


def test_the_library_compiles_in_silence(read_only):
    assert read_only("home", shown=False) == ""


def test_a_cache_that_others_can_write_to_is_not_used(read_only, tmp_path):
    shared = tmp_path / f"tmp/ccpipe-kernels-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    assert read_only("blocked").count("Set NUMBA_CACHE_DIR") == 1
    assert not list(shared.iterdir())
