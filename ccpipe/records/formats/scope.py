"""An oscilloscope's CSV that counts its samples, and states a start and an increment above them."""

import re
from dataclasses import replace

from ccpipe.records.cells import Notation
from ccpipe.records.formats.delimited import read_delimited
from ccpipe.records.table import Column, Table

HEAD = re.compile(
    rb"(?:\xef\xbb\xbf)?X,(?P<names>.+),Start,Increment,*\r?\n"
    rb"Sequence,(?P<units>.*),(?P<start>[-+.\deE]+),(?P<step>[-+.\deE]+),*(?=\r?\n)"
)


def read_scope(content: bytes, source: str) -> Table:
    head = HEAD.match(content)
    assert head
    named = zip(head["names"].split(b","), head["units"].split(b","), strict=True)
    header = b"X," + b",".join(b"%b (%b)" % each for each in named) + b"\n"
    counter, *channels = read_delimited(header + content[head.end() :], source, Notation()).columns
    times = float(head["start"]) + float(head["step"]) * counter.numbers()
    time = Column.headed("time", counter.cells * 0.0 + times, counter.origin, "s")
    return Table(source, "oscilloscope CSV", [time, *(replace(c, name=c.stem) for c in channels)])
