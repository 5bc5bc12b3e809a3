"""Options that several commands share."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eigenburst.io.logs import log
from eigenburst.io.transport import addresses
from eigenburst.services.skeleton.settings import S, Settings, flag
from eigenburst.values import gps, units
from eigenburst.values.channels import check_channel

if TYPE_CHECKING:
    from eigenburst.analyses.training import Noise
    from eigenburst.io.formats.strain.series import ReadOptions
    from eigenburst.services.skeleton.service import Service

Decorator = Callable[[Any], Any]
Options = Mapping[str, Any]


class Parsed(click.ParamType):
    """A value read by a function that raises ValueError with a helpful text."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


PATH = click.Path(path_type=Path, readable=False)
ENDPOINT = Parsed("endpoint", addresses.endpoint)
ADDRESS = Parsed("host:port", addresses.host_and_port)
RATE = Parsed("rate", units.parse_rate)
POSITIVE = Parsed("x", units.parse_positive)
GPS = Parsed("time", gps.parse_time)
CHANNEL = Parsed("name", check_channel)
SEED = click.IntRange(min=0)


def group(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def setting_options(kind: type[Settings], names: Iterable[str] | None = None) -> Decorator:
    """Flags for a service's settings. Each gives its text as typed, or else None or ()."""

    def option(name: str) -> Decorator:
        about = kind.table()[name]
        if about.positional:
            nargs = -1 if about.many else 1
            return click.argument(name, nargs=nargs, required=False, metavar=about.metavar)
        if not about.metavar:
            both = f"{flag(name)}/{flag('no_' + name)}"
            return click.option(both, name, default=None, help=about.help)
        return click.option(flag(name), multiple=about.many, metavar=about.metavar, help=about.help)

    return group(*map(option, names or kind.table()))


def service_options(kind: type[Settings]) -> Decorator:
    """All the flags of a long-running command."""
    return group(
        click.option(
            "--config",
            type=PATH,
            envvar=f"{kind.prefix}CONFIG",
            metavar="TOML",
            help=f"A file of settings. {kind.prefix}* variables override it, and flags override "
            "both. SIGHUP reads them again.",
        ),
        setting_options(kind),
        click.option(
            "--check",
            is_flag=True,
            help="Check the settings and the files that they name, and stop.",
        ),
    )


def check_or_run(kind: "type[Service[S]]", load: Callable[[], S], check: bool) -> None:
    from eigenburst.services.skeleton.service import check_service, run_service

    if check:
        check_service(kind, load())
        print("The settings are good.")
    else:
        run_service(kind, load)


def _warning_without_strain(command: Callable[..., None]) -> Callable[..., None]:
    """For a command whose noise may be a curve, and which then reads no strain."""

    @wraps(command)
    def checked(**given: Any) -> None:
        names = ["state_channel"]
        # A network refuses the others itself, and --glitches has a use for --channel.
        if not given.get("detectors"):
            names += ["start", "require"] + ([] if given.get("glitches") else ["channel"])
        idle = [flag(name) for name in names if given[name] not in (None, ())]
        if idle and "noise" in given and not given["noise"]:
            log.warning("%s: not used, since there is no strain file of --noise", ", ".join(idle))
        command(**given)

    return checked


def _segments(text: str) -> tuple[str, Path]:
    detector, _, path = text.partition("=")
    if not path:
        raise ValueError(f"{text!r} names no detector; write H1=FILE")
    return detector, Path(path)


segments_option = click.option(
    "--segments",
    type=Parsed("detector=file", _segments),
    multiple=True,
    help="The livetime of a detector whose triggers come with none.",
)
json_option = click.option(
    "--json", "json_lines", is_flag=True, help="Print JSON, one object a line."
)
timing_options = group(
    click.option(
        "--sample-rate",
        type=click.IntRange(1024, 65536),
        metavar="HZ",
        help="The sample rate. A strain file that states one is read at that.",
    ),
    click.option(
        "--start",
        type=GPS,
        help="The first sample's time, in GPS seconds or as ISO 8601 UTC. A strain file that "
        "states one keeps it.",
    ),
)
reading_options = group(
    click.option(
        "--channel",
        type=CHANNEL,
        help="The channel or the detector to read, or a name for data that have none.",
    ),
    click.option(
        "--state-channel",
        type=CHANNEL,
        help="The channel whose bits say when the strain is valid, in frames or gwpy's HDF5.",
    ),
    timing_options,
    click.option(
        "--require",
        multiple=True,
        metavar="FLAG,...",
        help="GWOSC flags that must be set, such as BURST_CAT1,NO_BURST_HW_INJ.",
    ),
    _warning_without_strain,
)
curve_options = group(
    click.option("--asd", type=PATH, metavar="FILE", help="A noise curve: Hz and 1/√Hz."),
    click.option("--psd", type=PATH, metavar="FILE", help="A noise curve: Hz and 1/Hz."),
    click.option(
        "--noise-model",
        type=click.Choice(["aligo", "advirgo", "virgo"], case_sensitive=False),
        help="Advanced LIGO, Advanced Virgo or initial Virgo, as designed.",
    ),
)
secret_key_option = click.option(
    "--secret-key", type=PATH, metavar="FILE", help="Our CURVE secret key."
)
server_options = group(
    secret_key_option,
    click.option(
        "--allowed-keys",
        type=PATH,
        multiple=True,
        help="A public key, or a folder of them: only these may subscribe.",
    ),
)
client_options = group(
    secret_key_option,
    click.option("--server-key", type=PATH, metavar="FILE", help="The publisher's public key."),
)
streaming_options = group(
    click.option(
        "--speed",
        type=Parsed("x|max", lambda text: 0.0 if text == "max" else units.parse_positive(text)),
        default="1",
        help="Times real time, or max. Default: 1.",
    ),
    click.option(
        "--block",
        type=POSITIVE,
        metavar="SECONDS",
        help="Data in each message. Default: 1/16 s, or 1 s above 16 times real time.",
    ),
    click.option(
        "--subscribers",
        type=click.IntRange(min=1),
        default=1,
        metavar="N",
        help="Wait for this many before starting. Default: 1.",
    ),
    server_options,
)


def block_seconds(given: Options) -> float:
    """At most 16 s, which fits the limit on a message at any rate."""
    return min(given["block"] or (1 / 16 if 0 < given["speed"] <= 16 else 1), 16)


def read_options(given: Options) -> "ReadOptions":
    from eigenburst.io.formats.strain.series import ReadOptions

    require = tuple(name.strip() for names in given.get("require", ()) for name in names.split(","))
    return ReadOptions(
        given["channel"],
        given["sample_rate"],
        given["start"],
        require,
        state_channel=given.get("state_channel"),
        wants_state=any(given.get(mask) is not None for mask in ("state_mask", "injection_mask")),
    )


def noise(given: Options, default_model: str | None = None) -> "Noise":
    from eigenburst.analyses.training import load_noise

    sources = {
        "strain": given.get("noise"),
        "asd": given["asd"],
        "psd": given["psd"],
        "model": given["noise_model"],
    }
    found = load_noise(**sources, reading=read_options(given), default_model=default_model)
    # `given` may hold a kernel's rate in place of what was typed.
    context = click.get_current_context(silent=True)
    typed = context.params.get("sample_rate") if context else None
    if found.strain and typed not in (None, rate := found.strain.files[0].rate):
        log.info("%s: is read at its own rate of %d Hz, not at --sample-rate", found.label, rate)
    return found


def output_options(required: bool) -> Decorator:
    return group(
        click.option(
            "-o",
            "--output",
            required=required,
            metavar="PATH",
            help=(
                "A file (.h5, .xml, .xml.gz, .csv, .jsonl, or .txt for the segments), "
                "or a folder for the standard file names."
            ),
        ),
        click.option(
            "--format",
            "formats",
            multiple=True,
            type=click.Choice(["hdf5", "ligolw", "csv", "jsonl", "segments"]),
            help="For a folder; may be repeated. Default: hdf5.",
        ),
    )
