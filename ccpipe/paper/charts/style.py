"""The look that all figures share, and how one is saved."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import seaborn as sns
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccpipe.files import PathLike, atomic
from ccpipe.paper.charts.settings import FigureSettings

PAGE_WIDTH = 7.2
"""Inches: two columns of a journal."""


@contextmanager
def styled(settings: FigureSettings) -> Iterator[None]:
    style: Any = {
        **sns.axes_style(settings.style),
        **sns.plotting_context("paper", settings.font_scale),
        "axes.prop_cycle": cycler(color=sns.color_palette(settings.palette)),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.limits": (-3, 4),
        "legend.frameon": False,
        "savefig.dpi": settings.dpi,
        "pdf.fonttype": 42,
    }
    with matplotlib.rc_context(style):
        yield


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def shared_legend(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend above the figure, with each label once."""
    entries = {
        label: handle
        for each in axes
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    columns = len(entries) if len(entries) <= 6 else 3
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def save_figure(figure: Figure, paths: Iterable[PathLike]) -> None:
    for path in paths:
        with atomic(path) as scratch:
            figure.savefig(scratch)
        figure.set_layout_engine("none")  # The first format has laid it out.
