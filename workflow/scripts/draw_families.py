from ccpipe.paper.charts.comparison import families_figure
from ccpipe.paper.charts.settings import FigureSettings
from ccpipe.paper.charts.style import save_figure, styled
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    (training,), (validation,) = map(store.read_cases, (job.input.training, job.input.validation))
    models = store.read_models(job.input.models)
    with styled(FigureSettings(**job.settings)):
        save_figure(families_figure(models, training, validation), job.output)


run(main)
