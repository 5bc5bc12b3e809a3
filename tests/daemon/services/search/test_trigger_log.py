import logging
import re

import numpy as np
import pytest

from eigenburst.services.search.trigger_log import TriggerLog
from eigenburst.values.reports import Trigger


def trigger(seq, snr, far_hz, flags=(), measured=1.0):
    return Trigger(
        seq=seq,
        channel="H1:A",
        gps_ns=seq,
        statistic=snr**2,
        snr=snr,
        far_hz=far_hz,
        flags=flags,
        measured_far_hz=measured,
    )


@pytest.mark.parametrize(
    ("far_hz", "flags", "rare"),
    [
        (0.1, (), {"snr": 9}),
        (1e-30, ("glitch",), {"snr": 9}),
        (1e-30, (), {"snr": 500}),
        (1e-30, (), {"snr": 9, "measured": 1e-6}),
    ],
)
def test_a_storm_neither_floods_the_log_nor_hides_a_rare_trigger(caplog, far_hz, flags, rare):
    caplog.set_level(logging.INFO, "eigenburst")
    seq, random = 0, np.random.default_rng(0)
    log = TriggerLog(lambda: seq / 10)
    for seq in range(6000):
        ordinary = trigger(seq, 10 + seq / 100 + random.exponential(), far_hz, flags)
        log.note(trigger(seq, far_hz=1e-9, **rare) if seq == 4321 else ordinary)
        log.sum_up()
    log.sum_up(at_once=True)
    assert len(caplog.messages) < 50
    assert any(line.startswith("trigger 4321 ") for line in caplog.messages)
    counts = [re.match(r"(\d+) more", line) for line in caplog.messages]
    assert sum(int(found[1]) if found else 1 for found in counts) == 6000


def test_a_line_leads_with_the_flags_and_the_measured_rate(caplog):
    caplog.set_level(logging.INFO, "eigenburst")
    TriggerLog().note(trigger(1, 40, 1e-30, ("glitch",), measured=1 / 3600))
    assert caplog.messages == [
        "trigger 1 at GPS 0.0000 (1980-01-06T00:00:00.000Z): SNR 40.0 [glitch] "
        "in the bounce search; false alarms: 1/hour measured, "
        "under 1 in 1e10 years if the noise were Gaussian"
    ]
