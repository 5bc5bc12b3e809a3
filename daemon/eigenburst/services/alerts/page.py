"""The page that lists the reports, and the routes that serve them."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from importlib.resources import files

import jinja2

from eigenburst import __version__
from eigenburst.analyses.report.page import POLICY
from eigenburst.analyses.report.writing import HTML_NAME, JSON_NAME
from eigenburst.io.formats.messages.bulletins import bulletin_map
from eigenburst.services.skeleton.http import Reply, Routes, text_reply
from eigenburst.services.skeleton.routes import Check, json_reply
from eigenburst.services.skeleton.saving import StrainSaver
from eigenburst.values import gps

from .cases import Case

SHOWN = 200
_HTML = "text/html; charset=utf-8"


def alert_routes(cases: Mapping[str, Case], readiness: Check, saver: StrainSaver) -> Routes:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(
        (files(__package__) / "static/index.html").read_text("utf-8")
    )
    style = (files("eigenburst.services.skeleton") / "static/page.css").read_bytes()

    def shown() -> list[Case]:
        """Real alerts first, so that drills can never push one out of sight."""
        newest_first = [*cases.values()][::-1]
        return sorted(newest_first, key=lambda case: case.standing.drill)[:SHOWN]

    def index(query: Mapping[str, str]) -> Reply:
        ready, words = readiness()
        text = template.render(
            cases=shown(),
            ready=ready,
            words=words,
            unsaved=saver.problem,
            version=__version__,
            utc=gps.format_utc,
        )
        return Reply(text.encode(errors="replace"), _HTML)

    def report(name: str, kind: str) -> Callable[[Mapping[str, str]], Reply]:
        def route(query: Mapping[str, str]) -> Reply:
            if not (case := cases.get(query.get("name", ""))):
                return text_reply("no such report", HTTPStatus.NOT_FOUND)
            # An older revision could show a retracted alert as standing.
            if case.is_reported:
                try:
                    return Reply((case.folder / name).read_bytes(), kind, policy=POLICY)
                except OSError:
                    pass
            text = case.bulletin.text if case.bulletin and case.is_answered else "No answer yet."
            if case.is_reported:
                return text_reply(f"{text}\n\nThere is no full report.", HTTPStatus.NOT_FOUND)
            return text_reply(
                f"{text}\n\nThe full report is not ready; try again in a moment.",
                HTTPStatus.SERVICE_UNAVAILABLE,
            )

        return route

    return {
        "/": index,
        "/page.css": lambda query: Reply(style, "text/css; charset=utf-8"),
        "/report": report(HTML_NAME, _HTML),
        "/report.json": report(JSON_NAME, "application/json"),
        "/api/answers": lambda query: json_reply(
            [bulletin_map(case.bulletin) for case in shown() if case.bulletin]
        ),
    }
