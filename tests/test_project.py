"""What keeps the repository consistent with itself."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.helpers import PROJECT

LAYERS = [
    "records", "model", "simulation", "analysis", "export", "preparation", "regression",
    "estimation", "selection", "assessment", "campaign", "report", "paper", "api", "pipeline",
    "cli",
]  # fmt: skip
PACKAGE = PROJECT / "ccpipe"


def imports_of(path):
    """Those inside functions too, but not those under TYPE_CHECKING, which never run."""
    tree = ast.parse(path.read_text())
    tree.body = [s for s in tree.body if not ast.unparse(s).startswith("if TYPE_CHECKING")]
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names


def layers_imported(path):
    names = imports_of(path)
    return {name.split(".")[1] for name in names if name.startswith("ccpipe.")} & set(LAYERS)


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {name: (paths.keys() & imports_of(path)) - {name} for name, path in paths.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(paths)
    # The package's lazy names lead everywhere, so only the commands may use them.
    assert all(name.startswith("ccpipe.cli.") for name in graph if "ccpipe" in graph[name])


def test_every_package_is_a_layer_in_the_order_that_the_docs_give():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    page = (PROJECT / "docs/architecture.md").read_text()
    assert re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE) == LAYERS


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        assert layers_imported(path) <= set(LAYERS[: LAYERS.index(layer) + 1]), path


def test_the_modules_that_all_layers_share_import_none_of_them():
    for path in PACKAGE.glob("[!_]*.py"):
        assert not layers_imported(path), path


def test_the_conda_environment_is_in_step_with_pyproject():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    environment = yaml.safe_load((PROJECT / "environment.yml").read_text())["dependencies"]
    *from_conda, from_pip = environment
    plain = [re.sub(r"-base|\[cvxpy\]", "", each) for each in from_conda + from_pip["pip"]]
    others = {"python=3.12", "pip", "cvxpy", "py" + project["optional-dependencies"]["torch"][0]}
    wanted = {each.replace("[cvxpy]", "") for each in project["dependencies"]} | others
    assert {each.replace("-cpu", "") for each in plain} == wanted


def test_the_lock_file_pins_every_dependency_within_its_range():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    lines = (PROJECT / "requirements.lock").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for each in map(Requirement, group):
            assert pins[canonicalize_name(each.name)] in each.specifier


def test_the_slurm_profile_sizes_every_rule():
    sources = "".join(path.read_text() for path in PROJECT.glob("workflow/rules/*.smk"))
    rules = set(re.findall(r"^(?:use rule \w+ as|rule) (\w+)", sources, re.MULTILINE))
    profile = yaml.safe_load((PROJECT / "profiles/slurm/config.yaml").read_text())
    assert set(profile["set-threads"]) == set(profile["set-resources"]) == rules
    assert all({"mem_mb", "runtime"} <= set(each) for each in profile["set-resources"].values())
