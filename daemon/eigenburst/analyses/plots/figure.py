"""Make and save a figure, with no display and no global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eigenburst.io.formats.atomic import whole_file
from eigenburst.values.errors import InputError, missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
}


def check_plot(path: Path) -> None:
    """Call this before long work, so that the work is not wasted."""
    need_matplotlib("--plot")
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: is of no known image type; end the name in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist; make it first")


def need_matplotlib(purpose: str) -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise missing_extra("plot", purpose) from error


def plain(text: str) -> str:
    """Text from users or files, kept from being read as mathematics or hidden from legends."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


@contextmanager
def new_figure(
    title: str, rows: int, columns: int, size: tuple[float, float]
) -> Iterator[tuple["Figure", Any]]:
    """Yields a figure and its axes, in reading order. Our style holds only within the block."""
    need_matplotlib("a plot")
    from matplotlib import rc_context

    from .notebook import NotebookFigure

    with rc_context(_STYLE):
        drawing = NotebookFigure(figsize=size, layout="constrained")
        drawing.suptitle(plain(title), wrap=True)
        axes = drawing.subplots(rows, columns, squeeze=False).ravel()
        for axis in axes:
            axis.grid(alpha=0.3)
        yield drawing, axes


def save(drawing: "Figure", path: Path) -> None:
    with whole_file(path) as draft:
        drawing.savefig(draft, format=path.suffix[1:].lower(), dpi=100)


@contextmanager
def figure(
    path: Path, title: str, rows: int, columns: int, size: tuple[float, float]
) -> Iterator[Any]:
    """Yields the axes of a figure that is then saved."""
    check_plot(path)
    with new_figure(title, rows, columns, size) as (drawing, axes):
        yield axes
        save(drawing, path)
