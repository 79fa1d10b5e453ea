from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run
from ccpipe.report.comparison import gallery_figure
from ccpipe.report.settings import FigureSettings
from ccpipe.report.style import save_figure, styled


def main(job: Job) -> None:
    cases, models = store.read_cases(job.input.training), store.read_models(job.input.models)
    titles = job.settings["titles"]
    shown = [
        (titles[case.name], model, case.system)
        for case, model in zip(cases, models, strict=True)
        if case.system and case.name in titles
    ]
    with styled(FigureSettings(**job.settings["style"])):
        save_figure(gallery_figure(shown, job.settings["method"]), job.output)


run(main)
