import json
from dataclasses import replace

from ccpipe.model.convergence import Convergence
from ccpipe.model.curve import Range
from ccpipe.model.file import to_json
from ccpipe.model.instrument import Instrument
from ccpipe.pipeline.notes import read_findings, write_findings
from ccpipe.selection.findings import Findings, Rival
from ccpipe.selection.options import Candidate
from tests.fits import rig
from tests.flawed import taken


def test_findings_pass_from_one_stage_to_the_next_whole(tmp_path):
    written = Findings(
        candidates=[Candidate.of("velocity", "law", 0.01, ["dahl"])],
        held_out=[[Range(1.0, 2.0)]],
        instruments=[Instrument("delay", "x", {"delay": 0.01}, {"delay": 1e-4})],
        rivals=[Rival(("cubic",), ("sine",), 2.5)],
        formula=rig(),
        corrected=[replace(taken(), columns={"x": "Weg"})],
        convergence=Convergence(False, "it was given up", 7),
        linear_nrmse=0.3,
    )
    paths = tmp_path / "notes.json", tmp_path / "corrected.npz"
    write_findings(*paths, [written, Findings()], seconds=[1.0, 2.0])
    read, empty = read_findings(*paths)
    assert replace(read, formula=written.formula, corrected=written.corrected) == written
    assert json.loads(to_json(read.formula)) == json.loads(to_json(written.formula))
    (record,) = read.corrected
    assert (record.x == taken().x).all() and record.columns == {"x": "Weg"}
    assert empty == Findings(corrected=[])
