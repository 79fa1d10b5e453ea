from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ccpipe.cli import options
from ccpipe.cli.terminal import print_fields, print_json

MOST_ROWS = 40


@options.reads_files()
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="A record, in any format that is read.")],
    reading: dict[str, Any],
    json: options.Json = False,
) -> None:
    """Show what a file holds and how it is read: columns, runs, rate, gaps and noise.

    \b
    Examples:
      ccpipe inspect rig.xlsx
      ccpipe inspect decay.csv --position phi --degrees --json
    """
    from ccpipe.records.survey import survey

    found = asdict(survey(file, **reading))
    if json:
        print_json(found)
        return
    constants = ", ".join(f"{name} = {value:.10g}" for name, value in found["constants"].items())
    fields = {"file": found["file"], "format": found["format"], "constants": constants}
    print_fields({name: _text(value) for name, value in fields.items() if value})
    _print_table("column", found["columns"])
    for run in found["runs"]:
        run["jitter"] = f"{run['jitter']:.1%}"
        run["units"] = ", ".join(f"{name} in {unit}" for name, unit in run["units"].items())
    _print_table("run", found["runs"])
    for problem in found["problems"][:3]:
        print(f"\nTo read it: {problem}")


def _print_table(kind: str, entries: Sequence[dict[str, Any]]) -> None:
    if not entries:
        return
    rows = [[kind, *list(entries[0])[1:]]]
    rows += [[_text(value) for value in entry.values()] for entry in entries[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    if len(entries) > MOST_ROWS:
        print(f"... and {len(entries) - MOST_ROWS} more, which --json lists")


def _text(value: Any) -> str:
    """A name's control characters are not for the terminal to obey."""
    text = "" if value is None else f"{value:{'.5g' if isinstance(value, float) else ''}}"
    return "".join(char if char.isprintable() else "?" for char in text)
