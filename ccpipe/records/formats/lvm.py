"""LabVIEW's .lvm, read by its tags: a file header, then segments that may each have their own."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.cells import Notation
from ccpipe.records.clock import to_seconds
from ccpipe.records.formats.encoding import detect_encoding, open_text
from ccpipe.records.table import Column, Origin, Table

_TIME, _COMMENT, _END = "X_Value", "Comment", r"^\*\*\*End_of_Header\*\*\*.*\n"
_SPECIAL = re.compile(r"^\*\*\*Start_Special.*?^\*\*\*End_Special[^\n]*", re.MULTILINE | re.DOTALL)
_TAG = re.compile(r"^(?!NaN|Inf)[A-Za-z]", re.MULTILINE)


@dataclass(frozen=True)
class Segment:
    tags: dict[str, list[str]]
    """Each tag's value for each channel."""
    names: list[str]
    body: pd.DataFrame
    origin: Origin

    @property
    def places(self) -> list[int]:
        """Where the channels stand among the columns."""
        return [i for i, name in enumerate(self.names) if name not in (_TIME, _COMMENT)]

    def tag(self, name: str, channel: int) -> str:
        return "".join(self.tags.get(name, [])[channel : channel + 1])

    def times(self, channel: int, first: "Segment") -> Array:
        """From the nearest X column to its left, or else from the tags."""
        written = [i for i in range(self.places[channel]) if self.names[i] == _TIME]
        if written and self.body[written[-1]].notna().any():
            return Column.headed(_TIME, self.body[written[-1]], self.origin).numbers()
        start, step = (self._number(name, channel) for name in ("X0", "Delta_X"))
        if start == first._number("X0", 0):  # Then only the time of day tells a later start.
            stamps = [first._stamp(0), self._stamp(channel)]
            start += to_seconds(pd.Series(stamps))[1] if all(stamps) else 0
        return start + step * np.arange(len(self.body))

    def _number(self, name: str, channel: int) -> float:
        if not (text := self.tag(name, channel)):
            raise InputError(f"{self.origin.place}: it has no times, and no {name} in its header.")
        return float(text.replace(",", "."))

    def _stamp(self, channel: int) -> str:
        return f"{self.tag('Date', channel)} {self.tag('Time', channel)}".strip()


def read_lvm(content: bytes, source: str, notation: Notation | None) -> Table:
    limits.check(source, "lines", content.count(b"\n"), limits.MAX_SAMPLES)
    text = open_text(content, detect_encoding(content, source)).read()
    segments = list(_segments(text, source, notation))
    if not segments:
        raise InputError(f"{source}: there is a header but no samples. Export the record again.")
    first = segments[0]
    if any(each.names != first.names for each in segments):
        raise InputError(f"{source}: its segments hold different channels. Save each by itself.")
    if (across := first.tag("X_Dimension", 0)) not in ("", "Time"):
        raise InputError(f"{source}: its X axis is {across}, not time. Save the waveform itself.")

    body, clocks = pd.concat([each.body for each in segments]), list[Column]()
    columns = [Column.headed(name, body[i], first.origin) for i, name in enumerate(first.names)]
    for channel, place in enumerate(first.places):
        if body[place].notna().any():
            times = pd.Series(_in_runs([s.times(channel, first) for s in segments]), body.index)
            unit = first.tag("X_Unit_Label", channel) or "s"
            clock = next((each for each in clocks if each.cells.equals(times)), None)
            clocks.append(clock or Column.headed(_TIME, times, first.origin, unit))
            unit = first.tag("Y_Unit_Label", channel) or columns[place].unit
            if columns[place - 1].name == _TIME:
                columns[place - 1] = clocks[-1]
            columns[place] = replace(columns[place], unit=unit, clock=clocks[-1])
    return Table(source, "LabVIEW .lvm", columns)


def _in_runs(segments: list[Array]) -> Array:
    """After a pause between segments the time starts again, which makes another run."""
    start, times = 0.0, segments[:1]
    for before, after in pairwise(segments):
        if before.size > 1 and after[0] - before[-1] > 1.5 * (before[-1] - before[-2]):
            start = after[0] - segments[0][0]
        times.append(after - start)
    return np.concatenate(times)


def _segments(text: str, source: str, notation: Notation | None) -> Iterator[Segment]:
    text = _SPECIAL.sub(lambda block: "\n" * block[0].count("\n"), text)
    head, *blocks = re.split(_END, text, flags=re.MULTILINE)
    separator = "," if re.search(r"^Separator.Comma", head, re.MULTILINE) else "\t"
    origin = Origin(source, "line", notation or _notation(text, separator))
    line, names = head.count("\n") + 2, list[str]()
    tags: dict[str, list[str]] = {}
    # A block holds one segment's names and samples, and then the next segment's tags.
    for block in blocks:
        rows, skipped = block, 0
        if found := re.match(rf"\s*({_TIME}.*)\n?", block):
            names = [name.strip() for name in found[1].rstrip().split(separator)]
            rows, skipped = block[found.end() :], found[0].count("\n")
        end = found.start() if (found := _TAG.search(rows)) else len(rows)
        if names and rows[:end].strip(f"\n{separator} "):
            limits.check_shapes(source, [(line + rows.count("\n"), len(names))])
            body = _body(rows[:end], len(names), separator, origin.notation, line + skipped)
            yield Segment(tags, names, body, origin)
        stated = [row.split(separator) for row in rows[end:].splitlines()]
        stride = 2 if re.search(r"^X_Columns.Multi", head, re.MULTILINE) else 1
        tags = tags | {row[0]: [cell.strip() for cell in row[1::stride]] for row in stated}
        line += block.count("\n") + 1


def _notation(text: str, separator: str) -> Notation:
    """The samples decide, since the header's own numbers may be in another locale."""
    samples = text[max(text.find(f"\n{_TIME}"), 0) :]
    number = re.search(r"^[-+\d\tEe]*\d([.,])\d", samples, re.MULTILINE)
    return Notation("," if separator != "," and number and number[1] == "," else ".")


def _body(rows: str, width: int, separator: str, notation: Notation, line: int) -> pd.DataFrame:
    # The first row is made as wide as the names, since rows leave out an empty comment.
    body = pd.read_csv(
        io.StringIO(separator * width + "\n" + rows),
        sep=separator,
        header=None,
        usecols=range(width),
        decimal=notation.decimal,
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
        low_memory=False,
    )
    body.index += line - 1
    return body.dropna(how="all")
