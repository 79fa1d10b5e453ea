"""What a column's name says: its unit, its run, and what it may hold."""

import re
from typing import Literal

from ccpipe.records.units import base, fold, is_known, is_unit, join_rate, motion_order

Role = Literal["time", "position", "force", "velocity", "acceleration", "base", "base_acceleration"]

_SPELLED: dict[Role, str] = {
    "time": "time timestamp datetime seconds zeit temps tiempo tempo tijd tid czas время 时间",
    "position": (
        "position pos displacement disp deflection angle phi theta weg auslenkung winkel "
        "déplacement posición desplazamiento ángulo posizione positie hoek"
    ),
    "force": "force torque kraft drehmoment fuerza forza força kracht",
    "velocity": "velocity vel geschwindigkeit vitesse velocidad snelheid",
    "acceleration": "acceleration accel acc beschleunigung accélération aceleración",
}
_COUNTING = {
    *("no", "nr", "num", "number", "nummer", "lfd", "id", "idx", "index", "serial", "seq", "order"),
    *("row", "line", "sample", "run", "test", "trial", "attempt", "repeat", "rep", "experiment"),
    *("measurement", "versuch", "messung", "essai", "specimen", "item", "case", "sl", "sn"),
    "unnamed",  # pandas heads its index so.
}
_BASES = ("base", "shaker", "ground", "table")
_WORDS = {role: set(words.split()) for role, words in _SPELLED.items()}
_NAMES: dict[Role, set[str]] = {
    "time": {"t", "x_value", "elapsed", "elapsed time", "relative time", "time stamp", "date time"},
    "position": {"x", "φ", "θ", "angular position"},
    "force": {"f"},
    "velocity": {"angular velocity"},
    "acceleration": {"angular acceleration", "linear acceleration"},
    "base": {f"{whose}{what}" for whose in _BASES for what in (" position", " displacement", "")},
    "base_acceleration": {
        f"{whose} {what}" for whose in _BASES for what in ("acceleration", "acc")
    },
}
# Alone, a "V" or an "A" is as often volts or amperes.
_LETTERS: dict[Role, tuple[str, int]] = {"velocity": ("v", 1), "acceleration": ("a", 2)}

_BRACKETS = re.compile(
    r"(.+?)[\s/]*(?:[(（]((?:[^()（）]|\([^()]*\))*)[)）]|[\[［]([^\[\]]*)[\]］])"
)
_SPACED_SLASH = re.compile(r"(.+?)\s+/\s+(\S+)")
_BARE_UNIT = re.compile(r"(.+?)(?:\s*/\s*|_|,\s*|\s+in\s+)([^\s_,]+)")
_INNER_BRACKETS = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]+)[)\]](?=.)")
_RATE_IN_WORDS = re.compile(r"(.+?)_([mcu]?m|in|ft|rad|deg)(?:_per_|_|p)s(?:ec)?(_?2)?")
_LAST_WORD = re.compile(r"(.+)[ _](\S+)")
_ROLE_OF = {"s": "time", "m": "position", "rad": "position", "N": "force", "N·m": "force"}
_SUBSCRIPT = r"(_(in|min|rev|[gGhAK]|kp|turn|day)|[-1])$"
"""Endings that could be units, but mostly are not: F_in, x_g, x_1."""
_RUN = re.compile(
    r"[\s_,:(\[-]*(?<![^\W_])((?:run|trial|data set|messung)[\s_]*#?\d+|latest(?=:))[\s_:)\]-]*",
    re.IGNORECASE,
)


def split_heading(name: str) -> tuple[str, str]:
    """As `split_unit`, but words may follow the unit, as in `Time (ms) - Plot 0`."""
    stem, unit = split_unit(name)
    for inner in () if is_known(unit) else _INNER_BRACKETS.finditer(name):
        if is_unit(inner[1].strip()) and inner[1] != "1":
            return name[: inner.start()], inner[1].strip()
    return stem, unit


