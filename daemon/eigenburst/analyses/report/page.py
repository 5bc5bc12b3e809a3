"""The parts of a report, and the HTML that they make. All their text stays text."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from eigenburst import __version__
from eigenburst.io.logs import printable
from eigenburst.values import gps


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


_STYLE = (files(__package__) / "report.css").read_text("utf-8")
POLICY = (
    "default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; "
    f"style-src 'sha256-{_base64(hashlib.sha256(_STYLE.encode()).digest())}'"
)
"""The content security policy: a browser runs nothing, and fetches nothing."""


@dataclass(frozen=True)
class Banner:
    kind: str
    word: str
    text: str


@dataclass(frozen=True)
class Picture:
    png: bytes
    title: str
    caption: str


@dataclass(frozen=True)
class Section:
    """Its parts show in this order. `table` starts with its headings.

    `absent` says what could not be shown, and why.
    """

    name: str
    title: str
    lead: str = ""
    facts: Sequence[tuple[str, str]] = ()
    table: Sequence[Sequence[str]] = ()
    points: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    absent: Sequence[str] = ()
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Page:
    subject: str
    sentence: str
    banners: Sequence[Banner] = ()
    sections: Sequence[Section] = ()


def as_html(page: Page) -> str:
    import jinja2
    from markupsafe import Markup

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=_visible,
    )
    environment.filters["base64"] = lambda content: Markup(_base64(content))
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    return template.render(
        page=page,
        policy=POLICY,
        style=Markup(_STYLE),
        version=__version__,
        made=gps.format_utc(gps.now_ns(), 0),
    )


def _visible(value: object) -> object:
    """A control character could reorder the words about it, and a lone surrogate has no UTF-8."""
    return printable(value) if type(value) is str else value
