"""A campaign on disk. Each run has a folder, and is fitted again only if it has changed."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python

from ccpipe.api.campaign import CampaignFit, fit_alone, fit_campaign
from ccpipe.campaign.members import Member
from ccpipe.errors import InputError
from ccpipe.files import write_text, write_texts
from ccpipe.model.file import from_json, to_json
from ccpipe.paper.studies.case import Case
from ccpipe.pipeline import store
from ccpipe.pipeline.fingerprint import SEARCH, code_of, digest_of
from ccpipe.progress import Progress
from ccpipe.records.read import read_files
from ccpipe.records.sheet import Entry
from ccpipe.report import web
from ccpipe.report.campaign import render_campaign
from ccpipe.report.origin import Origin, from_workflow
from ccpipe.report.outputs import curves_csv, render_outputs
from ccpipe.selection.settings import FitSettings
from ccpipe.tables import rows_as_csv

SCRIPT = "plotly.min.js"
_NOTES, _RECORDS = "fit.json", "records.npz"


class Campaign(NamedTuple):
    folder: Path
    settings: FitSettings
    imposed: bool
    origin: Origin

    def fit_run(self, entry: Entry) -> bool:
        """Whether there was work to do. What goes wrong is this run's outcome alone."""
        folder = self.folder / folder_of(entry.name)
        if entry.error or self._notes(entry).get("key") == (key := self._key(entry)):
            return False
        for stale in (_NOTES, "report.html", "model.json", "curves.csv", _RECORDS):
            (folder / stale).unlink(missing_ok=True)
        try:
            records = read_files([entry.path], name=entry.name, **entry.options)
            records = [replace(each, imposed=self.imposed) for each in records]
            member, fit = fit_alone(records, self._settings(entry), entry.name)
            outputs = render_outputs(fit, folder, self.origin, script=f"../../{SCRIPT}")
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"the fit failed: {error!r}"
            store.write_json(folder / _NOTES, {"key": key, "error": cause})
            return True
        write_texts(outputs)
        store.write_cases(folder / _RECORDS, [Case(entry.name, list(member.records))])
        store.write_json(folder / _NOTES, {"key": key, "summary": member.summary})
        return True

    def fit_together(
        self, entries: Sequence[Entry], progress: Progress, init_samples: int
    ) -> CampaignFit:
        members = list(map(self._member, entries))
        return fit_campaign(members, self.settings.for_campaign(), progress, init_samples)

    def outputs(self, fit: CampaignFit) -> dict[Path, str]:
        pages = {row["run"]: f"{folder_of(row['run'])}/report.html" for row in fit.runs}
        return {
            self.folder / "model.json": to_json(fit.model),
            self.folder / "curves.csv": curves_csv(fit.model),
            self.folder / "runs.csv": rows_as_csv(fit.runs),
            self.folder / "report.html": render_campaign(fit, self.origin, pages),
        }

    def share_script(self) -> None:
        """The runs' pages load this one copy."""
        write_text(self.folder / SCRIPT, web.library())

    def _settings(self, entry: Entry) -> FitSettings:
        whole = {"find_release": False} if entry.options.get("window") else {}
        return self.settings.for_campaign().model_copy(update=whole)

    def _key(self, entry: Entry) -> str:
        code = code_of(__name__, *SEARCH)
        parts = digest_of(entry.path), entry.options, self.settings, self.imposed, code
        text = json.dumps(to_jsonable_python(parts, inf_nan_mode="strings"), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def _notes(self, entry: Entry) -> dict[str, Any]:
        try:
            return store.read_json(self.folder / folder_of(entry.name) / _NOTES)
        except (OSError, ValueError):
            return {}

    def _member(self, entry: Entry) -> Member:
        member, notes = (
            Member(entry.name, entry.validation, labels=entry.labels),
            self._notes(entry),
        )
        if error := entry.error or notes.get("error") or ("" if notes else "it has no fit."):
            return replace(member, error=error)
        folder = self.folder / folder_of(entry.name)
        (case,), path = store.read_cases(folder / _RECORDS), folder / "model.json"
        model = from_json(path.read_bytes(), str(path))
        return replace(member, records=case.records, model=model, summary=notes["summary"])


def of_job(settings: dict[str, Any], folder: Path) -> tuple[Campaign, list[Entry]]:
    origin = from_workflow(
        f"campaigns.{folder.name}", f"results/campaigns/{folder.name}/report.html"
    )
    fitting = FitSettings.parse(settings["fitting"], folder.name)
    runs = ({k: v for k, v in run.items() if k != "sha256"} for run in settings["runs"])
    entries = [replace(Entry(**run), path=Path(run["path"])) for run in runs]
    return Campaign(folder, fitting, settings["imposed"], origin), entries


def folder_of(name: str) -> str:
    """One that is safe on any file system, and that no other name has."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40]
    return f"runs/{plain}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}".replace(
        "/-", "/"
    )
