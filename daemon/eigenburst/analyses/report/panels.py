"""Draw one small picture of a report. Small ones can be read on a phone, and set side by side."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from typing import Any

from eigenburst.analyses.plots.figure import new_figure
from eigenburst.io.logs import printable

from .page import Picture

_SIZE, _DPI = (4.6, 2.9), 150
_FRAME = {"left": 0.15, "right": 0.97, "bottom": 0.17, "top": 0.87}
_TITLE: Any = {"va": "top", "fontsize": 11, "weight": "bold", "parse_math": False}
_drawing = threading.Lock()
"""Matplotlib's style and fonts are shared by all threads."""

log = logging.getLogger(__name__)


@dataclass
class Panels:
    """The pictures of one section, and sentences on those that are lacking."""

    pictures: list[Picture] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)

    @contextmanager
    def panel(self, title: str, caption: str, size: tuple[float, float] = _SIZE) -> Iterator[Any]:
        """Yields the axis."""
        with _drawing, new_figure("", 1, 1, size) as (drawing, (axis,)), self.spared(title):
            # A fixed frame halves the cost, and lines the pictures up.
            drawing.set_layout_engine(None)
            drawing.subplots_adjust(**_FRAME)
            drawing.text(0.01, 0.98, printable(title), **_TITLE)
            yield axis
            drawing.savefig(image := BytesIO(), format="png", dpi=_DPI)
            self.pictures.append(Picture(image.getvalue(), title, caption))

    @contextmanager
    def spared(self, title: str) -> Iterator[None]:
        """Triggers come from files and the wire, and no fault in a figure may cost the answer."""
        try:
            yield
        except Exception as error:
            self.absent.append(f"{title} could not be drawn ({type(error).__name__}: {error}).")
            log.warning("in the report, %s", self.absent[-1])
