from ccpipe.paper.charts.comparison import curves_figure, edges_figure, run_figure
from ccpipe.paper.charts.settings import FigureSettings
from ccpipe.paper.charts.style import save_figure, styled
from ccpipe.pipeline import store
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    (case,) = store.read_cases(job.input.validation)
    paths = zip(job.settings["methods"], job.input.models, strict=True)
    models = {method: store.read_models(path)[0] for method, path in paths}
    assert case.system
    with styled(FigureSettings(**job.settings["style"])):
        save_figure(curves_figure(models, case.system), job.output.curves)
        save_figure(run_figure(models, case), job.output.run)
        save_figure(edges_figure(models, case.system), job.output.edges)


run(main)
