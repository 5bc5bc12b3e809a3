"""The settings of `alerts`."""

import re
from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.transport.addresses import endpoint, host_and_port
from eigenburst.network import sites
from eigenburst.services.skeleton.settings import PREFIX, Settings, setting, switch
from eigenburst.values.units import parse_positive

TOPICS = ("gcn.notices.superk.sn_alert", "gcn.classic.voevent.SNEWS")
Daemon = Path | tuple[str, int]
"""A daemon's state folder, or its HTTP address."""
_MAX_WINDOW_S = 300


def _daemon(text: str) -> Daemon:
    if "://" in text and not text.startswith("http://"):
        raise ValueError(f"{text!r} is no state folder or HTTP address; write http://HOST:PORT")
    if text.startswith("http://") or re.fullmatch(r"[^/]*:\d+", text):
        return host_and_port(text.removeprefix("http://").rstrip("/"))
    return Path(text)


def _kafka_name(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,249}", text, re.ASCII):
        raise ValueError(f"{text!r} is no name in Kafka; use letters, digits, `.`, `_` and `-`")
    return text


def _window(text: str) -> float:
    if (seconds := parse_positive(text)) > _MAX_WINDOW_S:
        raise ValueError(f"{text!r} is over the limit of {_MAX_WINDOW_S} s; give less")
    return seconds


def _secret_file(text: str) -> Path:
    if "://" in text:
        raise ValueError("takes a file; put the address in one, since it may be secret")
    return Path(text)


@dataclass(frozen=True, kw_only=True)
class AlertsSettings(Settings):
    prefix = PREFIX + "ALERTS_"

    daemons: tuple[Daemon, ...] = setting(
        (),
        _daemon,
        "DAEMON...",
        "State folders or HTTP addresses.",
        required=True,
        many=True,
        positional=True,
        fixed=True,
    )
    state_dir: Path | None = setting(
        None, Path, "DIR", "Keep the alerts and the reports here.", required=True, fixed=True
    )
    drop_dir: Path | None = setting(
        None, Path, "DIR", "Take alert files from this folder.", fixed=True
    )
    gcn_credentials: Path | None = setting(
        None,
        _secret_file,
        "FILE",
        "Follow GCN, with the client_id and client_secret in this TOML file.",
        fixed=True,
    )
    broker: tuple[str, int] | None = setting(
        None,
        host_and_port,
        "HOST:PORT",
        "Follow this Kafka broker instead, with no login and no encryption.",
        fixed=True,
    )
    topic: tuple[str, ...] = setting(
        TOPICS,
        _kafka_name,
        "NAME",
        f"A topic of alerts; repeat for each. Default: {' and '.join(TOPICS)}.",
        many=True,
        fixed=True,
    )
    group: str | None = setting(
        None,
        _kafka_name,
        "NAME",
        "The Kafka consumer group. Default: one made once, and kept in the state folder.",
        fixed=True,
    )
    window: float = setting(
        10.0, _window, "SECONDS", "Look this far either side of the neutrinos. Default: 10."
    )
    light_time: tuple[tuple[str, float], ...] = setting(
        (), sites.parse_light_time, "A,B=MS", "As for `coincide`.", many=True
    )
    timing_error: float = setting(
        sites.TIMING_ERROR_MS, sites.parse_timing_error, "MS", "As for `coincide`."
    )
    wait: float = setting(
        600.0,
        parse_positive,
        "SECONDS",
        "Go on revising an answer for this long while a search is behind. Default: 600.",
    )
    save_limit: float | None = setting(
        None, parse_positive, "GB", "The most strain that is saved. Default: 10.", fixed=True
    )
    publish: str | None = setting(
        None, endpoint, "ENDPOINT", "Where to publish the answers.", fixed=True
    )
    webhook_file: Path | None = setting(
        None, _secret_file, "FILE", "Post each answer to the URL that this file holds."
    )
    quiet_drills: bool = setting(False, switch, "", "Do not call the webhook for drills.")

    @property
    def windows(self) -> sites.Windows:
        return sites.Windows(self.timing_error, dict(self.light_time))
