"""The report's files, its words, and what a browser makes of it."""

import errno
import json
import os
import sys
from dataclasses import replace

import pytest

from eigenburst.analyses.report.writing import write_report
from eigenburst.values.alerts import Direction
from eigenburst.values.answers import Coverage, Exclusion, SearchCoverage
from eigenburst.values.errors import InputError, RunError
from support.browser import browser_page, chromium
from support.reports import ALERT, Reading, answer, scene

HOSTILE = '../<svg onload=alert(1)></style><img src="x.png">{{7*7}} $\\nope$ \u202e\ud800'


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.skipif(not chromium(), reason="no Chromium")
def test_on_a_phone_it_fetches_nothing_and_hostile_text_stays_text(tmp_path):
    alert = replace(
        ALERT, source=HOSTILE, series=HOSTILE, drill=True, direction=Direction(10, -20, 5)
    )
    searches = {name: SearchCoverage(0.5, 12.0) for name in ("bounce", "spectrogram")}
    half = Coverage(
        channel="$\\no$:A", analysed=0.5, not_analysed_s={HOSTILE: 8}, searches=searches
    )
    found = answer(alert, loudest=replace(scene().event, flags=(HOSTILE,)), notices=("x" * 300,))
    found = replace(found, detectors={"H1": half, "$\\no$": half})
    strain = [replace(b, channel=b.channel.replace("L1", "$\\no$")) for b in scene().strain]
    path = write_report(tmp_path / "new", found, strain=strain, history=[ALERT, alert])
    assert {*files(tmp_path / "new")} == {"report.html", "report.json"}
    assert json.loads(path.with_suffix(".json").read_text())["alert"]["series"] == HOSTILE
    with browser_page(width=360, height=740) as page:
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        for kind in "console", "pageerror", "dialog":
            page.on(kind, lambda complaint: complaints.append(complaint))
        page.goto(path.as_uri())
        assert (requests, complaints) == ([path.as_uri()], [])
        assert page.locator("script, svg, a").count() == 0
        widths = page.evaluate("[...document.images].map((each) => each.naturalWidth)")
        assert (len(widths), min(widths) > 600) == (7, True)
        text = page.inner_text("body")
        assert text.startswith("DRILL. ")
        assert "could not be drawn" not in text
        assert HOSTILE[:-2] + r"\u202e\ud800" in page.inner_text("#alert")
        colour = "getComputedStyle(document.querySelector('.banner')).backgroundColor"
        assert page.evaluate(colour) == "rgb(255, 216, 77)"
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        # Even markup that got past the escaping could run nothing.
        page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'), "
            "{textContent: 'window.ran = true'}))"
        )
        assert page.evaluate("window.ran") is None


def test_without_matplotlib_it_has_its_text_and_says_how_to_get_figures(tmp_path, no_matplotlib):
    part = Coverage(
        channel="H1:A",
        analysed=0.9995,
        not_analysed_s={"downtime": 0.008},
        searches={"bounce": SearchCoverage(0.9995, 41.2), "spectrogram": SearchCoverage(0.5)},
    )
    excluded = Exclusion(search="bounce", distance_kpc=7.31, assumptions="Any direction.")
    found = answer(detectors={"H1": part}, exclusions=(excluded,))
    path = write_report(tmp_path, found, strain=scene().strain)
    report, written = Reading(path.read_text()), json.loads(path.with_suffix(".json").read_text())
    assert (report.pictures, written["p_value"], written["loudest"]) == ({}, 1, None)
    text = " ".join(report.text.split())
    in_order = [
        written["sentence"],
        "H1 over 99% 41.2 kpc not on record, in 50% of the window",
        "H1 did not analyse 0.008 s (the daemon was down).",
        "bounce 7.31 kpc",
        "Any direction.",
        "pip install 'matplotlib",
    ]
    places = [text.index(words) for words in in_order]
    assert places == sorted(places)
    assert "DRILL" not in text
    assert "RETRACTED" not in text


def test_each_revision_replaces_the_last_whatever_it_holds(tmp_path, no_matplotlib):
    """To a loose eye, one with a candidate is a file of triggers, and one with <svg> a picture."""
    path = write_report(tmp_path, answer(detectors={}, p_value=None))
    assert "No detector has any record of this time." in path.read_text()
    update = replace(ALERT, source="<svg>", direction=Direction(10, -20, 5))
    write_report(tmp_path, answer(update, loudest=scene().event), history=[ALERT, update])
    history = [ALERT, update, replace(ALERT, gps_ns=None, retraction=True)]
    write_report(tmp_path, answer(replace(ALERT, retraction=True)), history=history)
    text = " ".join(Reading(path.read_text()).text.split())
    assert text.index("RETRACTED. The sender has withdrawn") < text.index("Revisions")
    assert "direction not given. 2 " in text
    assert "within 5° of RA 10.0°, Dec -20.0° (90%). 3 not stated Retracted." in text
    assert json.loads(path.with_suffix(".json").read_text())["retraction"]


def test_a_failure_leaves_what_was_there(tmp_path, no_matplotlib, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write_report(tmp_path, answer())
    before, later = files(tmp_path), answer(replace(ALERT, drill=True))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(RunError, match="No space left"):
            write_report(tmp_path, later)
    with pytest.raises(InputError, match="cannot be the report's folder"):
        write_report(path, later)
    assert files(tmp_path) == before
    path.write_text("someone's own notes")
    with pytest.raises(InputError, match="would be lost"):
        write_report(tmp_path, later)
    assert files(tmp_path) == before | {"report.html": b"someone's own notes"}
