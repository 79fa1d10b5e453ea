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
    parts = re.split(r"\{([^{}]+)\}", pattern)
    if len(parts) == 1:
        raise InputError(f"The pattern {pattern!r} names no condition. Write one as {{name}}.")
    place = "/".join(path.parts[-1 - pattern.count("/") :])
    literals = (re.escape(part).replace(r"\*", ".*?") for part in parts[::2])
    if not (found := re.search(_NUMBER.join(literals), place)):
        raise InputError(f"{path}: its name does not fit the pattern {pattern!r}.")
    return {
        name: _value(text, path) for name, text in zip(parts[1::2], found.groups(), strict=True)
    }


def _value(text: str, path: Path) -> float:
    if re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{path}: the comma of {text!r} in its name may mark decimals or group thousands. "
            "Write a point, or nothing, in its place."
        )
    return float(text.translate(str.maketrans(",p−–", "..--")))


def _natural(path: Path) -> list[tuple[int, str]]:
    return [(int(number or 0), text) for number, text in re.findall(r"(\d{0,18})(\D*)", str(path))]
