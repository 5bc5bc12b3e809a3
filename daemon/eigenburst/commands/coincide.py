import re
from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.errors import InputError
from eigenburst.network import sites
from eigenburst.transport import addresses

from . import options

_LIVE_ONLY = ("publish", "http", "state_dir", "server_key", "allowed_keys")


def _segments(text: str) -> tuple[str, Path]:
    detector, _, path = text.partition("=")
    if not path:
        raise ValueError(f"{text!r} names no detector; write H1=FILE")
    return detector, Path(path)


@click.command("coincide")
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@options.json_option
@click.option(
    "--light-time",
    type=options.Parsed("a,b=ms", sites.parse_light_time),
    multiple=True,
    help="For sites other than H1, L1, V1 and K1. A bare number serves for all such pairs.",
)
@click.option(
    "--timing-error",
    type=click.FloatRange(0, sites.MAX_MS),
    default=sites.TIMING_ERROR_MS,
    metavar="MS",
    help=f"Added to the light time. Default: {sites.TIMING_ERROR_MS:g}.",
)
@click.option(
    "--segments",
    type=options.Parsed("detector=file", _segments),
    multiple=True,
    help="The live time of a detector whose triggers come with none.",
)
@click.option("--publish", type=options.ENDPOINT, help="Live: where to publish events.")
@options.http_option
@click.option("--state-dir", type=options.PATH, metavar="DIR", help="Live: keep the journal here.")
@click.option(
    "--wait",
    type=options.POSITIVE,
    default=2.0,
    metavar="SECONDS",
    help="Live: the longest that a pair waits for other detectors. Default: 2.",
)
@click.option("--until-end", is_flag=True, help="Live: stop when all the daemons have.")
@options.server_options
@click.option(
    "--server-key",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="The daemons' public key, or one for each in order.",
)
def command(inputs: tuple[str, ...], **given: Any) -> None:
    """Find triggers that coincide in two or more detectors.

    Each INPUT is a daemon's endpoint (tcp://... or ipc://...); or else each is a journal, a state
    folder, or JSON Lines from `scan`. For a rate, write those with `scan -o FILE.jsonl`, which
    keeps the live time; `scan --json` does not.
    """
    from eigenburst.printing import show

    windows = sites.Windows(given["timing_error"], dict(given["light_time"]))
    live = [bool(re.search(r"://|:\d+$", name)) and not Path(name).exists() for name in inputs]
    if any(live):
        if not all(live) or len(set(inputs)) < 2 or given["segments"]:
            raise InputError("INPUT: live, give two or more endpoints and no files")
        _run_live(inputs, windows, given, partial(show, json_lines=given["json_lines"]))
        return
    from eigenburst.network.recorded import recorded_events

    if idle := [name for name in _LIVE_ONLY if given[name]]:
        raise InputError(
            f"--{idle[0].replace('_', '-')}: applies to live inputs only; leave it out"
        )
    for message in recorded_events(map(Path, inputs), given["segments"], windows):
        show(message, given["json_lines"])


def _run_live(
    inputs: tuple[str, ...], windows: sites.Windows, given: options.Options, show: Any
) -> None:
    from eigenburst.network.live import Coincider
    from eigenburst.service.coincidence import Outlets, run_coincidence
    from eigenburst.transport.keys import client_keys, server_keys

    servers = given["server_key"] or (None,)
    if len(servers) not in (1, len(inputs)):
        raise InputError("--server-key: give one for all inputs, or one for each")
    try:
        endpoints = [addresses.endpoint(name) for name in inputs]
    except ValueError as error:
        raise InputError(f"INPUT: {error}") from error
    sources = {
        endpoint: client_keys(given["secret_key"], servers[i % len(servers)])
        for i, endpoint in enumerate(endpoints)
    }
    keys = server_keys(given["secret_key"], given["allowed_keys"])
    outlets = Outlets(given["publish"], keys, given["http"], given["state_dir"], show)
    run_coincidence(sources, Coincider(windows, given["wait"]), outlets, given["until_end"])
