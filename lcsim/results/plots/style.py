"""The look that every plot shares: Okabe and Ito's colour-blind-safe palette on quiet axes."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.errors import InputError

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#666666"
SKY = "#56B4E9"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)
"""The colours that successive lines take when they name none."""

DPI = 130


class _StyledFigure(Figure):
    """Styles axes as they are added, which leaves the caller's rcParams alone."""

    def add_subplot(self, *args: Any, **kwargs: Any) -> Axes:  # type: ignore[override]
        axes = super().add_subplot(*args, **kwargs)
        axes.set_prop_cycle(color=SERIES)
        if axes.name == "rectilinear":
            axes.spines[["top", "right"]].set_visible(False)
        return axes

    def _repr_png_(self) -> bytes:
        """For a notebook, which shows a plain figure only once pyplot is in use."""
        return figure_bytes(self)


def new_figure(width_in: float, height_in: float) -> Figure:
    return _StyledFigure(figsize=(width_in, height_in), dpi=DPI, layout="constrained")


def plain(text: object) -> str:
    """A user's text for a label: matplotlib would read what stands between dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def figure_bytes(figure: Figure, image_format: str = "png") -> bytes:
    sink = io.BytesIO()
    figure.savefig(sink, format=image_format, dpi=DPI)
    return sink.getvalue()


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write the figure in the format that the suffix names, making its folder if need be."""
    path = Path(path)
    image_format = path.suffix[1:].lower()
    if image_format not in figure.canvas.get_supported_filetypes():
        raise InputError(f"Cannot write a picture to {path}. Give a path ending in .png, .pdf or .svg.")
    image = figure_bytes(figure, image_format)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
