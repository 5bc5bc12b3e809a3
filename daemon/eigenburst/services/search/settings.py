"""The settings of `run`. deploy/eigenburst.toml explains each."""

from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.transport.addresses import endpoint
from eigenburst.services.skeleton.settings import Settings, setting, switch
from eigenburst.values import units
from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError

SEARCH_SETTINGS = (
    "kernel",
    "far",
    "pfa",
    "track",
    "rank",
    "weights",
    "state_mask",
    "injection_mask",
)
"""Those that `scan` shares."""


def _rank(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 64):
        raise ValueError(f"{text!r} is no rank; give a whole number from 1 to 64")
    return int(text)


def _weights(text: str) -> str:
    if text not in ("deflection", "likelihood"):
        raise ValueError(f"{text!r} is unknown; write deflection or likelihood")
    return text


def _retention(text: str) -> float:
    if (seconds := units.parse_duration(text)) < units.SECONDS["hour"]:
        raise ValueError(f"{text!r} is too short; give 1 hour or more")
    return seconds


def _look_back(text: str) -> float | None:
    if text == "off":
        return None
    if not 120 <= (seconds := units.parse_duration(text)) <= units.SECONDS["day"]:
        raise ValueError(f"{text!r} is out of range; give 2 minutes to 1 day, or off")
    return seconds


def _readers(text: str) -> str:
    if text not in ("none", "local", "all"):
        raise ValueError(f"{text!r} is unknown; write none, local or all")
    return text


@dataclass(frozen=True, kw_only=True)
class RunSettings(Settings):
    strain: str = setting(
        "", endpoint, "ENDPOINT", "Where to subscribe to strain.", required=True, fixed=True
    )
    publish: str = setting(
        "", endpoint, "ENDPOINT", "Where to publish triggers.", required=True, fixed=True
    )
    channel: str | None = setting(
        None, check_channel, "NAME", "The channel to search. Default: the first heard.", fixed=True
    )
    kernel: tuple[Path, ...] = setting(
        (),
        Path,
        "KERNEL",
        "A kernel file. Give one for each search to run. Default: train on the stream.",
        many=True,
    )
    far: float = setting(
        1 / 86400,
        units.parse_rate,
        "RATE",
        "False triggers in all, such as 2/hour. Default: 1/day.",
        replaces="pfa",
    )
    pfa: float | None = setting(
        None, units.parse_probability, "P", "False-alarm probability per sample, in place of --far."
    )
    track: bool = setting(
        True, switch, "", "Follow the noise, or keep the filters as they are. Default: follow."
    )
    rank: int = setting(8, _rank, "N", "Filters to train when there is no kernel. Default: 8.")
    weights: str = setting(
        "likelihood", _weights, "NAME", "Their weights: likelihood (default) or deflection."
    )
    state_mask: int = setting(
        1, units.parse_mask, "BITS", "Bits that a block's state must have. Default: 1."
    )
    injection_mask: int | None = setting(
        None,
        units.parse_mask,
        "BITS",
        "State bits that are cleared during hardware injections; 0 for none. "
        "Default: bits 5 to 8 for LIGO's calibrated strain.",
    )
    state_dir: Path | None = setting(
        None, Path, "DIR", "Keep the journal and the noise state here.", fixed=True
    )
    keep_weak: float | None = setting(
        None,
        _retention,
        "DURATION",
        "Delete weak triggers from the journal after this long, such as 30days. Default: never.",
    )
    weak_far: float = setting(
        1 / 3600,
        units.parse_rate,
        "RATE",
        "For --keep-weak, a trigger is weak if its FAR is above this. Default: 1/hour.",
    )
    look_back: float | None = setting(
        None,
        _look_back,
        "DURATION",
        "Keep this much of the latest strain in --state-dir, such as 30min. Default: off.",
        fixed=True,
    )
    serve_strain: str | None = setting(
        None,
        _readers,
        "WHO",
        "Who may read the look-back over HTTP: none, local (this machine) or all. "
        "Default: local, or none with CURVE.",
        fixed=True,
    )
    until_end: bool = setting(False, switch, "", "Stop at the end of a recording.")
    strain_key: Path | None = setting(
        None, Path, "FILE", "The public key of the strain's publisher.", fixed=True
    )

    @property
    def strain_readers(self) -> str:
        """HTTP knows no keys, so it must not go round those of CURVE unasked."""
        curve = self.secret_key or self.allowed_keys or self.strain_key
        return self.serve_strain or ("none" if curve else "local")

    def __post_init__(self) -> None:
        if self.secret_key and not (self.allowed_keys or self.strain_key):
            raise InputError(
                "secret_key: protects nothing alone; set allowed_keys, strain_key or both"
            )
