"""Which column is the time, the motion or the force: as the user, its name or its samples say."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import islice, product

from ccpipe.errors import InputError
from ccpipe.records.evidence import likely_motions, likely_times, motion_of
from ccpipe.records.names import Role, is_usual, is_usual_with_symbol, mentions, split_unit
from ccpipe.records.options import ColumnKey, Options
from ccpipe.records.table import Column
from ccpipe.records.units import fold

Roles = dict[Role, Column]

MOTION_ROLES: tuple[Role, ...] = ("position", "velocity", "acceleration")
BASE_ROLES: tuple[Role, ...] = ("base", "base_acceleration")
ALL_ROLES: tuple[Role, ...] = ("time", *MOTION_ROLES, "force", *BASE_ROLES)
OPTIONAL: tuple[Role, ...] = ("force", *BASE_ROLES)
_MOST_LISTED, _MOST_EXAMPLES = 30, 6


def flag(role: Role) -> str:
    return "--" + role.replace("_", "-")


def _as_number(key: ColumnKey) -> ColumnKey:
    return int(key) if isinstance(key, str) and key.strip().isdecimal() and len(key) < 9 else key


@dataclass(frozen=True)
class Doubt:
    role: Role
    cause: str
    cure: str
    absent: bool
    """Whether no column will do, rather than several."""
    examples: tuple[str, ...] = ()
    """Options, any of which would settle it."""


class ColumnError(InputError):
    """The columns that are asked for are not among these, or not clearly."""

    absent: frozenset[Role] = frozenset()


@dataclass(frozen=True)
class Choice:
    """The columns to choose from, by their numbers."""

    source: str
    columns: Mapping[int, Column]

    def assign(self, options: Options, wanted: tuple[Role, ...] = ALL_ROLES) -> Roles:
        roles, doubts = self.attempt(options, wanted)
        if doubts:
            raise self._error(doubts)
        return roles

    def attempt(
        self, options: Options, wanted: tuple[Role, ...] = ALL_ROLES
    ) -> tuple[Roles, list[Doubt]]:
        """The roles that are clear, and a doubt for each that is not."""
        given = {role: key for role in wanted if (key := getattr(options, role)) is not None}
        needs_force = "position" not in wanted and not options.has_base
        roles: Roles = {}
        doubts: list[Doubt] = []
        # A scope names its channels 1 and 2. Whoever gives the time by number means numbers.
        counts = isinstance(_as_number(given.get("time", "")), int)
        for role, key in given.items():
            found = self.find(_as_number(key) if counts else key)
            if len(found) == 1 and found[0] not in roles.values():
                roles[role] = found[0]
            elif found or role not in OPTIONAL or fold(str(key)) != "none" or needs_force:
                doubts.append(self._not_found(key, role, found))

        if "position" in wanted and not options.has_base:
            roles |= self._base(roles)
        needs_time = options.rate is None and "time" not in given
        has_clocks = any(column.clock for column in self.columns.values())
        if needs_time and not has_clocks:
            doubts += self._time(roles)
        if "position" in wanted and given.keys().isdisjoint(MOTION_ROLES):
            doubts += self._motion(roles)
        elif "position" in wanted and "position" not in given:
            # Beside a given velocity or acceleration, a position is welcome but not insisted on.
            self._settle(("position",), roles, required=False)
        if "force" in wanted and "force" not in given:
            doubts += self._settle(("force",), roles, required=needs_force)
        if needs_time and has_clocks:
            doubts += self._own_time(roles)
        return roles, doubts

    def _time(self, roles: Roles) -> list[Doubt]:
        doubts = self._settle(("time",), roles, required=True)
        if not (doubts and doubts[0].absent and (likely := likely_times(self._free(roles)))):
            return doubts
        if len(likely) > 1:
            return [self._unsure("time", likely)]
        roles["time"] = likely[0]
        return []

    def _own_time(self, roles: Roles) -> list[Doubt]:
        """The response's clock, to which any other is joined."""
        chosen = [roles[role] for role in ALL_ROLES if role in roles]
        clocks = [each.clock for each in chosen or self.columns.values() if each.clock]
        if not clocks:
            return self._time(roles)
        roles["time"] = clocks[0]
        return []

    def _motion(self, roles: Roles) -> list[Doubt]:
        """Where the names leave it open, the samples may leave only one sensible reading."""
        doubts = self._settle(MOTION_ROLES, roles, required=True)
        if not (doubts and (likely := likely_motions(self._free(roles)))):
            return doubts
        if len(likely) == 1:
            roles[motion_of(likely[0])] = likely[0]
            return []
        examples = [self._option(motion_of(each), [each]) for each in likely]
        if len(likely) == 2 and "force" not in roles:  # One of them may drive the other.
            forces = [self._option("force", [each]) for each in reversed(likely)]
            examples += map(" ".join, zip(examples[:2], forces, strict=True))
        return [replace(doubts[0], examples=tuple(examples))] if doubts[0].absent else doubts

    def _free(self, taken: Roles) -> list[Column]:
        used = {*taken.values(), *(each.clock for each in self.columns.values())}
        return [each for each in self.columns.values() if each not in used]

    def _base(self, taken: Roles) -> Roles:
        """Only a column that is plainly named so, and whose values vary."""
        free = self._free(taken)
        named = [(r, c) for r in BASE_ROLES for c in free if is_usual(c.stem, c.unit, r)]
        return dict(named) if len(named) == 1 and named[0][1].cells.nunique() > 1 else {}

    def _settle(self, alternatives: tuple[Role, ...], roles: Roles, required: bool) -> list[Doubt]:
        """Add to `roles` the first alternative that some column may have, if it surely has."""
        for role in alternatives:
            sure, candidates = self._recognise(role, roles)
            if sure:
                roles[role] = candidates[0]
                return []
            if candidates:
                return [self._unsure(role, candidates)]
        return [self._unsure(alternatives[0], [])] if required else []

    def find(self, key: ColumnKey) -> list[Column]:
        text = str(key).strip()
        forms: list[Callable[[Column], bool]] = [
            lambda column: text == column.name,
            lambda column: text in (*column.aliases, column.stem),
            lambda column: fold(text) in map(fold, (column.name, *column.aliases, column.stem)),
            lambda column: fold(split_unit(text)[0]) == fold(column.stem),
        ]
        for matches in forms if isinstance(key, str) else ():
            if found := list(filter(matches, self.columns.values())):
                return found
        return [column for number, column in self.columns.items() if str(number) == text]

    def _recognise(self, role: Role, taken: Roles) -> tuple[bool, list[Column]]:
        """The columns that may have the role, and whether the first surely does."""
        free = self._free(taken)
        usual = [column for column in free if is_usual(column.stem, column.unit, role)]
        if role == "time" and len(usual) > 1:
            # Some loggers repeat one time column beside each channel.
            usual[1:] = [each for each in usual[1:] if not each.cells.equals(usual[0].cells)]
        if role == "position" and [fold(column.stem) for column in usual] == ["x"]:
            # Beside a y or a z, an x is one of several axes.
            inputs = [taken.get(each) for each in ("force", *BASE_ROLES)]
            others = [each for each in self.columns.values() if each not in inputs]
            usual += [column for column in others if fold(column.stem) in ("y", "z")]
        if usual:
            return len(usual) == 1, usual
        hinted = [column for column in free if mentions(column.stem, column.unit, role)]
        if role == "time" and not hinted:
            clocks = [column for column in free if column.is_clock]
            return len(clocks) == 1, clocks
        return len(hinted) == 1 and is_usual_with_symbol(hinted[0].stem, role), hinted

    def _not_found(self, key: ColumnKey, role: Role, found: list[Column]) -> Doubt:
        text = str(key).strip()
        if len(found) == 1:
            cause = f"column {found[0].name!r} is given twice"
            return Doubt(role, cause, f"another column for {flag(role)}", absent=False)
        if found:
            cause = f"several columns are called {text!r}"
            return Doubt(role, cause, self._option(role, found), absent=False)
        by_name = {fold(column.aliases[0]): column for column in self.columns.values()}
        close = [name for name in by_name if fold(text) in name and len(text) > 1]
        likely = [by_name[name] for name in close or get_close_matches(fold(text), by_name, n=1)]
        return Doubt(role, f"there is no column {text!r}", self._option(role, likely), absent=True)

    def _unsure(self, role: Role, candidates: list[Column]) -> Doubt:
        if len(candidates) > 1:
            cause = f"several columns could be the {role}"
        elif candidates:
            cause = f"column {candidates[0].name!r} may or may not be the {role}"
        else:
            cause = f"no column is recognised as the {role}"
        alternative: dict[Role, str] = {
            "time": " (or --rate HZ)",
            "position": "" if candidates else " (or --velocity COL, or --acceleration COL)",
            "force": " (or --force none)" if candidates else "",
        }
        if role in MOTION_ROLES and len(candidates) > 1:
            alternative[role] = " (or several of these, for several sensors)"
        cure = self._option(role, candidates) + alternative.get(role, "")
        examples = [self._option(role, [each]) for each in candidates]
        if role == "time" and not candidates:
            examples = ["--rate HZ"]
        return Doubt(role, cause, cure, not candidates, tuple(examples))

    def _option(self, role: Role, candidates: list[Column]) -> str:
        keys = [shlex.quote(self._key(column)) for column in candidates[:4]] or ["COL"]
        return " or ".join(f"{flag(role)} {key}" for key in keys)

    def _key(self, column: Column) -> str:
        """The shortest way to point at a column."""
        for name in (column.stem, *column.aliases, column.name):
            if self.find(name) == [column] and name.isprintable() and name[:1] != "-":
                return name
        return next(str(number) for number, each in self.columns.items() if each is column)

    def _error(self, doubts: list[Doubt]) -> ColumnError:
        listed = [f"{number} {column.name!r}" for number, column in self.columns.items()]
        if len(listed) > _MOST_LISTED:
            listed[_MOST_LISTED:] = [f"and {len(listed) - _MOST_LISTED} more"]
        causes = ", and ".join(doubt.cause for doubt in doubts)
        cures = ", and ".join(doubt.cure for doubt in doubts)
        error = ColumnError(
            f"{self.source}: {causes}. The columns are: {', '.join(listed)}. "
            f"Give {cures}, by name or number."
        )
        error.absent = frozenset(doubt.role for doubt in doubts if doubt.absent)
        ways = product(*(doubt.examples for doubt in doubts))
        error.options = tuple(map(" ".join, islice(ways, _MOST_EXAMPLES)))
        return error
