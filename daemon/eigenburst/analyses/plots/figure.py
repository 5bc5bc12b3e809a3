"""Make and save a figure, with no display and no global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eigenburst.io.formats.atomic import whole_file
from eigenburst.values.errors import InputError, missing_extra

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_STYLE: Any = {
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
}


def check_plot(path: Path) -> None:
    """Call this before long work, so that the work is not wasted."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise missing_extra("plot", "--plot") from error
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"{path}: is of no known image type; end the name in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist; make it first")


def plain(text: str) -> str:
    """Text from users or files, kept from being read as mathematics or hidden from legends."""
    return text.replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


@contextmanager
def figure(
    path: Path, title: str, rows: int, columns: int, size: tuple[float, float]
) -> Iterator[Any]:
    """Yields the axes, in reading order."""
    check_plot(path)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        drawing = Figure(figsize=size, layout="constrained")
        drawing.suptitle(plain(title))
        yield drawing.subplots(rows, columns, squeeze=False).ravel()
        with whole_file(path) as draft:
            drawing.savefig(draft, format=path.suffix[1:].lower(), dpi=100)
