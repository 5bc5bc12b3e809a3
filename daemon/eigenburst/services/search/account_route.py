"""`/api/account`: the triggers, the account of time and the ranges of a window."""

from collections.abc import Callable, Mapping
from http import HTTPStatus

from eigenburst.io.formats.messages.account import page_map
from eigenburst.io.store.account import account_page
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.skeleton.http import Reply, Routes, text_reply
from eigenburst.services.skeleton.routes import json_reply
from eigenburst.values import gps
from eigenburst.values.segments import Segment


def account_route(journal: JournalWriter, channel: Callable[[], str]) -> Routes:
    def account(query: Mapping[str, str]) -> Reply:
        try:
            window = Segment(*(gps.parse_time(query[key]) for key in ("start", "end")))
        except (KeyError, ValueError):
            return text_reply(
                "start and end must be times, in GPS seconds or as 2015-09-14T09:50:45Z",
                HTTPStatus.BAD_REQUEST,
            )
        if window.end_ns <= window.start_ns:
            return text_reply("end must be after start", HTTPStatus.BAD_REQUEST)
        if page := journal.read(lambda file: account_page(file, channel(), window)):
            return json_reply(page_map(page))
        return text_reply("the journal cannot be read", HTTPStatus.SERVICE_UNAVAILABLE)

    return {"/api/account": account}
