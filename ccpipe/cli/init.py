import os
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ccpipe.errors import InputError
from ccpipe.files import write_files
from ccpipe.pipeline.shipped import CONFIG, ROOT

COPIED = [
    "examples/simulated_rig.csv",
    "examples/simulated_rig_test.csv",
    *(f"examples/{path.parent.name}/{path.name}" for path in sorted(ROOT.glob("examples/*/*.csv"))),
    "profiles/slurm/config.yaml",
]


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The project's folder, new or not.")],
    paper: Annotated[
        bool, Option("--paper", help="Start from the config that reproduces the whole paper.")
    ] = False,
) -> None:
    """Start a project for `ccpipe run`: a config, example records and a SLURM profile.

    \b
    Examples:
      ccpipe init my_rig
      ccpipe init reproduction --paper
    """
    if os.path.lexists(folder / CONFIG):
        raise InputError(
            f"{folder / CONFIG} exists, and init never overwrites. Choose another folder."
        )
    sources = {folder / CONFIG: CONFIG if paper else "config/starter.yaml"}
    sources |= {folder / name: name for name in COPIED}
    new = {path: name for path, name in sources.items() if not os.path.lexists(path)}
    write_files({path: (ROOT / name).read_text(encoding="utf-8") for path, name in new.items()})
    for path in sources:
        print(f"{'Wrote' if path in new else 'Kept '} {path}")
    print(
        f"\nName your own files under `campaigns:` or `records:` in {CONFIG}, or try it as it is:"
    )
    print(f"  cd {shlex.quote(str(folder))} && ccpipe run")
