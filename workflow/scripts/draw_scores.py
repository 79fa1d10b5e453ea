import pandas as pd

from ccpipe.paper.charts.scores import scores_figure
from ccpipe.paper.charts.settings import FigureSettings
from ccpipe.paper.charts.style import save_figure, styled
from ccpipe.pipeline.job import Job, run


def main(job: Job) -> None:
    scores = pd.read_csv(job.input[0], dtype={"method": str}, keep_default_na=False)
    with styled(FigureSettings(**job.settings["style"])):
        save_figure(scores_figure(scores, job.settings["title"]), job.output)


run(main)
