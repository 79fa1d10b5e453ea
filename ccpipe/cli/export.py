import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ccpipe.cli import options
from ccpipe.cli.outputs import check_outputs
from ccpipe.errors import InputError
from ccpipe.export import DEFAULT_NAME, SUFFIXES, format_named
from ccpipe.files import write_files


def export(
    model: options.ModelFile,
    to: Annotated[
        str | None,
        Option(
            "--to",
            "--format",
            metavar="FORMAT",
            help=f"{', '.join(SUFFIXES)}. Default: what FILE's suffix says, or python on stdout.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Where to write. Default: stdout.")
    ] = None,
    name: Annotated[
        str | None,
        Option(
            "--name",
            metavar="NAME",
            help="The MATLAB function, or the prefix of the C functions. Default: FILE's name.",
        ),
    ] = None,
    at: options.At = None,
) -> None:
    """Write a model as standalone code, as an FMU, for MuJoCo, as LaTeX, or as lookup tables.

    A campaign's model takes its conditions as arguments, unless --at fixes them.

    \b
    Examples:
      ccpipe export rig/model.json --out rig.py
      ccpipe export rig/model.json --out rig.m
      ccpipe export rig/model.json --out rig.fmu
      ccpipe export rig/model.json --out joint.xml
      ccpipe export rig/model.json --to latex
    """
    import ccpipe

    check_outputs([out] if out else [], [model], called="the model")
    if to is None:
        to = format_named(out.suffix) if out else "python"
    if to is None:
        raise InputError(
            f"{out}: its suffix names no format. End it in {', '.join(SUFFIXES.values())}, "
            "or add --to FORMAT."
        )
    if format_named(to) == "fmu" and not out:
        raise InputError("An FMU is an archive, not text. Name its file with --out.")
    loaded = options.loaded_at(model, at) if at else ccpipe.load(model)
    text = ccpipe.export(loaded, to, name or (out.stem if out else DEFAULT_NAME))
    if not out:
        sys.stdout.buffer.write(text.encode())  # UTF-8 in any locale, as in a file.
        return
    write_files({out: text if isinstance(text, bytes) else text.encode()})
    if format_named(to) == "matlab":
        from ccpipe.export.matlab import function_name

        if out.name != (needed := f"{function_name(name or out.stem, loaded)}.m"):
            print(f"MATLAB finds a function by its file: rename this to {needed}.", file=sys.stderr)
