"""What a fit has to say beside its model, on the way to the report."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ccpipe.files import PathLike
from ccpipe.model.convergence import Convergence
from ccpipe.model.curve import Range
from ccpipe.model.file import from_json, to_json
from ccpipe.model.instrument import Instrument
from ccpipe.model.wishes import Wish
from ccpipe.paper.studies.case import Case
from ccpipe.pipeline import store
from ccpipe.selection.findings import Findings, Rival
from ccpipe.selection.options import Candidate

_AS_THEY_ARE = (
    "score",
    "linear_nrmse",
    "starts",
    "biases",
    "confounded",
    "normalised",
    "out_of_time",
    "untried",
    "is_ambient",
    "disturbed",
)


def write_findings(
    notes: PathLike, corrected: PathLike, batch: Sequence[Findings], seconds: Sequence[float]
) -> None:
    store.write_cases(corrected, [Case("corrected", list(each.corrected)) for each in batch])
    entries = [
        {
            name: getattr(findings, name)
            for name in (*_AS_THEY_ARE, "held_out", "rivals", "convergence", "wishes")
        }
        | {
            "seconds": taken,
            "candidates": [(*each, each.beyond) for each in findings.candidates],
            "instruments": list(map(asdict, findings.instruments)),
            "formula": findings.formula and to_json(findings.formula),
        }
        for findings, taken in zip(batch, seconds, strict=True)
    ]
    store.write_json(notes, entries)


def read_findings(notes: PathLike, corrected: PathLike) -> list[Findings]:
    def findings(entry: dict[str, Any], case: Case) -> Findings:
        plain: dict[str, Any] = {n: () if entry[n] == [] else entry[n] for n in _AS_THEY_ARE}
        return Findings(
            candidates=[Candidate.of(*each) for each in entry["candidates"]],
            held_out=[[Range(*span) for span in spans] for spans in entry["held_out"]],
            instruments=[Instrument(**each) for each in entry["instruments"]],
            rivals=[Rival(tuple(out), tuple(new), behind) for out, new, behind in entry["rivals"]],
            formula=entry["formula"] and from_json(entry["formula"], str(notes)),
            convergence=Convergence(*entry["convergence"]),
            wishes=[Wish(*each) for each in entry["wishes"]],
            corrected=case.records,
            **plain,
        )

    return list(map(findings, store.read_json(notes), store.read_cases(corrected)))
