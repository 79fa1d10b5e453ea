"""The manual's examples run, its links resolve, and it names all that a user can set or be told."""

import ast
import json
import re
import shlex
import shutil
from contextlib import chdir
from typing import get_args
from unittest.mock import patch

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml

import ccpipe
from ccpipe.cli.main import main
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.file import from_json, to_json
from ccpipe.pipeline.config import Config
from ccpipe.selection.settings import MEMORIES
from ccpipe.simulation.run import Status
from docs.write import measurements
from docs.write import pages as written_pages
from tests.helpers import PROJECT

README, DOCS = PROJECT / "README.md", PROJECT / "docs"
REFERENCE = DOCS / "reference"
PAGES = [README, *sorted(DOCS.glob("*.md")), *sorted(REFERENCE.glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHIPPED = (
    "examples/simulated_",
    "rig/model.json",
    "damper/model.json",
    "mount/model.json",
    "pair/model.json",
    "warm/model.json",
)
SLOW = ("campaigns", "rigs", "machines", "steering")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return [code for kind, code in FENCE.findall(text_of(page)) if kind == language]


def prose(page):
    return FENCE.sub("", text_of(page))


def names_in(page):
    return set(re.findall(r"`(\w+)[`(]", prose(page)))


def commands(page):
    """The `ccpipe` lines that read the shipped example or its model."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line, comments=True) for line in lines if line.startswith("ccpipe ")]
    return [each for each in words if any(word.startswith(SHIPPED) for word in each)]


def run(command):
    with patch("sys.argv", command), pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0, shlex.join(command)


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """A folder as the README leaves it, with a workbook of two runs for the page on files."""
    folder = tmp_path_factory.mktemp("docs")
    shutil.copytree(PROJECT / "examples", folder / "examples")
    t = np.linspace(0, 5, 100)
    swings = pd.DataFrame({"Time (s)": np.tile(t, 2), "Angle 1": np.tile(np.cos(3 * t), 2)})
    swings.to_excel(folder / "rig.xlsx", index=False)
    with chdir(folder):
        for command in commands(README):
            run(command)
    return folder


def test_the_readmes_command_finds_the_simulated_rig(start):
    model = ccpipe.load(start / "rig/model.json")
    assert model.mass == pytest.approx(0.5, rel=0.01)
    assert model.restoring(0.05) == pytest.approx(80 * 0.05 + 12000 * 0.05**3, rel=0.01)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in SLOW))
        for page in PAGES
    ],
)
def test_the_examples_run(page, start, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(start, tmp_path / "project"))
    for command in commands(page):
        if command not in commands(README):
            run(command)
    plt.switch_backend("agg")
    shared = {}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), shared)
    plt.close("all")


@each_page
def test_the_configs_are_valid(page):
    for code in blocks(page, "yaml"):
        Config.parse(yaml.safe_load(code), page.name)


@each_page
def test_every_row_of_a_table_has_as_many_cells_as_its_heading(page):
    for table in re.findall(r"(?:^\|.*\n)+", prose(page), re.MULTILINE):
        assert len({row.replace("\\|", "").count("|") for row in table.splitlines()}) == 1, table


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    paths = [page.relative_to(PROJECT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in prose(README)] == []


def test_the_written_pages_are_what_make_docs_writes():
    assert [path.name for path, text in written_pages().items() if text != text_of(path)] == []


def test_the_readme_repeats_the_measured_figures():
    right, files = measurements.count("field/right").split(" of ")
    assert f"Of {files} unedited lab files, **it gets {right} right**" in prose(README)
    for test in ("multisine", "arrow"):
        found = measurements.figure(f"measured/silverbox/{test}", digits=3)
        assert f"| Silverbox, {test} | {found} mV |" in prose(README)


def test_the_notebook_goes_from_the_file_to_the_true_law(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(PROJECT / "examples", tmp_path / "examples"))
    notebook, names = nbformat.read("from_file_to_law.ipynb", as_version=4), {}
    nbformat.validate(notebook)
    plt.switch_backend("agg")
    for cell in (each for each in notebook.cells if each.cell_type == "code"):
        exec(compile(cell.source, cell.id, "exec"), names)
    plt.close("all")
    laws = {each.law for each in ccpipe.load("model.json").elements}
    assert laws == {"viscous", "quadratic_drag", "spring", "cubic"}
    assert "good" in names["fit"]._repr_html_() and names["score"].nrmse < 0.05


def test_every_config_key_is_documented():
    schema = Config.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert not keys - names_in(REFERENCE / "config.md")


def warning_codes(package=PROJECT / "ccpipe"):
    """The literal first word of each FitWarning(...), and of each note that becomes one."""
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(text_of(path))):
            match node:
                case ast.Call(ast.Name("FitWarning"), [ast.Constant(code), *_]):
                    yield code
                case ast.Call(ast.Attribute(_, "note"), [_, ast.Constant(code), _]):
                    yield code
                case ast.Tuple([ast.Constant(str() as code), ast.Name("text")]):
                    yield code
    yield from set(get_args(Status)) - {"ok"}


def test_the_table_of_warnings_has_exactly_the_sources_codes():
    section = prose(REFERENCE / "warnings.md")
    assert set(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == set(warning_codes())


def test_every_public_name_is_documented():
    page = REFERENCE / "python.md"
    assert not set(ccpipe.__all__) - names_in(page) - set(re.findall(r"ccpipe\.(\w+)", prose(page)))


def test_the_model_files_example_is_the_stated_equation_with_every_field_explained():
    page = REFERENCE / "model-file.md"
    (example,) = blocks(page, "json")
    model = ccpipe.Model.of(from_json(example, page.name))
    assert model.full_rhs()(0, (2, 1, 0.1)) == pytest.approx(
        [1, -(0.6 + 10 + 0.3) / 2, 1 - 0.1 / 4]
    )
    written = json.loads(to_json(model))
    assert written == json.loads(example)
    lists = [written[name] for name in ("coordinates", "training_ranges", "curves", "memory")]
    assert not {*written, *(key for each in lists for entry in each for key in entry)} - names_in(
        page
    )


def test_every_law_is_documented():
    names = {*(law.name for law in CURVE_LAWS), *MEMORIES}
    assert not names - names_in(REFERENCE / "elements.md")
