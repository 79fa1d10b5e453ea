"""Tables of the commands' options, the config's keys and the laws, from the code itself."""

import ast
import inspect
import json
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python
from typer.main import get_command

from benchmarks.harness.table import markdown
from ccpipe.cli.main import app
from ccpipe.model.elements import CURVE_LAWS, MEMORY_LAWS
from ccpipe.pipeline.config import Config

COMMANDS = get_command(app).commands  # type: ignore[attr-defined]
SELECTOR = re.compile(r"Literal\['\w+'\]")
ENDS = "ge", "gt", "le", "lt"


def options(command: str, *, also_in: Iterable[str] = (), but: Iterable[str] = ()) -> str:
    """The options that a command shares with some others, less those that yet others have."""
    rows = [
        row
        for row in _options_of(command)
        if all(row in _options_of(other) for other in also_in)
        and not any(row in _options_of(other) for other in but)
    ]
    return markdown(["Option", "Meaning"], rows)


def _options_of(command: str) -> list[list[str]]:
    return [
        [f"`{' '.join(filter(None, [each.opts[0], each.metavar]))}`", each.help]
        for each in COMMANDS[command].params
        if each.opts[0].startswith("--")
    ]


def summary(command: str) -> str:
    return str(COMMANDS[command].help.split("\n\n")[0])


def keys(name: str, introduced: bool = True) -> str:
    """A part of the config: its docstring, and a table of the keys that it does not inherit."""
    part = next(each for each in _parts(Config) if each.__name__ == name)
    (source,) = ast.parse(inspect.getsource(part)).body
    assert isinstance(source, ast.ClassDef)
    rows, plain = [], []
    for line, after in pairwise([*source.body, None]):
        # A key with one possible value selects the part, and is its heading.
        if isinstance(line, ast.AnnAssign) and not SELECTOR.fullmatch(ast.unparse(line.annotation)):
            field = part.model_fields[key := ast.unparse(line.target)]
            meaning = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""
            default, allowed = _default(field), _allowed(field)
            if meaning or allowed:
                rows.append([f"`{key}`", default, f"{meaning} {allowed}"])
            else:
                plain.append(f"`{key}`" + f" ({default})" * bool(default))
    table = markdown(["Key", "Default", "Meaning"], rows) if rows else ""
    rest = f"{'Also' if rows else 'Keys'}: {', '.join(plain)}." if plain else ""
    introduction = ast.get_docstring(source) if introduced else ""
    return "\n\n".join(filter(None, [introduction, table, rest]))


def _parts(kind: Any) -> Iterator[type[BaseModel]]:
    inner = get_args(kind)
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
        inner = (*kind.__bases__, *(field.annotation for field in kind.model_fields.values()))
    for each in inner:
        yield from _parts(each)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    given = field.default
    value = given.model_dump(exclude_unset=True) if isinstance(given, BaseModel) else given
    text = json.dumps(to_jsonable_python(value, exclude_none=True)).replace('"', "")
    return "" if text in ("null", "[]", "{}", "") else f"`{text}`"


def _allowed(field: FieldInfo) -> str:
    is_literal = get_origin(field.annotation) is Literal
    kinds = [field.annotation] if is_literal else {*get_args(field.annotation)} - {type(None)}
    if kinds and all(get_origin(kind) is Literal for kind in kinds):
        words = [word for kind in kinds for word in get_args(kind)]
        return f"Takes {', '.join(f'`{word}`' for word in words)}."
    ends = [getattr(limit, end) for limit in field.metadata for end in ENDS if hasattr(limit, end)]
    return "From {:,} to {:,}.".format(*ends) if len(ends) == 2 else ""


def curve_laws(form: str) -> str:
    rows = (
        [
            f"`{law.name}`",
            f"`{law.weight}`",
            f"`{law.formula.format(z='d', r='r')}`",
            f"{law.rarity:g}",
        ]
        for law in CURVE_LAWS
        if law.form == form
    )
    return markdown(["Law", "Weight", "Times", "Price"], rows)


def memory_laws() -> str:
    rows = ([f"`{name}`", f"`{law.force}`", f"`{law.rate}`"] for name, law in MEMORY_LAWS.items())
    return markdown(["Law", "Force", "dz/dt"], rows)
