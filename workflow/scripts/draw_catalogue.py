from pathlib import Path

from ccpipe.paper.charts.comparison import gallery_figure
from ccpipe.paper.charts.settings import FigureSettings
from ccpipe.paper.charts.style import save_figure, styled
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    cases, models = store.read_cases(job.input.training), store.read_models(job.input.models)
    folder, style = Path(job.output[0]), FigureSettings(**job.settings["style"])
    for gallery, titles in job.settings["galleries"].items():
        shown = [
            (titles[case.name], model, case.system)
            for case, model in zip(cases, models, strict=True)
            if case.system and case.name in titles
        ]
        with styled(style):
            paths = [folder / f"{gallery}.{suffix}" for suffix in style.formats]
            save_figure(gallery_figure(shown, method=folder.name), paths)


run(main)
