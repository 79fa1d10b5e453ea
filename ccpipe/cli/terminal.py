"""What the commands show. Results go to stdout, and progress to stderr."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ccpipe.cli.interrupt import quitting_on_interrupt


@contextmanager
def progress_bar(keeps: str = "Nothing was written.") -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal. A log or a pipe gets a line for each task that has run a while.

    Ctrl-C ends the process at once, so whatever is written inside this block must be atomic.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = [
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    ]
    console.quiet = hidden = not console.is_terminal
    bar = progress.Progress(*columns, console=console, transient=True, disable=hidden)
    with quitting_on_interrupt(bar.stop, keeps), bar:
        task_id, last_line = bar.add_task("Reading", total=None), 0.0

        def advance(task: str, share: float) -> None:
            nonlocal last_line
            bar.update(task_id, description=task, completed=min(share, 0.999), total=1)
            elapsed = bar.tasks[0].elapsed or 0.0
            if hidden and elapsed > last_line + 5:
                print(f"{task}: {share:.0%}", file=sys.stderr)
                last_line = elapsed

        yield advance


def print_json(fields: Mapping[str, Any]) -> None:
    """JSON has no infinity, so the score of a run that did not finish is null."""
    finite = json.loads(json.dumps(fields), parse_constant=lambda _: None)
    print(json.dumps(finite, allow_nan=False))


def print_fields(fields: Mapping[str, Any]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        if value is not None:
            print(f"{name:<{width}}  {value:{'.6g' if isinstance(value, float) else ''}}")
