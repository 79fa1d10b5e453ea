"""The files that a path, a folder or a glob stands for, and the conditions in their names."""

import glob
import re
from pathlib import Path

from ccpipe.errors import InputError

SUFFIXES = re.compile(
    r"\.([ct]sv|txt|dat|xlsx?|mat|h5|hdf5|nc|np[yz]|parquet"
    r"|lvm|tdms|uff|unv|wav|mf4|mdf|json)"
)
"""Those of the files in a folder that are taken for records."""
_NUMBER = (
    # A hyphen after a word is a dash, but the true minus sign is a sign anywhere.
    r"((?:(?<![^\W_])[-+–]|−)?(?<!\d)"
    r"(?:\d+(?:[.,p]\d+)?|(?<![^\W_])[.,]\d+)(?:[eE][-+−]?\d+)?)(?!\d)"
)


def files_at(path: Path) -> list[Path]:
    """In the order in which a person would number them. A missing file stands for itself."""
    try:
        if path.is_dir():
            found = [each for each in path.iterdir() if SUFFIXES.fullmatch(each.suffix.lower())]
        elif not path.exists() and glob.has_magic(str(path)):
            found = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        else:
            return [path]
    except OSError as error:
        raise InputError(f"{str(path)[:200]}: cannot be read: {error.strerror}.") from None
    # Spreadsheets and macOS leave files of their own beside a user's.
    found = [each for each in found if each.is_file() and not each.name.startswith((".", "~$"))]
    if not found:
        raise InputError(f"{path}: no such file, and no record in such a folder. Check the path.")
    return sorted(found, key=_natural)


def conditions_in(path: Path, pattern: str) -> dict[str, float]:
    """With "{load}N_{temperature}C", a_12N_-5C.csv has a load of 12 and a temperature of −5."""
    values = {}
    for name, before, text in _numbers_in(path, pattern):
        if re.search(r"\d[_ ]$" if text == "000" else r"\d[.,'’]$", before):
            raise InputError(
                f"{path}: {text!r} may be only the end of a number in its name. Write that with "
                "one point and no other mark, or put what comes before it in the pattern."
            )
        values[name] = _value(text, path)
    return values


def doubt_in(path: Path, pattern: str) -> str:
    """A sentence on a number that follows digits and one mark: 0_5A may be run 0 at 5 A, or not."""
    for name, before, text in _numbers_in(path, pattern):
        if start := re.search(r"\d+\D$", before):
            return (
                f"{path.name}: {name} is read as {text}. If {start[0]}{text} is one number, write "
                "it with a point or a p, as in 0p5."
            )
    return ""


def _numbers_in(path: Path, pattern: str) -> list[tuple[str, str, str]]:
    """For each condition: its name, the text before its number, and that number's text."""
    parts = re.split(r"\{([^{}]+)\}", pattern)
    if len(parts) == 1:
        raise InputError(f"The pattern {pattern!r} names no condition. Write one as {{name}}.")
    place = "/".join(path.parts[-1 - pattern.count("/") :])
    literals = (re.escape(part).replace(r"\*", ".*?") for part in parts[::2])
    if not (found := re.search(_NUMBER.join(literals), place)):
        raise InputError(f"{path}: its name does not fit the pattern {pattern!r}.")
    # Where the pattern spells out what stands before a number, nothing is in doubt.
    return [
        (name, place[: found.start(n)] if parts[2 * n - 2][-1:] in "*" else "", found[n])
        for n, name in enumerate(parts[1::2], 1)
    ]


def _value(text: str, path: Path) -> float:
    if re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{path}: the comma of {text!r} in its name may mark decimals or group thousands. "
            "Write a point, or nothing, in its place."
        )
    return float(text.translate(str.maketrans(",p−–", "..--")))


def _natural(path: Path) -> list[tuple[int, str]]:
    return [(int(number or 0), text) for number, text in re.findall(r"(\d{0,18})(\D*)", str(path))]
