"""What keeps the repository consistent with itself."""

import ast
import re
import tomllib

import pytest
import yaml

from tests.helpers import PROJECT

LAYERS = [
    "records", "model", "simulation", "analysis", "export", "systems", "identification", "studies",
    "report", "pipeline", "cli",
]  # fmt: skip


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    above = {f"ccpipe.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :]}
    for path in (PROJECT / "ccpipe" / layer).rglob("*.py"):
        tree = ast.parse(path.read_text())
        # Imports under TYPE_CHECKING never run.
        tree.body = [s for s in tree.body if not ast.unparse(s).startswith("if TYPE_CHECKING")]
        imported = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
        assert not above & {".".join(name.split(".")[:2]) for name in imported}, path


def test_the_conda_environment_is_in_step_with_pyproject():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    environment = yaml.safe_load((PROJECT / "environment.yml").read_text())["dependencies"]
    (torch,) = re.findall(r"torch==\S+", (PROJECT / "Makefile").read_text())
    wanted = [*project["dependencies"], torch, *project["optional-dependencies"]["dev"]]
    assert environment[0] == f"python{project['requires-python']}"
    assert environment[-1]["pip"] == wanted


def test_the_slurm_profile_sizes_every_rule():
    sources = "".join(path.read_text() for path in PROJECT.glob("workflow/rules/*.smk"))
    rules = set(re.findall(r"^(?:use rule \w+ as|rule) (\w+)", sources, re.MULTILINE))
    profile = yaml.safe_load((PROJECT / "profiles/slurm/config.yaml").read_text())
    assert set(profile["set-threads"]) == set(profile["set-resources"]) == rules
    assert all({"mem_mb", "runtime"} <= set(each) for each in profile["set-resources"].values())
