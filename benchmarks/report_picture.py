"""Take the README's picture of the report, on a drill with a bounce in simulated strain."""

import tempfile
from pathlib import Path

import numpy as np

from eigenburst.analyses.followup.answering import follow_up
from eigenburst.analyses.report.writing import write_report
from eigenburst.analyses.simulation import inject, noise_blocks
from eigenburst.values import gps
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.reports import TriggerSet
from eigenburst_kernels import noise_model, synthetic_waveforms, train
from reporting import DOCS
from support.browser import browser_page
from support.sky import RATE, placed_injections
from support.strain import BEST, START_NS, found

SECONDS = 1200
NOISE = {"H1": "aligo", "L1": "aligo", "V1": "advirgo"}


def simulated(snr=20, seed=3):
    """An alert, and each detector's triggers and strain."""
    shapes = {site: noise_model(name) for site, name in NOISE.items()}
    waveform, random = synthetic_waveforms(8, seed=3)[3], np.random.default_rng(seed)
    plans, ((time_ns, ra, dec),) = placed_injections(
        [waveform], shapes, [snr], random, start_ns=START_NS + SECONDS // 2 * gps.NS
    )
    sets, strain = [], []
    for index, (site, shape) in enumerate(shapes.items()):
        times = {"start_ns": START_NS, "seconds": SECONDS, "block_s": 16}
        noise = noise_blocks(shape, channel=f"{site}:SIM", rate=RATE, seed=index, **times)
        strain += (own := list(inject(noise, plans[site])))
        run = found(own, train(None, shape, RATE, BEST), far_hz=0.5, track=False)
        sets.append(TriggerSet(f"{site}:SIM", run.triggers, run.spans, ranges=run.ranges))
    circle = Direction(float(np.degrees(ra) + 2) % 360, float(np.degrees(dec)) - 1, 5)
    alert = Alert(
        source="superk", series="SN.1", gps_ns=time_ns + 20_000_000, direction=circle, drill=True
    )
    return alert, sets, strain


if __name__ == "__main__":
    alert, sets, strain = simulated()
    with tempfile.TemporaryDirectory() as name, browser_page(height=600) as page:
        page.goto(write_report(Path(name), follow_up(alert, sets), strain=strain).as_uri())
        box = page.locator("#strain .figures").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1150, "height": box["y"] + box["height"] + 8}
        page.screenshot(path=DOCS / "images" / "report.png", full_page=True, clip=clip)
