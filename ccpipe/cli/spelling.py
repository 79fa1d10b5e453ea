"""Equations on a terminal or a pipe whose encoding lacks their symbols."""

import codecs
import io
import sys

_PLAIN = {"ẋ": "x'", "ẍ": "x''", "·": "*", "−": "-", "±": "+/-", "°": "deg", "π": "pi"}
_PLAIN |= {"ω": "omega", "Ω": "Omega", "µ": "u", "μ": "u", "∞": "inf", "′": "'", "″": "''"}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"


def spell_out_missing_symbols() -> None:
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    if text[at] in _SUPERSCRIPTS:
        caret = "" if at and text[at - 1] in _SUPERSCRIPTS else "^"
        return f"{caret}{_SUPERSCRIPTS.index(text[at])}", at + 1
    if "\udc80" <= text[at] <= "\udcff":  # A byte of a file's name goes out as it came in.
        return bytes([ord(text[at]) - 0xDC00]), at + 1
    return _PLAIN.get(text[at]) or text[at].encode("ascii", "backslashreplace").decode(), at + 1
