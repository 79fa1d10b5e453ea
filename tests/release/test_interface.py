"""A program or a config written for release e7c1379 still finds all that it names."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
import typer

import ccpipe
from ccpipe.cli.main import app
from ccpipe.pipeline.config import Config
from tests.test_docs import warning_codes

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text())


def parameters(call):
    return inspect.signature(reduce(getattr, call.split("."), ccpipe)).parameters


def test_every_name_is_still_offered():
    assert [name for name in RELEASED["names"] if not callable(getattr(ccpipe, name))] == []
    assert set(RELEASED["names"]) <= set(ccpipe.__all__)


@pytest.mark.parametrize("call", RELEASED["positional"])
def test_arguments_keep_their_names_and_places(call):
    released, now = RELEASED["positional"][call], parameters(call)
    assert list(now)[: len(released)] == released
    assert set(RELEASED["keywords"].get(call, ())) <= set(now)
    added = list(now.values())[len(released) :]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added)


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags(command):
    options = typer.main.get_command(app).commands[command].params
    assert set(RELEASED["flags"][command]) <= {flag for each in options for flag in each.opts}


def test_no_warning_code_is_gone():
    assert set(RELEASED["warning_codes"]) <= set(warning_codes())


@pytest.mark.parametrize("section", RELEASED["config_keys"])
def test_no_config_key_is_gone(section):
    schema = Config.model_json_schema()
    now = {"Config": schema, **schema["$defs"]}[section]["properties"]
    assert set(RELEASED["config_keys"][section]) <= set(now)
