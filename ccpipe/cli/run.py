import io
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stderr
from pathlib import Path
from typing import Annotated, Any

from typer import Argument
from typer.core import TyperCommand

from ccpipe.errors import InputError
from ccpipe.pipeline.shipped import CONFIG, ROOT


class PassThrough(TyperCommand):
    """A command that takes every word as an argument, options and `--` included."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, args if args == ["--help"] else ["--", *args])


def run(
    arguments: Annotated[
        list[str] | None,
        Argument(metavar="ARGUMENT", help="Snakemake's targets and options: see `ccpipe run -h`."),
    ] = None,
) -> None:
    """Run the workflow on this folder's config, on all cores unless told otherwise.

    \b
    Examples:
      ccpipe run
      ccpipe run -n
      ccpipe run --cores 2 --configfile other.yaml
      ccpipe run --workflow-profile profiles/slurm
    """
    from snakemake.cli import args_to_api
    from snakemake.exceptions import print_exception
    from snakemake.utils import available_cpu_count

    parser, options = _parse(arguments or [])
    if options.cores is None and options.jobs is None:
        options.cores = available_cpu_count()
    try:
        succeeded = args_to_api(options, parser)
    except Exception as error:
        print_exception(error)
        succeeded = False
    sys.exit(0 if succeeded else 1)


def _parse(arguments: list[str]) -> tuple[ArgumentParser, Namespace]:
    """By Snakemake's own parser, since a profile may set any option too."""
    from snakemake.cli import parse_args

    # What the parser says is held back, so that an error from the check stands alone.
    said = io.StringIO()
    try:
        with redirect_stderr(said):
            parser, options = parse_args(["--snakefile", str(ROOT / "Snakefile"), *arguments])
    except SystemExit:
        sys.stderr.write(said.getvalue())
        raise
    _check(options)
    sys.stderr.write(said.getvalue())
    return parser, options


def _check(options: Namespace) -> None:
    for config in options.configfile or [Path(options.directory or ".") / CONFIG]:
        if not Path(config).is_file():
            raise InputError(
                f"{config}: no such file. Run this in a folder that `ccpipe init DIR` made, "
                "or name a config with --configfile."
            )
    # Snakemake passes over a profile that it cannot find, and would run a cluster's jobs here.
    profile, places = options.workflow_profile, (Path(), Path("profiles"), ROOT / "profiles")
    if profile not in (None, "none") and not any((place / profile).exists() for place in places):
        raise InputError(f"{profile}: no such profile. `ccpipe init` writes profiles/slurm.")
