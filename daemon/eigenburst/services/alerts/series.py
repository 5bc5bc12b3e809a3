"""Which notices speak of one supernova, and which of them stands."""

from collections.abc import Iterable
from dataclasses import replace

from eigenburst.values import gps
from eigenburst.values.alerts import Alert

_DAY_NS = 86_400 * gps.NS
_COINCIDENCE_NS = 10 * gps.NS
"""SNEWS 2.0 joins detectors whose neutrinos lie within this."""


class Series:
    """`name` is that of its report. `notices` are in the order in which they came.

    `received_ns` is when the notice came that last changed `standing`.
    """

    def __init__(self, name: str, first: Alert, received_ns: int) -> None:
        self.name, self.notices = name, [first]
        self.standing, self.received_ns = first, received_ns

    def add(self, alert: Alert, received_ns: int) -> None:
        self.notices.append(alert)
        if (standing := _standing(self.notices)) != self.standing:
            self.standing, self.received_ns = standing, received_ns


def name_for(alert: Alert, number: int) -> str:
    """No text of the alert's own goes into it, since it names a folder."""
    time = "" if alert.gps_ns is None else gps.format_utc(alert.gps_ns, 0).replace(":", "")
    return "-".join(filter(None, ["drill" * alert.drill, alert.source, time, str(number)]))


def series_of(alert: Alert, known: Iterable[Series]) -> Series | None:
    """`known` is oldest first. A drill and a real alert never share a series."""
    matches = [each for each in known if any(_related(alert, old) for old in each.notices)]
    if alert.source == "snews2" and alert.gps_ns is None and len(matches) > 1:
        # It does not say which one it takes back, and a wrong guess would bury a supernova.
        matches = [each for each in matches if alert in each.notices]
    matches = [each for each in matches if each.notices[0].drill == alert.drill]
    repeated = [each for each in matches if alert in each.notices]
    return next(reversed(repeated or matches), None)


def _related(new: Alert, old: Alert) -> bool:
    if new.source != old.source:
        return False
    if new.gps_ns is not None and old.gps_ns is not None:
        apart_ns = abs(new.gps_ns - old.gps_ns)
        if new.source == "snews2":
            return apart_ns <= _COINCIDENCE_NS
        # Drills use an id again and again.
        return new.series == old.series and apart_ns <= _DAY_NS
    if new.source != "snews2" or new == old:
        return new.series == old.series
    claim, retraction = (old, new) if new.gps_ns is None else (new, old)
    if claim.retraction or claim.issued_ns is None or retraction.issued_ns is None:
        return False
    return 0 <= retraction.issued_ns - claim.issued_ns <= _DAY_NS


def _precedes(first: Alert, second: Alert) -> bool:
    """False if the notices do not say."""
    pairs = [(first.issued_ns, second.issued_ns), (first.number, second.number)]
    # Super-K numbers the notices of a series. SNEWS's number only counts a server's packets.
    for one, other in pairs[::-1] if first.source == "superk" else pairs:
        if one is not None and other is not None and one != other:
            return one < other
    return False


def _standing(notices: list[Alert]) -> Alert:
    """The newest word, whatever the order of arrival. A retraction keeps the alert's time."""
    claims = [each for each in notices if not each.retraction]
    newest = (claims or notices)[0]
    for each in claims:
        newest = newest if _precedes(each, newest) else each
    retracted = any(each.retraction and not _precedes(each, newest) for each in notices)
    return replace(newest, retraction=retracted)
