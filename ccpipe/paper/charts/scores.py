"""A study's scores as box plots: the paper's figure 3."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccpipe.paper.charts.style import new_figure

SMALLEST = 1e-16


def scores_figure(scores: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(3.4, width=max(3.6, 1.0 + 1.1 * scores.method.nunique()))
    draw_scores(axes := figure.subplots(), scores)
    axes.set_title(title, loc="left")
    return figure


def draw_scores(axes: Axes, scores: pd.DataFrame) -> None:
    """A run that did not finish has no height, so it is counted under its method's name."""
    methods = list(scores.method.unique())
    finished = scores[np.isfinite(scores.rmse)].assign(rmse=lambda f: f.rmse.clip(lower=SMALLEST))
    axes.set_yscale("log")
    if len(finished):
        sns.boxplot(
            finished, x="method", y="rmse", hue="method", order=methods, hue_order=methods,
            width=0.55, saturation=1, legend=False, ax=axes,
            flierprops={"marker": ".", "markersize": 4, "markeredgewidth": 0,
                        "markerfacecolor": "0.3"},
        )  # fmt: skip
        means = finished.groupby("method").rmse.mean().reindex(methods)
        axes.plot(means.to_numpy(), "D", color="white", mec="0.2", ms=4.5, label="mean")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), handletextpad=0, borderpad=0)
    lost = (scores.status != "ok").groupby(scores.method).sum()
    labels = [f"{name}\n{lost[name]} unfinished" if lost[name] else name for name in methods]
    axes.set_xticks(range(len(methods)), labels)
    axes.set(xlabel="", ylabel=f"RMSE of x, over {len(scores) // len(methods)} runs")
