"""Write reference.md from the commands and the settings themselves."""

import json
from pathlib import Path

from typer.main import get_command

from ccpipe.cli.main import app
from ccpipe.pipeline.config import Config

HEAD = """# Reference

<!-- `make docs` writes this page from the commands and the settings. -->
Every option, and every setting's default. [The workflow](workflow.md#the-config) explains the
settings, and [API](api.md) the Python functions.
"""


def options_of(command):
    options = (each for each in command.params if each.opts[0].startswith("--"))
    return [
        f"| `{each.opts[0]}{f' {each.metavar}' * bool(each.metavar)}` | {each.help} |"
        for each in options
    ]


def table(title, text, heading, rows):
    return [f"## {title}", "", text, "", *([heading, "|---|---|", *rows, ""] if rows else [])]


def commands():
    found = get_command(app).commands
    shared = [row for row in options_of(found["inspect"]) if "--json" not in row]
    heading = "| Option | Meaning |"
    yield from table("Reading options", "For each command that reads a record.", heading, shared)
    for name, command in found.items():
        rows = [row for row in options_of(command) if row not in shared]
        yield from table(f"`ccpipe {name}`", command.help.split("\n\n")[0], heading, rows)


def settings():
    rows = []
    for part in Config.model_json_schema()["$defs"].values():
        keys = part["properties"]
        defaults = [
            f"`{key}: {json.dumps(own['default'])}`"
            for key, own in keys.items()
            if isinstance(own.get("default"), str | int | float)
        ]
        rows += [f"| {part['title']} | {', '.join(defaults)} |"] * bool(defaults)
    return table("Defaults", "Of the config, and of `identify`.", "| Part | Defaults |", rows)


def page():
    return "\n".join([HEAD, *commands(), *settings()])


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(page(), encoding="utf-8")
