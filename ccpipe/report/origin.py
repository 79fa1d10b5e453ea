"""How a fit was asked for, so that its report can say how to make it again."""

import shlex
from collections.abc import Sequence
from typing import NamedTuple

from ccpipe.model.expression import text_of
from ccpipe.model.model import Model


class Origin(NamedTuple):
    advice: str
    code: str


def from_command(arguments: Sequence[str]) -> Origin:
    return Origin("Run this in the same folder:", shlex.join(["ccpipe", *arguments]))


def from_workflow(entry: str, target: str) -> Origin:
    advice = (
        f"The workflow made this from the entry {entry} of its config. In its folder, and with "
        "any --configfile that you gave, run:"
    )
    return Origin(advice, shlex.join(["ccpipe", "run", target]))


def from_python(model: Model) -> Origin:
    """A fit does not keep its call, so this is the call that asks for the model that it chose."""
    # To name the family would be to ask for two curves alone.
    family = "" if model.beyond else f", family={model.family!r}"
    imposed = ", imposed=True" * (model.drive == "imposed")
    call = f"ccpipe.identify(records{family}, method={model.method!r}{imposed})"
    if not model.is_one_mass:
        count, texts = len(model.coordinates), list(model.dynamics.texts)
        asked = f"coordinates={count}" if count else f"equations={texts!r}"
        outputs = list(map(text_of, model.dynamics.outputs))
        asked += f", outputs={outputs!r}" * bool(outputs) + imposed
        call = f"ccpipe.identify(records, method={model.method!r}, {asked})"
    if model.machine:
        call = f"ccpipe.identify(records, require={model.machine.name!r}{imposed})"
    advice = "In Python, with the same records and any other options that you gave, such as mass:"
    return Origin(advice, f'fit = {call}\nccpipe.write_report(fit, "report.html")')
