"""Reports become typed values once, and go out again as they came in."""

import msgpack
import pytest

from eigenburst.io.formats.messages.maps import BadMessage
from eigenburst.io.formats.messages.reports import as_message, decode_report, parse_candidate
from eigenburst.io.formats.printing import as_text
from eigenburst.values.reports import Event, SearchStatus

LEAST = {"v": 1, "id": "a", "seq": 1, "channel": "H1:A", "gps_ns": 5, "statistic": 50, "snr": 8.0}


@pytest.mark.parametrize("more", [{}, {"later": [1, {"a": 2}]}, {"flags": 3, "far_hz": "often"}])
def test_keys_that_are_absent_unknown_or_unreadable_are_passed_on_as_they_came(more):
    message = LEAST | {"channel": "network", "triggers": [LEAST | more]} | more
    event = parse_candidate(message)
    assert isinstance(event, Event)
    assert as_message(event) == message
    assert as_text(event.triggers[0]).endswith("false alarms: unknown")


@pytest.mark.parametrize(
    "bad", [{"seq": True}, {"gps_ns": -1}, {"snr": float("nan")}, {"channel": "\n"}]
)
def test_a_key_that_readers_rely_on_must_be_sound(bad):
    with pytest.raises(BadMessage, match=next(iter(bad))):
        parse_candidate(LEAST | bad)


def test_what_is_unreadable_in_a_status_counts_as_not_said():
    body = msgpack.packb({"v": 1, "channel": "H1:A", "seq": "7", "live": [[1, 2, 3]], "end": True})
    assert decode_report([b"status.H1:A", body]) == SearchStatus(channel="H1:A", end=True)
    assert decode_report([b"later.H1:A", body]) is None
