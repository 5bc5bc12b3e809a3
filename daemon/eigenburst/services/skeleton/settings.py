"""A service's settings: from a TOML file, then variables, then flags, the later winning.

A service lists its settings once, as the fields of a dataclass. Its flags, its variables and the
keys of its file all follow from that list.
"""

import codecs
import difflib
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from eigenburst.io.transport import addresses
from eigenburst.values.errors import InputError

PREFIX = "EIGENBURST_"
_MAX_BYTES = 2**20
_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True)
class Setting:
    """How a setting is read and shown.

    Attributes
    ----------
    parse
        Gives the value from its text, or raises ValueError with a helpful message.
    metavar
        Stands for the value in `--help`. It is empty for a switch.
    required, many, positional
        It must be given; it holds a tuple; on the command line it is an argument, not a flag.
    fixed
        A reload cannot change it.
    replaces
        Another setting that this one is an alternative to.
    """

    parse: Callable[[str], Any]
    metavar: str
    help: str
    required: bool = False
    many: bool = False
    positional: bool = False
    fixed: bool = False
    replaces: str | None = None


def setting(default: Any, parse: Callable[[str], Any], metavar: str, text: str, **more: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(parse, metavar, text, **more)})


def switch(text: str) -> bool:
    if text.lower() not in _TRUE + _FALSE:
        raise ValueError(f"{text!r} is neither true nor false; write one of them")
    return text.lower() in _TRUE


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Those that every service has. A variable's name is `prefix`, then the setting's."""

    prefix: ClassVar[str] = PREFIX

    http: tuple[str, int] | None = setting(
        None, addresses.host_and_port, "HOST:PORT", "Serve metrics and health here.", fixed=True
    )
    secret_key: Path | None = setting(None, Path, "FILE", "Our CURVE secret key.", fixed=True)
    allowed_keys: tuple[Path, ...] = setting(
        (), Path, "PATH", "A public key, or a folder of them: only these may subscribe.", many=True
    )

    @classmethod
    def table(cls) -> dict[str, Setting]:
        """By name, the service's own first."""
        shared = {item.name for item in fields(Settings)}
        ordered = sorted(fields(cls), key=lambda item: item.name in shared)
        return {item.name: item.metadata["setting"] for item in ordered}


S = TypeVar("S", bound=Settings)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def load_settings(kind: type[S], config: Path | None, flags: Mapping[str, Any]) -> S:
    """`flags` holds text as typed, or None or () for a flag that was not given."""
    table, values = kind.table(), dict[str, Any]()
    layers = _from_file(config, table) if config else {}, _from_environment(kind)
    for layer in *layers, parse_flags(kind, flags):
        for name in layer:
            values.pop(table[name].replaces or name, None)
        values |= layer
    for name, about in table.items():
        if about.required and not values.get(name):
            raise InputError(
                f"{_on_command_line(name, about)}: is not set; give it, "
                f"{kind.prefix}{name.upper()}, or `{name}` in --config"
            )
    return kind(**values)


def parse_flags(kind: type[Settings], flags: Mapping[str, Any]) -> dict[str, Any]:
    table = kind.table()
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    return _parse(given, table, lambda name: _on_command_line(name, table[name]))


def _on_command_line(name: str, about: Setting) -> str:
    return about.metavar.removesuffix("...") if about.positional else flag(name)


def _parse(
    layer: Mapping[str, Any], table: Mapping[str, Setting], where: Callable[[str], str]
) -> dict[str, Any]:
    values = {}
    for name, value in layer.items():
        about = table[name]
        if about.replaces and about.replaces in layer:
            raise InputError(
                f"{where(name)} and {where(about.replaces)}: set the same thing; give one"
            )
        items = value if about.many and isinstance(value, list | tuple) and value else [value]
        try:
            parsed = tuple(about.parse(_as_text(item)) for item in items)
        except ValueError as error:
            raise InputError(f"{where(name)}: {error}") from error
        values[name] = parsed if about.many else parsed[0]
    return values


def _as_text(value: object) -> str:
    if not isinstance(value, str | int | float) or value == "":
        raise ValueError(f"{value!r} is no value for it; give one piece of text or a number")
    return str(value)


def _from_environment(kind: type[Settings]) -> dict[str, Any]:
    table, layer = kind.table(), {}
    for variable, value in os.environ.items():
        name = variable.removeprefix(kind.prefix).lower()
        if not variable.startswith(kind.prefix) or not value or name == "config":
            continue
        if name in table:
            layer[name] = _list_in(variable, value) if table[name].many else value
        elif name.startswith(("bridge_", "coincide_", "alerts_")):
            continue  # The prefix of `run` is also the start of the other services'.
        elif close := difflib.get_close_matches(name, table, 1, 0.65):
            # Other tools may use the prefix, so only a near miss is an error.
            raise InputError(
                f"{variable}: no such setting; did you mean {kind.prefix}{close[0].upper()}?"
            )
    return _parse(layer, table, lambda name: kind.prefix + name.upper())


def _list_in(variable: str, text: str) -> object:
    """A variable gives several values as the file does: `["a", "b"]`."""
    try:
        return tomllib.loads(f"list = {text}")["list"] if text.startswith("[") else text
    except ValueError as error:
        raise InputError(f'{variable}: is no list; write ["first", "second"]') from error


def _from_file(path: Path, table: Mapping[str, Setting]) -> dict[str, Any]:
    layer = {name.replace("-", "_"): value for name, value in _read_toml(path).items()}
    for name in layer.keys() - table.keys():
        close = difflib.get_close_matches(name.lower(), table, 1, 0.5)
        remedy = f"did you mean `{close[0]}`?" if close else f"the settings are {', '.join(table)}"
        raise InputError(f"{path}: no setting `{name}`; {remedy}")
    values = _parse(layer, table, lambda name: f"{path}: {name}")
    return {name: _beside(path, value) for name, value in values.items()}


def _beside(path: Path, value: Any) -> Any:
    """Relative paths start from the file's folder."""
    if isinstance(value, tuple):
        return tuple(_beside(path, item) for item in value)
    return path.parent / value if isinstance(value, Path) else value


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
        if len(raw) > _MAX_BYTES:
            raise ValueError("it is over the limit of 1 MiB")
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML ({error}); mend it") from error
