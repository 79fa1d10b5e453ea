"""A program or a config written for any release still finds all that it names."""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest

import ccpipe
from tests.release import programs

RELEASES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


@pytest.fixture(scope="module")
def today():
    return programs.interface()


def test_every_name_is_still_offered(released, today):
    assert set(released["names"]) <= set(today["names"])


def test_arguments_keep_their_names_and_places(released):
    for call, names in released["positional"].items():
        now = inspect.signature(reduce(getattr, call.split("."), ccpipe)).parameters
        assert list(now)[: len(names)] == names, call
        assert set(released["keywords"].get(call, ())) <= set(now), call
        added = list(now.values())[len(names) :]
        assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in added), call


def test_commands_keep_their_flags(released, today):
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today["flags"][command]), command


def test_no_warning_code_or_config_key_is_gone(released, today):
    assert set(released["warning_codes"]) <= set(today["warning_codes"])
    assert set(released["config_keys"]) <= set(today["config_keys"])


def test_results_keep_their_attributes():
    now = programs.attributes()
    for kind, names in RELEASES["283abb0"]["attributes"].items():
        assert names and set(names) <= set(now[kind]), kind
