import sys
from pathlib import Path
from shutil import get_terminal_size
from typing import Annotated, Any

from typer import Argument, Option

from ccpipe.cli import knowledge, options
from ccpipe.cli.outputs import check_outputs, replacing
from ccpipe.cli.terminal import print_json, progress_bar
from ccpipe.errors import InputError
from ccpipe.files import write_files


@options.reads_files(sweeps=True)
def identify(
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE...", help="Runs of one system, or their folder.")
    ] = None,
    *,
    out: Annotated[Path, Option(metavar="DIR", help="For model.json, curves.csv, report.html.")],
    reading: dict[str, Any],
    sheet: Annotated[
        Path | None, Option(metavar="FILE", help="A campaign's run sheet: a row for each file.")
    ] = None,
    pattern: Annotated[
        str | None, Option(metavar="TEXT", help="Conditions in the files' names, as in {load}N.")
    ] = None,
    condition: Annotated[
        list[str] | None, Option(metavar="NAME=COL", help="A condition that a column logs.")
    ] = None,
    mass: Annotated[
        float | None, Option(metavar="M", help="Estimated if not given; 1 in a free decay.")
    ] = None,
    family: Annotated[str, Option(metavar="NAME", help="auto, position or velocity.")] = "auto",
    method: Annotated[
        str, Option(metavar="NAME", help="auto, law, spline, poly, sindy or nn.")
    ] = "auto",
    memory: Annotated[
        str | None,
        Option(
            metavar="LAW",
            help="auto, none, or a law such as bouc_wen, lugre or iwan. Default: auto, unless "
            "--family or a method of the paper is given.",
        ),
    ] = None,
    instruments: options.Instruments = "auto",
    coordinates: Annotated[
        str | None,
        Option(metavar="N", help="auto, or how many masses or modes. Default: as for --memory."),
    ] = None,
    equation: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="One of your own equations. The sensors are the first states."),
    ] = None,
    output: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="What a sensor reads, as in abs(w). Repeat it for each."),
    ] = None,
    numbers: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Fix a number, as a report names it, or bound it: k=50:100.",
        ),
    ] = None,
    imposed: Annotated[
        bool, Option("--imposed", help="A machine imposed the position; the force is the response.")
    ] = False,
    derivatives: Annotated[
        str,
        Option(
            metavar="NAME",
            help="auto, exact, finite_difference, savitzky_golay, spline or smoothing_spline.",
        ),
    ] = "auto",
    edges: Annotated[
        str | None, Option(metavar="KIND", help="none or linear. By default only nn gets lines.")
    ] = None,
    start: Annotated[
        str | None,
        Option(metavar="MODEL", help="Search on from a model.json; or from poly, sindy or nn."),
    ] = None,
    refit: Annotated[
        bool, Option("--refit", help="Keep the laws of --start, and fit only their numbers.")
    ] = False,
    require: knowledge.Require = None,
    exclude: knowledge.Exclude = None,
    band: Annotated[
        str | None,
        Option(metavar="LOW:HIGH", help="Fit and score these frequencies, in Hz if time is in s."),
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Then stop searching, and give the best so far."),
    ] = None,
    term: knowledge.Terms = None,
    odd: knowledge.Odd = None,
    even: knowledge.Even = None,
    centre: knowledge.Centre = 0.0,
    dissipative: knowledge.Dissipative = False,
    known: knowledge.Known = None,
    json: options.Json = False,
) -> None:
    """Find the law of motion of one or more records or sweeps.

    \b
    Examples:
      ccpipe identify rig.csv --out rig
      ccpipe identify decay.csv --position phi --window 25:90 --out decay
      ccpipe identify run.csv --rate 610.35 --position V2 --force V1 --method nn --out run
      ccpipe identify shaker.csv --acceleration top --base-acceleration table --out mount
      ccpipe identify top.mat table.mat --position x --base y --out frame
      ccpipe identify rig.csv --instruments delay=2e-3,high_pass=0.5 --out rig
      ccpipe identify damper.csv --imposed --out damper
      ccpipe identify hammer.csv --band 50:120 --out beam
      ccpipe identify lockin.txt --frequency 2 --in-phase 3 --quadrature 4 --drive 5 --out wire
      ccpipe identify --sheet runs.csv --out campaign
      ccpipe identify runs/ --pattern "{temperature}C" --out campaign
      ccpipe identify chain.csv --position x1 --position x2 --out chain
      ccpipe identify cell.csv --position u --position w --out cell
          --equation "u' = f(u) - w + force" --equation "w' = a*u - b*w"
      ccpipe identify belt.csv --position speed --force none --input volts=u --out belt
          --equation "w' = b*volts - a*w" --output "abs(w)" --set a=0:50
      ccpipe identify rig.csv --set k=50:100 --require coulomb --exclude spline --out rig
      ccpipe identify again.csv --start rig/model.json --refit --out again
      ccpipe identify rig.csv --odd damping --dissipative --known "restoring=1200*x" --out rig
      ccpipe identify rig.csv --term "damping=v/(1+(v/w)^2); w=0.01:1" --out rig
    """
    import ccpipe
    from ccpipe.records.finding import files_at
    from ccpipe.records.sources import read_sources
    from ccpipe.records.sweep_options import NAMES, SHARED, flag_of
    from ccpipe.report.origin import from_command

    if not (files or sheet):
        raise InputError("Give a FILE, or a run sheet with --sheet.")
    settings: dict[str, Any] = {
        "family": family,
        "method": knowledge.method(method, start, term or []),
        "mass": mass,
        "priors": knowledge.priors(odd or [], even or [], centre, dissipative, known or []),
        "memory": memory,
        "instruments": instruments,
        "coordinates": coordinates,
        "equations": equation or None,
        "outputs": output or None,
        "parameters": knowledge.parameters(options.assignments("--set", numbers, as_numbers=False)),
        "require": knowledge.names(require),
        "exclude": knowledge.names(exclude),
        "start": knowledge.earlier_model(start),
        "refit": refit,
        "band": band,
        "time_limit": time_limit,
        "find_release": "window" not in reading,
        "derivatives": {"method": derivatives},
        "edges": edges and {"kind": edges},
    }
    origin = from_command(sys.argv[1:])
    if sheet or pattern or condition:
        from ccpipe.cli.campaign import identify_campaign
        from ccpipe.pipeline.campaign import Campaign
        from ccpipe.records.sheet import entries_of
        from ccpipe.selection.settings import FitSettings

        for name in sorted(reading.keys() & {*NAMES} - {*SHARED}):
            raise InputError(f"A campaign is of records in time, so it takes no {flag_of(name)}.")
        reading["conditions"] = options.assignments("--condition", condition)
        campaign = Campaign(out, FitSettings.parse(settings, "identify"), imposed, origin)
        identify_campaign(campaign, sheet, entries_of(sheet, files or [], pattern, reading), json)
        return
    paths = [path for file in files or () for path in files_at(file)]
    check_outputs((out / name for name in ("model.json", "curves.csv", "report.html")), paths)
    with progress_bar() as progress:
        records = read_sources(paths, **reading)
        from ccpipe.estimation.warm_up import compiling_side_by_side

        with compiling_side_by_side():
            fit = ccpipe.identify(records, imposed=imposed, progress=progress, **settings)
        progress("Writing the report", 1.0)
        from ccpipe.report.console import describe_fit
        from ccpipe.report.outputs import render_outputs

        outputs = render_outputs(fit, out, origin)

    with replacing(out, outputs):
        write_files(outputs)
    if json:
        print_json(fit.summary())
    else:
        print(describe_fit(fit, min(get_terminal_size().columns, 100)))
        print(f"\nReport: {out / 'report.html'}")
