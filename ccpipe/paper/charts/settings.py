"""How figures look. This imports no plotting library, so a config can be checked at once."""

from typing import Literal

from pydantic import Field

from ccpipe.settings import Settings


class FigureSettings(Settings):
    style: Literal["ticks", "white", "whitegrid", "dark", "darkgrid"] = "ticks"
    palette: Literal["colorblind", "deep", "muted", "bright", "dark", "pastel"] = "colorblind"
    font_scale: float = Field(1.0, ge=0.3, le=3)
    dpi: int = Field(200, ge=30, le=1200)
    formats: list[Literal["png", "pdf", "svg"]] = Field(["png", "pdf"], min_length=1)
    """The first goes into Snakemake's report."""
