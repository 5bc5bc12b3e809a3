"""Print what the demo injects and what the services make of it, and judge the outcome."""

from collections import deque
from dataclasses import dataclass, field

from eigenburst.io.formats.printing import false_alarms
from eigenburst.values import gps
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import RunError
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import SPECTROGRAM

from .script import Cue

_MATCH_NS, _TRACK_MATCH_NS = 60_000_000, 750_000_000
_REMEMBERED = 100


@dataclass
class _Scene:
    cue: Cue
    triggers: list[Trigger] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def explains(self, found: Trigger | Event) -> bool:
        """Of the triggers, only those of the search that the cue is there to show."""
        cue = self.cue
        if isinstance(found, Trigger) and (found.search == SPECTROGRAM) != cue.is_explosion:
            return False
        return abs(found.gps_ns - cue.gps_ns) < (_TRACK_MATCH_NS if cue.is_explosion else _MATCH_NS)

    @property
    def went_well(self) -> bool:
        if self.cue.is_glitch:
            flagged = ["glitch" in trigger.flags for trigger in self.triggers]
            return bool(flagged) and all(flagged) and not self.events
        return bool(self.events) and "glitch" not in self.events[-1].flags


class Commentary:
    """Triggers and events that belong to no injection are noise, and are not shown."""

    def __init__(self) -> None:
        self._scenes: deque[_Scene] = deque(maxlen=_REMEMBERED)

    def announce(self, cue: Cue) -> None:
        if not self._scenes:
            print(f"{'':19}{'time (GPS)':<17}{'SNR':>5}{'latency':>10}", flush=True)
        self._scenes.append(_Scene(cue))
        what = "glitch" if cue.is_glitch else "explosion" if cue.is_explosion else "bounce"
        _line(f"{what} in {'+'.join(cue.injections)}", cue.gps_ns, cue.snr, "", "injected")

    def add(self, found: Trigger | Event, now_ns: int) -> None:
        if not (scene := next((each for each in self._scenes if each.explains(found)), None)):
            return
        if isinstance(found, Trigger):
            scene.triggers.append(found)
            who = f"  {detector_of(found.channel)} trigger"
            signal = "a neutrino-driven signal" if scene.cue.is_explosion else "a bounce"
            verdict = "turned down as a glitch" if "glitch" in found.flags else f"like {signal}"
        else:
            scene.events.append(found)
            who = f"  {'+'.join(found.detectors)} event"
            verdict = ("updated; " if found.supersedes else "") + false_alarms(found)
        _line(who, found.gps_ns, found.snr, f"{(now_ns - found.gps_ns) / 1e6:.0f} ms", verdict)

    def conclude(self) -> None:
        """Raise RunError unless each glitch was turned down, and each signal became an event."""
        glitches = [scene.went_well for scene in self._scenes if scene.cue.is_glitch]
        signals = [scene for scene in self._scenes if not scene.cue.is_glitch]
        bounces = [scene.went_well for scene in signals if not scene.cue.is_explosion]
        explosions = [scene.went_well for scene in signals if scene.cue.is_explosion]
        print(
            f"Turned down {sum(glitches)} of {len(glitches)} glitches. "
            f"Found {sum(bounces)} of {len(bounces)} bounces as events.\n"
            f"Found {sum(explosions)} of {len(explosions)} neutrino-driven explosions as events."
        )
        if not all(glitches):
            raise RunError("the demo did not turn down a glitch")
        if not all(bounces):
            raise RunError("the demo missed a bounce")
        if not all(explosions):
            raise RunError("the demo missed a neutrino-driven explosion")


def _line(who: str, gps_ns: int, snr: float, latency: str, verdict: str) -> None:
    print(f"{who:<19}{gps.format_ns(gps_ns):<17}{snr:5.1f}{latency:>10}   {verdict}", flush=True)
