import pandas as pd

from ccpipe.pipeline.job import Job, run
from ccpipe.report.scores import scores_figure
from ccpipe.report.settings import FigureSettings
from ccpipe.report.style import save_figure, styled


def main(job: Job) -> None:
    scores = pd.read_csv(job.input[0], dtype={"method": str}, keep_default_na=False)
    with styled(FigureSettings(**job.settings["style"])):
        save_figure(scores_figure(scores, job.settings["title"]), job.output)


run(main)
