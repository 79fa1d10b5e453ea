"""Users' names as identifiers that every target language takes."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import get_args

from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.model import Model
from ccpipe.model.notation import exported_system
from ccpipe.model.numbers import fitted_numbers
from ccpipe.model.terms import CurveName

MAX_LENGTH = 48
"""MATLAB allows 63 characters, and a suffix may follow."""
_TEMPLATES = re.compile(
    r"states?|inputs|rates|outputs|positions|(state|input|sensor)_count|STATES|INPUTS|SENSORS|sensors"
    r"|look_up|piece|num2cell|\w+_(table|TABLE|ROWS|COLUMNS)"
)
_RIG = re.compile(
    r"[txvyzF]|vy|pi|force|base|hidden|net|mass|resistance|acceleration|rhs|\w+_rates?"
)


def identifiers(names: Iterable[str], is_reserved: Callable[[str], object]) -> dict[str, str]:
    """A distinct identifier for each name. A name that is fine as it is keeps its spelling."""
    chosen: dict[str, str] = {}
    for name in sorted(names, key=lambda name: name != identifier(name) or bool(is_reserved(name))):
        candidate = identifier(name)
        while is_reserved(candidate) or candidate in chosen.values():
            candidate += "_"
        chosen[name] = candidate
    return chosen


def names_for(model: Model, is_reserved: Callable[[str], object]) -> dict[str, str]:
    """For each state, input, number, curve and intermediate value of the equations."""
    if model.is_one_mass:
        return {name: name for name in model.curves}

    def is_taken(name: str) -> object:
        return _TEMPLATES.fullmatch(name) or (is_reserved(name) and name not in get_args(CurveName))

    system = exported_system(model)
    names = (*system.states, *system.inputs, *model.parameters, *model.curves, *system.assignments)
    return identifiers(names, is_taken)


def condition_names(
    model: Model, is_reserved: Callable[[str], object] = ().__contains__
) -> list[str]:
    """For each condition, one that nothing else in the model's code has."""
    if not model.conditions:
        return []
    own = {*model.curves, *model.hidden_states, *fitted_numbers(model), *FUNCTIONS}
    own |= {*names_for(model, is_reserved).values()}
    own |= {name for each in model.elements for name in each.parameters}

    def is_taken(name: str) -> object:
        return (
            name in own or is_reserved(name) or any(p.fullmatch(name) for p in (_TEMPLATES, _RIG))
        )

    names = identifiers((each.name for each in model.conditions), is_taken)
    return [names[each.name] for each in model.conditions]


def identifier(name: str) -> str:
    """ASCII letters, digits and underscores, with a letter first: μ_é' becomes mu_e_dot."""
    letters = unicodedata.normalize("NFKD", name.replace("''", "_ddot").replace("'", "_dot"))
    spelled = "".join(greek_name(c) or c for c in letters if not unicodedata.combining(c))
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", spelled)[:MAX_LENGTH]
    return plain if plain[:1].isalpha() else f"p{plain}"


def greek_name(character: str) -> str | None:
    found = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if not found:
        return None
    name = found[2].lower().replace("lamda", "lambda")
    return name if found[1] == "SMALL" else name.capitalize()
