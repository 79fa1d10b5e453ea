"""The systems of the paper, which catalogue.yaml holds as data."""

from functools import cache
from importlib.resources import files
from typing import Literal

import yaml

from ccpipe.paper.systems.excitation import Excitation
from ccpipe.paper.systems.system import System


class Entry(System):
    """A system, with the runs that a study uses unless it gives its own."""

    title: str = ""
    source: Literal["main", "appendix_d", "appendix_e", "tables", "own"] = "own"
    """Where the paper has it. The catalogue's figures are grouped by this."""
    training: Excitation | None = None
    validation: Excitation | None = None

    @property
    def system(self) -> System:
        return System(**{name: getattr(self, name) for name in System.model_fields})


@cache
def catalogue() -> dict[str, Entry]:
    entries = yaml.safe_load(files(__package__).joinpath("catalogue.yaml").read_bytes())
    return {name: Entry.parse(entry, f"catalogue, {name}") for name, entry in entries.items()}
