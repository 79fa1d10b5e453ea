import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ccpipe.cli import options
from ccpipe.cli.outputs import check_outputs
from ccpipe.cli.terminal import print_json
from ccpipe.files import write_text


def compare(
    fits: Annotated[
        list[Path], Argument(metavar="FIT...", help="Each a result's folder, or a model.json.")
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A page with the curves overlaid; or a .csv.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Put fits side by side: their scores, errors, laws and numbers.

    \b
    Example:
      ccpipe compare rig rig_with_friction --out comparison.html
    """
    import textwrap

    from ccpipe.api.compare import named_models
    from ccpipe.model.file import model_path
    from ccpipe.report.comparison import NOTE, as_text, render_comparison, rows_of
    from ccpipe.report.origin import from_command
    from ccpipe.tables import rows_as_csv

    check_outputs([out] if out else [], map(model_path, fits))
    rows = rows_of(models := named_models(fits))
    if out and out.suffix.lower() == ".csv":
        write_text(out, rows_as_csv(rows))
    elif out:
        write_text(out, render_comparison(models, from_command(sys.argv[1:])))
    if json:
        print_json({"fits": rows})
        return
    lines = [[name, *cells] for name, cells in as_text(rows).items()]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    print(f"\n{textwrap.fill(NOTE, 100)}")
