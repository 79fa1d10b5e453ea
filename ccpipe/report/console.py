"""A fit as the text that `ccpipe identify` prints."""

import textwrap
from collections.abc import Iterable
from itertools import starmap

from ccpipe.assessment.verdict import Fit
from ccpipe.records.record import channel_name
from ccpipe.report import facts
from ccpipe.report.findings import findings
from ccpipe.report.text import describe_curves


def describe_fit(fit: Fit, width: int = 100) -> str:
    """Paragraphs: columns, the equation, parameters, readings, findings, verdict and warnings."""
    model = fit.model

    def wrapped(text: str) -> str:
        return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)

    law = [*facts.equations(fit), _aligned(describe_curves(model).items(), " = ")]
    law += map(wrapped, facts.remarks(fit))
    parameters = facts.parameters(fit)
    values = _aligned(((each.name, each) for each in parameters), " = ")
    if any(each.error for each in parameters):
        values += "\n  (± one standard error)"
    readings = [(each.name, str(each)) for each in facts.readings(fit)]
    paragraphs = [
        "\n".join(map(wrapped, _columns_used(fit))),
        "\n".join(law),
        values,
        _aligned([*readings, ("method", f"{model.method}, {facts.family(model)}")], "  "),
        "\n".join(wrapped(f"{each.heading}: {each.text}") for each in findings(fit)),
        wrapped(f"Verdict: {fit.verdict}. {facts.meaning(fit)}"),
        *(wrapped(f"Warning ({each.code}): {each.message}") for each in fit.warnings),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _columns_used(fit: Fit) -> Iterable[str]:
    def named(channel: str, names: str) -> str:
        role = "time" if channel == "t" else channel_name(channel)
        return f"{role} {', '.join(map(repr, names.splitlines()))}"

    lists = ("; ".join(starmap(named, each.columns.items())) for each in fit.records)
    sweeps = dict.fromkeys(facts.how_read(each) for each in fit.sweeps if each.columns)
    return [*(f"Columns: {each}." for each in dict.fromkeys(lists) if each), *sweeps]


def _aligned(rows: Iterable[tuple[str, object]], between: str) -> str:
    rows = list(rows)
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(f"  {name:<{width}}{between}{value}" for name, value in rows)
