"""The HTTP routes that the services share."""

import json
from collections.abc import Callable, Mapping
from http import HTTPStatus

from prometheus_client import CollectorRegistry, generate_latest

from eigenburst.io.formats.messages.livetime import livetime_map
from eigenburst.io.formats.messages.reports import as_message
from eigenburst.io.store.livetime import livetime_after
from eigenburst.io.store.writer import JournalWriter
from eigenburst.values.searches import BOUNCE, SEARCHES

from .http import Reply, Routes, text_reply

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000
Check = Callable[[], tuple[bool, str]]


def json_reply(value: object) -> Reply:
    return Reply(json.dumps(value).encode(), "application/json")


def service_routes(registry: CollectorRegistry, health: Check, readiness: Check) -> Routes:
    return {
        "/metrics": lambda query: Reply(
            generate_latest(registry), "text/plain; version=0.0.4; charset=utf-8"
        ),
        "/healthz": lambda query: _verdict(*health()),
        "/readyz": lambda query: _verdict(*readiness()),
    }


def trigger_route(journal: JournalWriter) -> Routes:
    def triggers(query: Mapping[str, str]) -> Reply:
        try:
            after, limit = int(query.get("after", 0)), int(query.get("limit", DEFAULT_LIMIT))
            if after < -1 or limit < 0:
                raise ValueError
        except ValueError:
            return text_reply(
                "after and limit must be whole numbers, 0 or more", HTTPStatus.BAD_REQUEST
            )
        try:
            return json_reply(
                [*map(as_message, journal.candidates(min(after, 2**62), min(limit, MAX_LIMIT)))]
            )
        except OSError as error:
            return text_reply(str(error), HTTPStatus.SERVICE_UNAVAILABLE)

    return {"/api/triggers": triggers}


def livetime_route(journal: JournalWriter, channel: Callable[[], str]) -> Routes:
    def livetime(query: Mapping[str, str]) -> Reply:
        after = query.get("after", "0")
        if not (after.isascii() and after.isdigit() and len(after) < 19):
            return text_reply("after must be a whole number, 0 or more", HTTPStatus.BAD_REQUEST)
        if (search := query.get("search", BOUNCE)) not in SEARCHES:
            return text_reply(f"search must be {' or '.join(SEARCHES)}", HTTPStatus.BAD_REQUEST)
        if found := journal.read(lambda file: livetime_after(file, channel(), int(after), search)):
            return json_reply(livetime_map(found))
        return text_reply("the journal cannot be read", HTTPStatus.SERVICE_UNAVAILABLE)

    return {"/api/livetime": livetime}


def _verdict(good: bool, words: str) -> Reply:
    return text_reply(words, HTTPStatus.OK if good else HTTPStatus.SERVICE_UNAVAILABLE)
