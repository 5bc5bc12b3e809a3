"""The settings of `coincide`."""

import re
from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.transport.addresses import endpoint
from eigenburst.network import sites
from eigenburst.services.skeleton.settings import PREFIX, Settings, setting, switch
from eigenburst.values.units import parse_positive, parse_rate


def _parse_wait(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+(\.0*)?", text.strip()) else parse_positive(text)


@dataclass(frozen=True, kw_only=True)
class CoincideSettings(Settings):
    prefix = PREFIX + "COINCIDE_"

    inputs: tuple[str, ...] = setting(
        (),
        str,
        "INPUT...",
        "Endpoints or files.",
        required=True,
        many=True,
        positional=True,
        fixed=True,
    )
    json: bool = setting(False, switch, "", "Print JSON, one object a line.")
    light_time: tuple[tuple[str, float], ...] = setting(
        (),
        sites.parse_light_time,
        "A,B=MS",
        "For sites other than H1, L1, V1 and K1. A bare number serves for all such pairs.",
        many=True,
        fixed=True,
    )
    timing_error: float = setting(
        sites.TIMING_ERROR_MS,
        sites.parse_timing_error,
        "MS",
        f"Added to the light time. Default: {sites.TIMING_ERROR_MS:g}.",
        fixed=True,
    )
    publish: str | None = setting(
        None, endpoint, "ENDPOINT", "Live: where to publish events.", fixed=True
    )
    state_dir: Path | None = setting(
        None, Path, "DIR", "Live: keep the journal and the background here.", fixed=True
    )
    wait: float = setting(
        0.0,
        _parse_wait,
        "SECONDS",
        "Live: the longest that a pair waits for other detectors. Default: 0, since a further "
        "detector then gives an event that supersedes it.",
    )
    save_far: float | None = setting(
        None,
        parse_rate,
        "RATE",
        "Live: save the minute of strain around each event this rare, such as 1/day, "
        "in --state-dir. Default: save none.",
        fixed=True,
    )
    save_limit: float | None = setting(
        None,
        parse_positive,
        "GB",
        "The most strain that --save-far saves. Default: 10.",
        fixed=True,
    )
    skymaps: Path | None = setting(
        None, Path, "DIR", "Write the sky maps of bounce events here, as FITS.", fixed=True
    )
    skymap_far: float | None = setting(
        None,
        parse_rate,
        "RATE",
        "Map only events this rare. Default: 1/hour live, and otherwise all events.",
        fixed=True,
    )
    until_end: bool = setting(False, switch, "", "Live: stop when all the daemons have.")
    server_key: tuple[Path, ...] = setting(
        (),
        Path,
        "FILE",
        "The daemons' public key, or one for each in order.",
        many=True,
        fixed=True,
    )

    @property
    def windows(self) -> sites.Windows:
        return sites.Windows(self.timing_error, dict(self.light_time))
