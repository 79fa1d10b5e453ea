"""How well a campaign's model predicts each run, in a table and in a verdict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccpipe.assessment.identifiability import resolved_swings
from ccpipe.assessment.judgement import Judged, judge
from ccpipe.assessment.validation import free_run
from ccpipe.assessment.verdict import Fit, Verdict, verdict_of
from ccpipe.campaign.cautions import (
    confounded_conditions,
    switching_conditions,
    unexplained_differences,
)
from ccpipe.campaign.joint import Joint, Placed
from ccpipe.campaign.members import Member
from ccpipe.model.conditioned import bare_at, in_order
from ccpipe.model.model import Model
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning

MOST = 0.9
"""The share of the runs that a verdict speaks for."""
MOST_NAMED = 5
_OWN_COLUMNS = {
    *("run", "role", "verdict", "warnings", "disagrees", "error"),
    *("natural_frequency", "damping_ratio", "nrmse", "joint_nrmse"),
}
SHARED_WARNINGS = (
    "free_decay",
    "unknown_mass",
    "unknown_origin",
    "hidden_coordinates",
    "sensor_gains",
)
"""Those of a run alone that say how to read the whole campaign's model."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CampaignFit(Fit):
    runs: list[dict[str, Any]]
    """A row a run, as in runs.csv."""
    joint: Joint

    def summary(self) -> dict[str, Any]:
        model, found = self.model, super().summary() | {"runs": self.runs}
        if not model.conditions:
            return found | {"conditions": [], "trends": {}}
        conditions = [each._asdict() for each in model.conditions]
        return found | {
            "conditions": conditions,
            "trends": {k: vars(t) for k, t in model.trends.items()},
        }


def assess_campaign(joint: Joint, members: Sequence[Member], init_samples: int) -> CampaignFit:
    judged = {each: _judged(joint.model, each, init_samples) for each in joint.placed}
    counted = [p for p in joint.placed if not (p.member.validation or p.disagreement)]
    records = [record for each in counted for record in each.segment.records]
    replays = [one.replay for each in counted for one in judged[each]]

    def verdict_from(scores: list[tuple[float, float]]) -> Verdict:
        return verdict_of(*np.quantile(scores, MOST, axis=0, method="higher"))

    by_trends = verdict_from([(j.unexplained, j.nrmse) for each in counted for j in judged[each]])
    by_law = verdict_from([(each.measured.misfit, each.measured.nrmse) for each in counted])
    verdict = "doubtful" if (by_trends, by_law) == ("poor", "good") else by_trends
    model = replace(joint.model, swings=resolved_swings(replays))
    own: dict[Member, list[Placed]] = {member: [] for member in members}
    for each in joint.placed:
        own[each.member].append(each)
    rows = [_row(member, joint.names, placed, judged) for member, placed in own.items()]
    return CampaignFit(
        model=model if by_law == "good" else model.without_claims(),
        verdict=verdict,
        warnings=list(_warnings(joint, rows, counted, by_trends, by_law)),
        nrmse=max(replay.nrmse for replay in replays),
        candidates=[],
        records=records,
        replays=replays,
        samples=Samples.of([motion for each in counted for motion in each.segment.derived]),
        held_out=[[] for _ in records],
        runs=rows,
        joint=joint,
    )


def _judged(model: Model, placed: Placed, init_samples: int) -> list[Judged]:
    segment = placed.segment
    if model.conditions:
        model = bare_at(
            model, np.array([value for _, value in in_order(model, segment.conditions)])
        )
    if not placed.member.validation:
        return [judge(model, *pair) for pair in zip(segment.records, segment.derived, strict=True)]
    runs = (free_run(model, r, min(init_samples, len(r) // 2)) for r in segment.records)
    return [Judged(run, run.nrmse, run.nrmse) for run in runs]


def _row(
    member: Member, names: list[str], placed: list[Placed], judged: dict[Placed, list[Judged]]
) -> dict[str, Any]:
    """A run that was cut into segments has their means."""
    row = {"run": member.name, "role": "validation" if member.validation else "training"}
    row |= _as_columns(member.labels)
    if not placed:
        return row | {"verdict": "failed", "disagrees": "", "error": member.error}
    own = member.summary
    held = [each.segment.conditions for each in placed]
    found = _as_columns({name: float(np.mean([each[name] for each in held])) for name in held[0]})
    found |= {
        "verdict": own["verdict"],
        "warnings": " ".join(dict.fromkeys(each["code"] for each in own["warnings"])),
        "disagrees": next((each.disagreement for each in placed if each.disagreement), ""),
        **{name: own[name] for name in ("natural_frequency", "damping_ratio", "nrmse")},
        "joint_nrmse": max(one.nrmse for each in placed for one in judged[each]),
    }
    values = np.mean([each.measured.values for each in placed], axis=0)
    errors = np.linalg.norm([each.measured.errors for each in placed], axis=0) / len(placed)
    for name, value, error in zip(names, values.tolist(), errors.tolist(), strict=True):
        name += " (fitted)" * (name in found or name in row)
        found |= {name: value, f"{name}_error": error}
    return row | found | {"error": ""}


def _as_columns(given: Mapping[str, Any]) -> dict[str, Any]:
    """A label or a condition may have the name of one of the table's own columns."""
    return {name + " (given)" * (name in _OWN_COLUMNS): value for name, value in given.items()}


def _warnings(
    joint: Joint,
    rows: list[dict[str, Any]],
    counted: list[Placed],
    by_trends: Verdict,
    by_law: Verdict,
) -> Iterator[FitWarning]:
    def named(key: str) -> str:
        names = [row["run"] for row in rows if row.get(key)]
        more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
        return ", ".join(names[:MOST_NAMED]) + more

    if failed := named("error"):
        yield FitWarning("runs_failed", f"These runs failed: {failed}. The table gives each cause.")
    if outliers := named("disagrees"):
        yield FitWarning(
            "runs_disagree",
            f"These runs disagree with the rest, and were left out of the trends: {outliers}. "
            "Check their conditions, and that they are of this rig.",
        )
    if by_law != "good":
        yield FitWarning(
            "poor_prediction",
            "No one law reproduces all the runs, even with numbers of their own. Look at the "
            "pages of those whose verdict is not good.",
        )
    elif by_trends != "good":
        yield FitWarning(
            "run_scatter",
            "The law fits each run, but its numbers scatter about their trends, so long runs drift "
            "out of step. The bands allow for that. A condition that is not listed may explain it.",
        )
    elif differences := unexplained_differences(joint, counted):
        yield FitWarning(
            "run_scatter",
            f"The runs differ by more than their errors, and no trend explains it: "
            f"{'; '.join(differences[:MOST_NAMED])}. The bands allow for that. Runs at more "
            "values of each condition may show a trend, or a condition may be missing.",
        )
    yield from confounded_conditions(joint, counted)
    yield from switching_conditions(counted)
    own = [{each["code"]: each for each in p.member.summary["warnings"]} for p in counted]
    for code in SHARED_WARNINGS:
        if all(code in each for each in own):
            yield FitWarning(**own[0][code])
