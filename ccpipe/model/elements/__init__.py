"""The laws that an element can follow. Each module here lists its own as LAWS, and is found."""

from importlib import import_module
from pkgutil import iter_modules

from ccpipe.model.element import CurveLaw, MemoryLaw

_LAWS = [
    law for each in iter_modules(__path__) for law in import_module(f"{__name__}.{each.name}").LAWS
]
CURVE_LAWS: list[CurveLaw] = [law for law in _LAWS if isinstance(law, CurveLaw)]
MEMORY_LAWS: dict[str, MemoryLaw] = {law.name: law for law in _LAWS if isinstance(law, MemoryLaw)}
