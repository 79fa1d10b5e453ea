"""Where a command writes: checked before any work is done, and never at the cost of an input."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ccpipe.cli.interrupt import uninterrupted
from ccpipe.errors import InputError
from ccpipe.files import is_same_file, setting_aside


def check_outputs(
    outputs: Iterable[Path], inputs: Iterable[Path | None], called: str = "an input"
) -> None:
    inputs = list(inputs)
    for output in outputs:
        if os.path.isdir(output):  # noqa: PTH112  Path's own raises on a name that is too long.
            raise InputError(f"{output}: cannot be written: it is a folder. Choose another --out.")
        if any(is_same_file(output, each) for each in inputs):
            raise InputError(f"{output}: --out would replace {called}. Choose another name.")
        check_writable(output.parent)


def check_writable(folder: Path) -> None:
    """It need not exist yet."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{folder}: --out must be a folder, but a file is in the way.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(
            f"{folder}: cannot be written: {nearest} is read-only. Choose another --out."
        )


@contextmanager
def replacing(folder: Path, paths: Iterable[Path]) -> Iterator[None]:
    """What is at these paths is kept in a folder of its own, and the user is told where."""
    with uninterrupted():
        with setting_aside(folder, paths) as earlier:
            yield
        if earlier:
            print(f"The earlier result is kept in {earlier}", file=sys.stderr)
