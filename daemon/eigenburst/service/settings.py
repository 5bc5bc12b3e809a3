"""The settings of `run`: from a TOML file, then EIGENBURST_* variables, then flags."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from eigenburst import units
from eigenburst.errors import InputError
from eigenburst.transport import addresses

PREFIX = "EIGENBURST_"
_MAX_BYTES = 2**20
_SWITCH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def _switch(text: str) -> bool:
    if text.lower() not in _SWITCH:
        raise ValueError(f"{text!r} is neither true nor false; write one of them")
    return _SWITCH[text.lower()]


def _channel(text: str) -> str:
    from eigenburst.transport.messages import check_channel

    return check_channel(text)


def _rank(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 64):
        raise ValueError(f"{text!r} is no rank; give a whole number from 1 to 64")
    return int(text)


def _weights(text: str) -> str:
    if text not in ("deflection", "likelihood"):
        raise ValueError(f"{text!r} is unknown; write deflection or likelihood")
    return text


def _setting(default: Any, parse: Callable[[str], Any], metavar: str, text: str) -> Any:
    return field(default=default, metadata={"parse": parse, "metavar": metavar, "help": text})


@dataclass(frozen=True, kw_only=True)
class Settings:
    strain: str = _setting("", addresses.endpoint, "ENDPOINT", "Where to subscribe to strain.")
    publish: str = _setting("", addresses.endpoint, "ENDPOINT", "Where to publish triggers.")
    channel: str | None = _setting(
        None, _channel, "NAME", "The channel to search. Default: the first heard."
    )
    kernel: Path | None = _setting(
        None, Path, "KERNEL", "A kernel file. Default: train on the stream."
    )
    far: float = _setting(
        1 / 86400, units.parse_rate, "RATE", "False triggers, such as 2/hour. Default: 1/day."
    )
    pfa: float | None = _setting(
        None, units.parse_probability, "P", "False-alarm probability per sample, in place of --far."
    )
    track: bool = _setting(
        True, _switch, "", "Follow the noise, or keep the filters as they are. Default: follow."
    )
    rank: int = _setting(8, _rank, "N", "Filters to train when there is no kernel. Default: 8.")
    weights: str = _setting(
        "likelihood", _weights, "NAME", "Their weights: likelihood (default) or deflection."
    )
    state_mask: int = _setting(
        1, units.parse_mask, "BITS", "Bits that a block's state must have. Default: 1."
    )
    http: tuple[str, int] | None = _setting(
        None, addresses.host_and_port, "HOST:PORT", "Serve metrics, the API and the status page."
    )
    state_dir: Path | None = _setting(
        None, Path, "DIR", "Keep the journal and the noise state here."
    )
    until_end: bool = _setting(False, _switch, "", "Stop at the end of a recording.")
    secret_key: Path | None = _setting(None, Path, "FILE", "This daemon's CURVE secret key.")
    allowed_keys: Path | None = _setting(
        None, Path, "PATH", "A public key, or a folder of them: only these may subscribe."
    )
    strain_key: Path | None = _setting(
        None, Path, "FILE", "The public key of the strain's publisher."
    )


FIELDS = {item.name: item for item in fields(Settings)}
SEARCH_SETTINGS = ("kernel", "far", "pfa", "track", "rank", "weights", "state_mask")
"""Those that `scan` shares."""
FIXED_SETTINGS = ("strain", "publish", "channel", "http", "state_dir", "secret_key", "strain_key")
"""Those that a reload cannot change."""


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def load_settings(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """`flags` holds text as typed, or None for a flag that was not given."""
    values: dict[str, Any] = {}
    for layer in _from_file(config) if config else {}, _from_environment(), parse_flags(flags):
        if "far" in layer:
            values.pop("pfa", None)
        values |= layer
    settings = Settings(**values)
    for name in "strain", "publish":
        if not getattr(settings, name):
            raise InputError(
                f"{flag(name)}: is not set; give the flag, {PREFIX}{name.upper()}, "
                f"or `{name}` in --config"
            )
    if settings.secret_key and not (settings.allowed_keys or settings.strain_key):
        raise InputError("secret_key: protects nothing alone; set allowed_keys, strain_key or both")
    return settings


def parse_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    return _parse({name: value for name, value in flags.items() if value is not None}, flag)


def _parse(layer: Mapping[str, Any], where: Callable[[str], str]) -> dict[str, Any]:
    if "far" in layer and "pfa" in layer:
        raise InputError(f"{where('far')} and {where('pfa')}: both set the threshold; give one")
    values = {}
    for name, value in layer.items():
        try:
            if not isinstance(value, str | int | float) or value == "":
                raise ValueError(
                    f"{value!r} is no value for it; give one piece of text or a number"
                )
            values[name] = FIELDS[name].metadata["parse"](str(value))
        except ValueError as error:
            raise InputError(f"{where(name)}: {error}") from error
    return values


def _from_environment() -> dict[str, Any]:
    layer = {}
    for variable, value in os.environ.items():
        name = variable.removeprefix(PREFIX).lower()
        if not variable.startswith(PREFIX) or not value or name == "config":
            continue
        if name in FIELDS:
            layer[name] = value
        elif close := difflib.get_close_matches(name, FIELDS, 1, 0.65):
            # Other tools may use the prefix, so only a near miss is an error.
            raise InputError(
                f"{variable}: no such setting; did you mean {PREFIX}{close[0].upper()}?"
            )
    return _parse(layer, lambda name: PREFIX + name.upper())


def _from_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
        if len(raw) > _MAX_BYTES:
            raise ValueError("it is over the limit of 1 MiB")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML ({error}); mend it") from error
    layer = {name.replace("-", "_"): value for name, value in table.items()}
    for name in layer.keys() - FIELDS.keys():
        close = difflib.get_close_matches(name.lower(), FIELDS, 1, 0.5)
        remedy = f"did you mean `{close[0]}`?" if close else f"the settings are {', '.join(FIELDS)}"
        raise InputError(f"{path}: no setting `{name}`; {remedy}")
    values = _parse(layer, lambda name: f"{path}: {name}")
    return {
        name: path.parent / value if isinstance(value, Path) else value
        for name, value in values.items()
    }