def split_unit(name: str) -> tuple[str, str]:
    """Take `Time (s)`, `x [mm]`, `Zeit t / s`, `force_N`, `v_mm_s` or `t in ms` apart."""
    if match := _BRACKETS.fullmatch(name):
        unit = (match[2] or match[3] or "").strip()
        if unit.isdecimal():
            return name, ""
        is_remark = unit == "t" or re.match(r"[\d.]+ \w", unit)  # As in x(t) and F (1000 Hz).
        return match[1], "" if is_remark else unit
    if match := _SPACED_SLASH.fullmatch(name):
        return match[1], match[2]
    if match := _RATE_IN_WORDS.fullmatch(name):
        return match[1], join_rate(match[2], "s", 2 if match[3] else 1)
    match = _BARE_UNIT.fullmatch(name)
    if match and is_unit(match[2]) and not re.search(_SUBSCRIPT, name):
        return match[1], match[2]
    match = _LAST_WORD.fullmatch(name)
    return (match[1], match[2]) if match and _suits(match[2], match[1]) else (name, "")


def _suits(unit: str, stem: str) -> bool:
    """Whether a word spells out a quantity that is measured in this unit, as in `Time ms`."""
    order = motion_order(unit)
    role = ("velocity", "acceleration")[order - 1] if order else _ROLE_OF.get(base(unit) or "")
    return any(role == each and fold(stem) in words for each, words in _WORDS.items())


def words_of(name: str) -> list[str]:
    """Folded, and parted at a capital too, as in oilTemp."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def split_bracketed_unit(name: str) -> tuple[str, str]:
    """For a condition, whose name keeps any other ending."""
    return split_unit(name) if name.endswith((")", "]")) else (name, "")


def split_run(name: str) -> tuple[str, str]:
    """Take `Angle (rad) Run #2` or `Run 2: Angle (rad)` apart as the rest, and the run."""
    match = _RUN.search(name)
    rest = _RUN.sub(" ", name, count=1).strip()
    return (rest, fold(match[1])) if match and rest else (name, "")


def is_usual(stem: str, unit: str, role: Role) -> bool:
    """Whether the name is all that a column in this role is usually called."""
    stem = fold(stem)
    letter, order = _LETTERS.get(role, (None, 0))
    if stem == letter:
        return motion_order(unit) == order
    if role not in _WORDS:  # A base, of which a bare name leaves open what was measured.
        accelerates = motion_order(unit) == 2
        if stem in _BASES:
            return (
                accelerates if role == "base_acceleration" else stem == "base" and not accelerates
            )
        return stem.replace("_", " ") in _NAMES[role]
    return (stem in _WORDS[role] or stem in _NAMES[role]) and _allows(unit, role)


def is_usual_with_symbol(stem: str, role: Role) -> bool:
    """Whether the name is a usual word and a symbol, as `Zeit t` and `Force F_A1` are."""
    word, _, symbol = fold(stem).replace("_", " ", " " not in stem).partition(" ")
    return word in _WORDS[role] and bool(re.fullmatch(r"\w{1,2}|\S*[_\d]\S*", symbol))


def mentions(stem: str, unit: str, role: Role) -> bool:
    """Whether the name or its unit hints at the role."""
    if role == "force" and unit in ("N", "kN", "mN"):
        return True
    words = re.findall(r"[^\W\d_]+", fold(stem))
    return not _WORDS[role].isdisjoint(words) and _allows(unit, role)


def has_usual_name(name: str) -> bool:
    stem, unit = split_heading(split_run(name)[0])
    return any(is_usual(stem, unit, role) or is_usual_with_symbol(stem, role) for role in _WORDS)


def is_counter(name: str) -> bool:
    """Whether it is all words such as No., Test # and Lfd. Nr., which head a count of the rows."""
    words = words_of(name)
    is_symbol = fold(name).strip(".") in ("#", "s/n", "n°")
    return is_symbol or (bool(words) and _COUNTING.issuperset(words))


def _allows(unit: str, role: Role) -> bool:
    """A T in kelvin, an f in hertz and an x in m/s² are something else."""
    if role == "time":
        return base(unit) not in ("K", "°C", "°F", "N·m") and fold(unit) != "nm"
    if role == "force":
        return not re.fullmatch(r"k?hz|1/s", fold(unit))
    return role != "position" or not motion_order(unit)
