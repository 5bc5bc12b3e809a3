"""The settings of `bridge`."""

from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.transport.addresses import endpoint
from eigenburst.services.skeleton.settings import PREFIX, Settings, setting, switch
from eigenburst.values.channels import check_channel
from eigenburst.values.units import parse_positive


@dataclass(frozen=True, kw_only=True)
class BridgeSettings(Settings):
    prefix = PREFIX + "BRIDGE_"

    folder: Path = setting(
        Path(), Path, "DIR", "Where the frames appear.", required=True, positional=True, fixed=True
    )
    channel: str = setting(
        "", check_channel, "NAME", "The strain channel.", required=True, fixed=True
    )
    to: str = setting("", endpoint, "ENDPOINT", "Where to publish.", required=True, fixed=True)
    state_channel: str | None = setting(
        None, check_channel, "NAME", "The channel whose bits go out as the state.", fixed=True
    )
    wait: float = setting(
        2.0,
        parse_positive,
        "SECONDS",
        "How long a late or partial file may hold up the next. Default: 2.",
    )
    catch_up: bool = setting(
        False,
        switch,
        "",
        "Start with the oldest file in the folder, not the last 16 s.",
        fixed=True,
    )
