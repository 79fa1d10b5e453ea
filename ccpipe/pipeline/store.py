"""The files between stages. Each holds a batch, in the order of its cases."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ccpipe.arrays import Array, columns_of, squeezed
from ccpipe.files import PathLike, atomic, write_text
from ccpipe.model.file import from_json, to_json
from ccpipe.model.model import Model
from ccpipe.paper.studies.case import Case
from ccpipe.paper.systems.excitation import Tone, Tones
from ccpipe.paper.systems.system import System
from ccpipe.records.record import CHANNELS, INPUT, Record


def write_cases(path: PathLike, cases: Sequence[Case]) -> None:
    index = [
        {
            "name": case.name,
            "system": case.system and case.system.model_dump(),
            "forces": [force.tones for force in case.forces],
            "records": [(_widths(record), _labels(record)) for record in case.records],
        }
        for case in cases
    ]
    arrays: dict[str, Any] = {
        f"{i}.{j}": np.vstack([values.T for values in record.channels.values()])
        for i, case in enumerate(cases)
        for j, record in enumerate(case.records)
    }
    with atomic(path) as scratch:
        np.savez(scratch, index=json.dumps(index), **arrays)


def _widths(record: Record) -> dict[str, int]:
    return {name: columns_of(values).shape[1] for name, values in record.channels.items()}


def _channels(widths: dict[str, int], rows: Array) -> dict[str, Any]:
    parts = np.split(rows, np.cumsum([*widths.values()])[:-1])
    found = {name: squeezed(part.T) for name, part in zip(widths, parts, strict=True)}
    inputs = {n.removeprefix(INPUT): found.pop(n) for n in widths if n.startswith(INPUT)}
    return found | {"inputs": inputs}


def _labels(record: Record) -> dict[str, Any]:
    return {
        each.name: getattr(record, each.name)
        for each in fields(record)
        if each.name not in (*CHANNELS, "inputs")
    }


def read_cases(path: PathLike) -> list[Case]:
    with np.load(path, allow_pickle=False) as archive:
        return [
            Case(
                name=entry["name"],
                records=[
                    Record(**labels, **_channels(widths, archive[f"{i}.{j}"]))
                    for j, (widths, labels) in enumerate(entry["records"])
                ],
                system=entry["system"] and System(**entry["system"]),
                forces=[Tones(tuple(Tone(*tone) for tone in force)) for force in entry["forces"]],
            )
            for i, entry in enumerate(json.loads(archive["index"].item()))
        ]


def write_models(path: PathLike, models: Iterable[Model]) -> None:
    write_text(path, "".join(map(to_json, models)))


def read_models(path: PathLike) -> list[Model]:
    return [from_json(line, str(path)) for line in Path(path).read_bytes().splitlines()]


def write_json(path: PathLike, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1) + "\n")


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_bytes())
