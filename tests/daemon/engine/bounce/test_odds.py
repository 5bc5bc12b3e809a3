"""The `glitch` flag follows from the odds, and the evidence behind them reaches the network."""

import json

import numpy as np
import pytest

from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst_kernels import Recipe, train
from support.real_data import real_glitches
from support.sky import search_site, varied_glitch
from support.strain import START_NS, found, kernel_for, times, with_bounces


def test_three_in_four_real_glitches_are_flagged_throughout(data, ls_models):
    """The catalogue was fitted to these. benchmarks/glitches.py holds them out."""
    random, flagged = np.random.default_rng(0), []
    for site in "H1", "L1":
        shape = read_curve(data / "noise" / f"o3_{site.lower()}.txt", "asd")
        own = 3 * [each for each in real_glitches(data) if each.detector == site]
        added = [
            varied_glitch(each, shape, START_NS + (8 * index + 4) * 10**9, random)
            for index, each in enumerate(own)
        ]
        kernel = train(ls_models, shape, 4096, Recipe(rank=12, weights="likelihood"))
        triggers = search_site(site, kernel, 8 * len(own), 0, added, track=False).triggers
        slots = np.array(times(triggers)) // 8
        flags = np.array(["glitch" in trigger.flags for trigger in triggers])
        assert list(flags) == [trigger.log_odds < 0 for trigger in triggers]
        flagged += [flags[slots == slot].all() for slot in set(slots)]
    assert len(flagged) > 30
    assert np.mean(flagged) >= 0.75


@pytest.mark.parametrize(
    "damage",
    [
        {},
        {"matches": "AAAA"},
        {"matches": "?"},
        {"scale": 0},
        {"gain": "1"},
        {"gain": 10**400},
        {"log_bounce": 1e999},
    ],
)
def test_evidence_survives_json_and_what_is_damaged_is_passed_on_unused(damage):
    (trigger,) = found(with_bounces(8, [5]), kernel_for(4096), track=False).triggers
    message = json.loads(json.dumps(as_message(trigger)))
    message["evidence"] |= damage
    parsed = parse_trigger(message)
    assert parsed.evidence == (None if damage else trigger.evidence)
    assert as_message(parsed) == message
