"""Read files that may each be records in time or a sweep."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records.agreement import sweep_in_units
from ccpipe.records.options import Options
from ccpipe.records.read import open_table, read, read_files, records_in
from ccpipe.records.record import Record
from ccpipe.records.roles import ColumnError
from ccpipe.records.sweep import Sweep
from ccpipe.records.sweep_columns import is_sweep
from ccpipe.records.sweep_file import sweep_in
from ccpipe.records.sweep_options import NAMES, SHARED, SweepOptions, flag_of


def read_sources(paths: Sequence[PathLike], **given: Any) -> list[Record | Sweep]:
    """Each takes the options of its own kind.

    The options say which kind the files are. With none, a file's headings do; and with some of
    each kind, a file is a sweep unless it can be read as records.
    """
    of_records = {name: each for name, each in given.items() if name not in NAMES or name in SHARED}
    of_sweeps = {name: each for name, each in given.items() if name in NAMES}
    if given.get("degrees"):
        of_sweeps.setdefault("phase_unit", "deg")
    options, sweep_options = Options(**of_records), SweepOptions(**of_sweeps)
    asks_for_sweeps = bool(given.keys() & {*NAMES} - {*SHARED})
    found: list[Record | Sweep] = []
    for path in paths:
        table, name = open_table(path, options), Path(path).name
        if options.names_columns or not (asks_for_sweeps or is_sweep(table)):
            try:
                found += records_in(table, options, name)
                continue
            except InputError as error:
                if not (asks_for_sweeps or (len(paths) > 1 and is_sweep(table))):
                    if len(paths) == 1 or not isinstance(error, ColumnError):
                        raise
                    return [*read_files(paths, **of_records)]  # They may be channels of one run.
        found.append(sweep_in(table, sweep_options, name))
    if all(isinstance(each, Sweep) for each in found):
        for option in sorted(
            {name for name, each in of_records.items() if each} - {*SHARED, "degrees"}
        ):
            raise InputError(
                f"{Path(paths[0]).name} is a sweep, and {flag_of(option)} is for records in time. "
                "Give its columns by --frequency, --drive and --amplitude, and a range by --band."
            )
    return found


def read_source(paths: Sequence[PathLike], **given: Any) -> Record | Sweep:
    """One run, whose channels may be in several files; or one sweep, whose levels may be."""
    if len(paths) > 1 and not any(name in NAMES and name not in SHARED for name in given):
        with suppress(InputError):
            return read(paths, **given)
    found = read_sources(paths, **given)
    if sweeps := [each for each in found if isinstance(each, Sweep)]:
        if len(sweeps) < len(found):
            raise InputError("Give sweeps or one run in time, and not both.")
        others = [sweep_in_units(each, sweeps[0].units) for each in sweeps[1:]]
        return Sweep.joined([sweeps[0], *others]) if others else sweeps[0]
    return found[0] if len(found) == 1 == len(paths) else read(paths, **given)
