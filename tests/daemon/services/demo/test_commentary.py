"""The demo fails when the services do not do what it is there to show."""

import pytest

from eigenburst.services.demo.commentary import Commentary
from eigenburst.services.demo.script import Cue
from eigenburst.values.errors import RunError
from eigenburst.values.reports import Event, Trigger

GLITCH_NS, BOUNCE_NS = 10**18, 10**18 + 2 * 10**9


def trigger(*flags):
    return Trigger(channel="H1:A", gps_ns=GLITCH_NS, statistic=1, snr=9, flags=flags)


def event(gps_ns, *flags):
    return Event(gps_ns=gps_ns, statistic=1, snr=9, flags=flags)


@pytest.mark.parametrize(
    ("heard", "cause"),
    [
        ([event(BOUNCE_NS)], "glitch"),
        ([trigger(), event(BOUNCE_NS)], "glitch"),
        ([trigger("glitch"), event(GLITCH_NS), event(BOUNCE_NS)], "glitch"),
        ([trigger("glitch"), event(BOUNCE_NS + 10**9)], "bounce"),
        ([trigger("glitch"), event(BOUNCE_NS, "glitch")], "bounce"),
        ([trigger("glitch"), event(BOUNCE_NS)], "explosion"),
    ],
)
def test_a_wrong_outcome_is_a_failure(heard, cause):
    commentary = Commentary()
    commentary.announce(Cue(GLITCH_NS, 20, dict.fromkeys(["H1"])))
    commentary.announce(Cue(BOUNCE_NS, 20, dict.fromkeys(["H1", "L1"])))
    commentary.announce(Cue(2 * BOUNCE_NS, 20, dict.fromkeys(["H1", "L1"]), is_explosion=True))
    for found in heard:
        commentary.add(found, BOUNCE_NS)
    with pytest.raises(RunError, match=cause):
        commentary.conclude()
