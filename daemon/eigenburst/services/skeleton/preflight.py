"""What `--check` and a start both refuse, in any service. It makes and connects to nothing.

It must pass beside the running service, so a port in use or a locked folder is no fault here.
"""

import os
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from eigenburst.io.store.folder import check_folder
from eigenburst.io.transport import addresses
from eigenburst.io.transport.publisher import check_bindable
from eigenburst.values.errors import InputError

from .http import check_address
from .settings import Settings, flag

_PUBLISHED = ("publish", "to")
_SUBSCRIBED = ("strain", "inputs")
_EVERY_HOST = ("*", "0.0.0.0", "[::]")
_MAX_IPC_BYTES = 107


@dataclass(frozen=True)
class _Address:
    """`place` is a host, or with no `port` the path of an ipc socket."""

    setting: str
    text: str
    bound: bool
    place: str
    port: int | None

    @classmethod
    def of(cls, setting: str, text: str, *, bound: bool) -> "_Address":
        name = "INPUT" if setting == "inputs" else flag(setting)
        try:
            endpoint = addresses.endpoint(text)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from error
        if endpoint.startswith("ipc://"):
            return cls(name, text, bound, endpoint.removeprefix("ipc://"), None)
        return cls(name, text, bound, *addresses.host_and_port(endpoint.removeprefix("tcp://")))

    def takes(self, other: "_Address") -> bool:
        """Does binding this one take the other's place?"""
        if not self.bound or self.port != other.port or self.port == 0:
            return False
        if self.port is None:
            return os.path.realpath(self.place) == os.path.realpath(other.place)
        ours = other.bound or other.place.startswith("127.")
        # Every IPv4 address is still no IPv6 one.
        covers = self.place == "[::]" or (self.place in _EVERY_HOST and "[" not in other.place)
        return self.place == other.place or (covers and ours)


def preflight(settings: Settings) -> None:
    """Raise InputError if a service could not start with these addresses or this state folder."""
    published, subscribed = _values(settings, _PUBLISHED), _values(settings, _SUBSCRIBED)
    used = [_Address.of(*each, bound=True) for each in published]
    used += [_Address.of(*each, bound=False) for each in subscribed]
    if settings.http:
        used.append(_Address.of("http", "{}:{}".format(*settings.http), bound=True))
    for address in used:
        _check_form(address)
    for first, second in combinations(used, 2):
        if first.takes(second) or second.takes(first):
            raise InputError(
                f"{first.setting} {first.text} and {second.setting} {second.text}: "
                "are the same address; give each its own"
            )
    if settings.http:
        check_address(settings.http)
    if state_dir := getattr(settings, "state_dir", None):
        check_folder(state_dir)
    for _, endpoint in published:
        # The state folder is made before the socket is, so a socket may lie in it.
        path = Path(endpoint.removeprefix("ipc://"))
        if not (
            state_dir and not state_dir.exists() and path.parent.resolve() == state_dir.resolve()
        ):
            check_bindable(endpoint)


def _values(settings: Settings, names: tuple[str, ...]) -> list[tuple[str, str]]:
    given = {name: getattr(settings, name, None) or () for name in names}
    return [
        (name, text)
        for name, value in given.items()
        for text in ([value] if isinstance(value, str) else value)
    ]


def _check_form(address: _Address) -> None:
    if address.port is None:
        if len(os.fsencode(address.place)) > _MAX_IPC_BYTES or "\0" in address.place:
            raise InputError(
                f"{address.text}: is no path for a socket; give one of up to {_MAX_IPC_BYTES} bytes"
            )
    elif not address.bound and (address.port == 0 or address.place[0] in "*.-_"):
        raise InputError(
            f"{address.text}: cannot be connected to (it names no one host and port); "
            "check the address"
        )
