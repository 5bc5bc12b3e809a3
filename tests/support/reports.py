"""A simulated supernova in several detectors, and ways to read the report on it."""

from dataclasses import dataclass
from functools import cache
from html.parser import HTMLParser

import numpy as np

from eigenburst.network.events import find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import Answer, Background, Coverage, SearchCoverage
from eigenburst.values.segments import Segment

from .strain import BEST, START_NS, add, blocks, found, kernel_for, noise

BOUNCE_S = {"H1": 12.0, "L1": 12 + 25 / 4096}
SNR = {"H1": 16, "L1": -14}
ALERT = Alert(source="superk", series="SN.1", gps_ns=START_NS + 12_300_000_000)


@dataclass(frozen=True)
class Scene:
    """`strain` is a list of blocks, and each of the event's triggers has its snippet."""

    strain: list
    event: object


@cache
def scene():
    """24 s of H1 and L1, with a bounce that is not in the catalogue, upside down in L1."""
    strain, singles = [], []
    for seed, site in enumerate(SNR):
        samples = add(noise(24, seed=seed), 4096, BOUNCE_S[site], SNR[site])
        own = list(blocks(samples, channel=f"{site}:A"))
        strain += own
        singles += map(Single.of, found(own, kernel_for(4096, BEST), track=False).triggers)
    return Scene(strain, max(find_coincidences(singles, Windows()), key=lambda c: c.rank).event())


def answer(alert=ALERT, **changes):
    """Written out, and not worked out. By default it has found nothing."""
    whole = {"bounce": SearchCoverage(1.0, 41.2)}
    fields = {
        "alert": alert,
        "window": Segment(alert.gps_ns - 8 * gps.NS, alert.gps_ns + 8 * gps.NS),
        "detectors": {
            site: Coverage(channel=f"{site}:A", analysed=1.0, not_analysed_s={}, searches=whole)
            for site in SNR
        },
        "p_value": 1.0,
    }
    if changes.get("loudest"):
        scores = np.linspace(0, 6, 30)
        fields["p_value"] = 0.002
        fields["background"] = Background(
            label="rank", scores=(*scores,), shares=(*np.exp(-scores),), windows=500, score=9.0
        )
    return Answer(**fields | changes)


class Reading(HTMLParser):
    """A report's `text`, its `tags`, and the titles of the `pictures` in each section."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.pictures, self._section = "", [], {}, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.text += " "
        if tag == "section":
            self._section = dict(attributes)["id"]
        elif tag == "img":
            self.pictures.setdefault(self._section, []).append(dict(attributes)["alt"])

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self.text += data
