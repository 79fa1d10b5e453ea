"""A campaign on disk. Each run has a folder, and is fitted again only if it has changed."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from ccpipe.api.campaign import CampaignFit, fit_alone, fit_campaign
from ccpipe.campaign.members import Change, Member, check_condition_count, no_training_run
from ccpipe.errors import InputError
from ccpipe.files import write_files
from ccpipe.model.file import from_json, to_json
from ccpipe.paper.studies.case import Case
from ccpipe.pipeline import store
from ccpipe.pipeline.fingerprint import SEARCH, code_of, digest_of
from ccpipe.pipeline.run_store import NOTES, RunStore, folder_of, notes_in
from ccpipe.progress import Progress
from ccpipe.records.sheet import Entry
from ccpipe.report import web
from ccpipe.report.campaign import render_campaign
from ccpipe.report.origin import Origin, from_workflow
from ccpipe.report.outputs import curves_csv, render_outputs
from ccpipe.selection.settings import FitSettings
from ccpipe.tables import rows_as_csv

SCRIPT = "plotly.min.js"
"""The runs' pages load this one copy."""
OUTPUTS = ("model.json", "curves.csv", "runs.csv", "report.html", SCRIPT)
_RECORDS = "records.npz"


class Campaign(NamedTuple):
    folder: Path
    settings: FitSettings
    imposed: bool
    origin: Origin

    @property
    def runs(self) -> RunStore:
        return RunStore(self.folder)

    def check(self, entries: Sequence[Entry]) -> None:
        """Refuse what can be seen to fail, before anything is fitted or written."""
        self.settings.for_campaign()
        training = [each for each in entries if not each.validation]
        given = [each.options["conditions"] for each in training if not each.error]
        names = dict.fromkeys(name for each in given for name in each)
        check_condition_count([n for n in names if len({each.get(n) for each in given}) > 1])
        failed, options = [], tuple[str, ...]()
        for entry in training:
            try:
                if not entry.error and entry.read():
                    return
                failed.append(Member(entry.name, error=entry.error))
            except InputError as error:
                failed.append(Member(entry.name, error=str(error)))
                options = options or error.options
        refusal = no_training_run(failed)
        refusal.options = options
        raise refusal

    def fit_run(self, entry: Entry) -> bool:
        """Whether there was work to do. What goes wrong is this run's outcome alone."""
        if entry.error or self.runs.find(entry.name, key := self._key(entry)):
            return False
        folder = self.runs.place_for(entry.name, key)
        try:
            records = [replace(each, imposed=self.imposed) for each in entry.read()]
            member, fit = fit_alone(records, self._settings(entry), entry.name)
            outputs = render_outputs(fit, folder, self.origin, script=f"../../{SCRIPT}")
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"the fit failed: {error!r}"
            store.write_json(folder / NOTES, {"key": key, "error": cause})
            return True
        write_files(outputs)
        store.write_cases(folder / _RECORDS, [Case(entry.name, list(member.records))])
        notes = {"key": key, "summary": member.summary, "changes": member.changes}
        store.write_json(folder / NOTES, notes)
        return True

    def fit_together(
        self, entries: Sequence[Entry], progress: Progress, init_samples: int
    ) -> CampaignFit:
        members = list(map(self._member, entries))
        return fit_campaign(members, self.settings.for_campaign(), progress, init_samples)

    def outputs(self, fit: CampaignFit) -> dict[Path, str]:
        pages = {row["run"]: f"{folder_of(row['run'])}/report.html" for row in fit.runs}
        page = render_campaign(fit, self.origin, pages)
        texts = (
            to_json(fit.model),
            curves_csv(fit.model),
            rows_as_csv(fit.runs),
            page,
            web.library(),
        )
        return {self.folder / name: text for name, text in zip(OUTPUTS, texts, strict=True)}

    def keys(self, entries: Sequence[Entry]) -> dict[str, str]:
        return {each.name: self._key(each) for each in entries}

    def superseded(self, keys: Mapping[str, str]) -> list[Path]:
        """Earlier runs that are to be set aside, with the script that their pages load."""
        runs = self.runs.superseded(keys)
        return [*runs, self.folder / SCRIPT] if runs else []

    def _settings(self, entry: Entry) -> FitSettings:
        whole = {"find_release": False} if entry.options.get("window") else {}
        return self.settings.for_campaign().model_copy(update=whole)

    def _key(self, entry: Entry) -> str:
        code = code_of(__name__, *SEARCH)
        parts = (
            digest_of(entry.path),
            entry.options,
            entry.run_is_serial,
            self.settings,
            self.imposed,
            code,
        )
        text = json.dumps(to_jsonable_python(parts, inf_nan_mode="strings"), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _member(self, entry: Entry) -> Member:
        member = Member(entry.name, entry.validation, labels=entry.labels)
        folder = None if entry.error else self.runs.find(entry.name, self._key(entry))
        notes = notes_in(folder)
        if folder is None or "error" in notes:
            return replace(member, error=entry.error or notes.get("error", "it has no fit."))
        (case,), path = store.read_cases(folder / _RECORDS), folder / "model.json"
        return replace(
            member,
            records=case.records,
            model=from_json(path.read_bytes(), str(path)),
            summary=notes["summary"],
            changes={name: Change(*each) for name, each in notes["changes"].items()},
        )


def of_job(settings: dict[str, Any], folder: Path) -> tuple[Campaign, list[Entry]]:
    origin = from_workflow(
        f"campaigns.{folder.name}", f"results/campaigns/{folder.name}/report.html"
    )
    fitting = FitSettings.parse(settings["fitting"], folder.name)
    runs = ({k: v for k, v in run.items() if k != "sha256"} for run in settings["runs"])
    entries = [replace(Entry(**run), path=Path(run["path"])) for run in runs]
    return Campaign(folder, fitting, settings["imposed"], origin), entries
