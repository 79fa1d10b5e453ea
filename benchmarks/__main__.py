"""Measure accuracy and speed case by case, and compare two commits. See docs/benchmarks.md."""

import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from filelock import FileLock, Timeout

from benchmarks.cases.catalogue import catalogue
from benchmarks.harness import comparison
from benchmarks.harness.case import Case, is_named
from benchmarks.harness.running import run_jobs
from benchmarks.harness.table import Row, markdown, measured, read_table, row_of, write_table
from benchmarks.harness.versions import PROJECT, RELEASE, UnknownCommitError, Version

RESULTS = PROJECT / ".benchmarks"
STORED = Path(__file__).with_name("tables")
"""The tables of releases, each named by its commit, and the one that the manual quotes."""
CURRENT = STORED / "current.csv"

app = typer.Typer(help=__doc__, add_completion=False, pretty_exceptions_enable=False)
Names = Annotated[
    list[str], typer.Argument(help="Parts of a name: quick, accuracy, speed, field, flawed/good.")
]
Results = Annotated[Path, typer.Option(help="The folder of cached jobs and tables.")]


@app.command("list")
def list_cases(names: Names) -> None:
    """Print the names of the cases."""
    print(*(case.name for case in _named(names)), sep="\n")


@app.command()
def run(
    names: Names,
    commit: Annotated[str | None, typer.Option(help="In place of the working tree.")] = None,
    cores: int = os.cpu_count() or 1,
    results: Results = RESULTS,
) -> None:
    """Run what is not cached, and print the rows. Exits with 1 if one fails or misses."""
    cases, version = _named(names), _version(commit, results)
    version.folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(version.folder / "lock", timeout=0):
            run_jobs((job for case in cases for job in case.jobs), version, cores)
            rows = {case.name: row for case in catalogue() if (row := row_of(case, version))}
            write_table(version.table, rows.values())
    except Timeout:
        _refuse(f"Another run is measuring this code, in {version.folder}.")

    possible = [case for case in cases if all(job.has_data for job in case.jobs)]
    header = ["Case", "Measured", "Target", "Met", "Seconds", "Note"]
    print(markdown(header, (_line(case, rows.get(case.name)) for case in possible)))
    if skipped := len(cases) - len(possible):
        print(f"\nSkipped {skipped} cases: CCPIPE_DATA does not name a folder with their files.")
    print(f"\nThe table is {version.table}, and the logs are beside it.")
    sys.exit(any(case.name not in rows or rows[case.name].missed for case in possible))


@app.command()
def compare(
    before: Annotated[str, typer.Argument(help="A commit, or a table's file.")] = RELEASE,
    after: Annotated[str | None, typer.Argument(help="By default, the working tree.")] = None,
    only: Annotated[list[str] | None, typer.Option(help="A part of a case's name.")] = None,
    results: Results = RESULTS,
) -> None:
    """Compare two tables row by row. Exits with 1 if a row is worse beyond its scatter."""
    old, new = (
        {name: row for name, row in _table(each, results).items() if is_named(name, only or [name])}
        for each in (before, after)
    )
    if not old.keys() & new.keys():
        _refuse("The two tables have no row in common. Run the same cases on both.")
    text, worse = comparison.compare(old, new)
    print(text)
    sys.exit(worse)


@app.command()
def keep(
    commit: Annotated[str | None, typer.Argument(help="By default, the working tree.")] = None,
    results: Results = RESULTS,
) -> None:
    """Store the measured rows as the manual's. `make docs` then writes its pages."""
    kept = read_table(CURRENT) if CURRENT.exists() else {}
    rows = kept | _table(commit, results)
    write_table(CURRENT, (row for name, row in rows.items() if not name.startswith("quick/")))


def _named(names: list[str]) -> list[Case]:
    for name in names:
        if not any(is_named(case.name, [name]) for case in catalogue()):
            _refuse(f"No case is named {name!r}. `list accuracy speed quick` prints them all.")
    return [case for case in catalogue() if is_named(case.name, names)]


def _version(commit: str | None, results: Path) -> Version:
    try:
        return Version.of(commit, results.resolve())
    except UnknownCommitError as error:
        _refuse(str(error))


def _table(source: str | None, results: Path) -> dict[str, Row]:
    """A file's, or a commit's: what was measured here, over what is stored of a release."""
    if source and Path(source).is_file():
        return read_table(Path(source))
    files = [path for path in STORED.glob("*.csv") if source and source.startswith(path.stem)]
    try:
        files.append(Version.of(source, results.resolve()).table)
    except UnknownCommitError as error:
        if not files:  # A shallow clone lacks a release's commit, but has its table.
            _refuse(str(error))
    if not any(map(Path.exists, files)):
        option = f" --commit {source}" if source else ""
        _refuse(f"{source or 'The working tree'} has no table yet. Try `run quick{option}`.")
    return {name: row for f in files if f.exists() for name, row in read_table(f).items()}


def _line(case: Case, row: Row | None) -> list[str]:
    if row is None:
        return [case.name, "", "", "NO", "", "a job died: see its log"]
    met = "NO" if row.missed else "yes" * bool(row.target)
    return [row.case, measured(row), row.target, met, f"{row.seconds:.0f}", row.note]


def _refuse(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


if __name__ == "__main__":
    app()
