import json
import secrets
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import catalogue, idle_options, network_options, options
from eigenburst.cli.options import POSITIVE
from eigenburst.io.logs import log
from eigenburst.values import gps
from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.values.block import Block
    from eigenburst_kernels import Waveform

_NAME = "SIMULATED"
_FILE_S = 64.0
_EVERY_S, _LONG_EVERY_S = 10, 12
_BUILT_IN = 32
_FILE_START_NS = 1_400_000_000 * gps.NS


@click.command("simulate")
@click.option("--to", type=options.ENDPOINT, multiple=True, help="Publish here.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Write HDF5 (.h5, .hdf5) or else a recording.",
)
@network_options.network_options
@options.curve_options
@click.option(
    "--channel",
    type=options.CHANNEL,
    help="Default: H1:SIMULATED. With --detector, only the part after the colon.",
)
@options.timing_options
@click.option(
    "--duration", type=POSITIVE, metavar="SECONDS", help="Default: endless, or 64 s for a file."
)
@catalogue.file_options
@click.option(
    "--signals",
    type=click.Choice(["bounce", "neutrino", "both"]),
    default="bounce",
    help="Inject bounces, neutrino-driven signals, or both at random. Default: bounce.",
)
@click.option(
    "--every",
    type=click.FloatRange(0, 1e9),
    metavar="SECONDS",
    help="Time between injections; 0 for none. Default: 10, or 12 with neutrino-driven signals.",
)
@click.option(
    "--snr",
    type=POSITIVE,
    default=15.0,
    help="Their optimal SNR, in the whole network. Default: 15.",
)
@click.option("--seed", type=options.SEED, metavar="N", help="Makes the noise repeatable.")
@options.streaming_options
def command(**given: Any) -> None:
    """Make coloured noise with injections, and print each injection as a line of JSON.

    By default the noise is Advanced LIGO's at 16384 Hz. A stream starts now; a file starts at
    GPS 1400000000. For a network, give -o or --to once for each --detector, in the same order.
    """
    from eigenburst.analyses.scenario import Scenario
    from eigenburst.io.formats.atomic import protect
    from eigenburst.io.formats.strain.writing import check_replaceable
    from eigenburst.io.transport.keys import server_keys
    from eigenburst.services.streaming import stream_together

    outlets, to_files = _outlets(given), bool(given["output"])
    if (every_s := given["every"]) is None:
        every_s = _EVERY_S if given["signals"] == "bounce" else _LONG_EVERY_S
    if not every_s:
        idle_options.warn_if_typed(["signals"], "has no effect with --every 0")
    if 0 < every_s < 0.1:
        raise InputError("--every: is too short; give 0.1 s or more, or 0")
    noises = network_options.noises(given, lambda _: options.noise(given, "aligo"))
    truths: list[dict[str, Any]] = []
    waveforms, kinds = _signals(given)
    scenario = Scenario(
        waveforms=waveforms,
        kinds=kinds,
        seconds=given["duration"] or (_FILE_S if to_files else None),
        block_s=min(given["block"] or 1, 16) if to_files else options.block_seconds(given),
        every_s=every_s,
        snr=given["snr"],
        glitch_hz=given["glitches"] or 0,
        seed=secrets.randbits(63) if given["seed"] is None else given["seed"],
        announce=truths.append if to_files else _announce,
    )
    if noises:
        name = given["channel"] or _NAME
        channels, strain = _channels(noises, name), scenario.network(name, noises)
    else:
        channels = [given["channel"] or f"H1:{_NAME}"]
        strain = scenario.alone(channels[0], options.noise(given, "aligo"))
    start_ns = given["start"]
    if to_files:
        curves = [Path(text.partition("=")[2]) for text in given["detectors"]]
        for path in outlets:
            protect(path, [*curves, given["asd"], given["psd"], *given["catalog"]])
            check_replaceable(path, [*channels, f":{_NAME}"])
        _write(outlets, strain(_FILE_START_NS if start_ns is None else start_ns))
        for truth in sorted(truths, key=lambda truth: truth["gps_ns"]):
            _announce(truth)
        return

    def rows() -> "Iterator[tuple[Block, ...]]":
        # A generator, so that "now" is when the subscribers have come.
        now_ns = gps.to_ns(gps.to_index(gps.now_ns(), 16), 16)
        yield from zip(*strain(now_ns if start_ns is None else start_ns), strict=True)

    stream_together(
        rows(),
        dict(zip(channels, outlets, strict=True)),
        speed=given["speed"],
        keys=server_keys(given["secret_key"], given["allowed_keys"]),
        subscribers=given["subscribers"],
    )


def _signals(given: options.Options) -> "tuple[list[Waveform], list[str]]":
    """The waveforms, and the kind of each."""
    from eigenburst.analyses.signal_kinds import BOUNCE, NEUTRINO, plain_kind, unseen

    kinds = [BOUNCE, NEUTRINO] if given["signals"] == "both" else [given["signals"]]
    if not (waveforms := catalogue.waveforms(given, named_distances=NEUTRINO in kinds)):
        waveforms = [each for kind in kinds for each in unseen(kind, _BUILT_IN)]
        return waveforms, [kind for kind in kinds for _ in range(_BUILT_IN)]
    if len(kinds) > 1:
        return waveforms, [plain_kind([each]) or NEUTRINO for each in waveforms]
    catalogue.warn_of_other_signals(waveforms, kinds[0])
    return waveforms, kinds * len(waveforms)


def _outlets(given: options.Options) -> list[Any]:
    """The files or else the endpoints, one for each detector."""
    if bool(given["to"]) == bool(given["output"]):
        raise InputError("--to and -o: give exactly one")
    flag, outlets = ("--to", given["to"]) if given["to"] else ("-o", given["output"])
    if not given["detectors"]:
        if len(outlets) > 1:
            log.warning("%s: only the last is used, as no --detector is given", flag)
        return [outlets[-1]]
    if len(outlets) != len(given["detectors"]):
        raise InputError(f"{flag}: give one for each --detector, in the same order")
    if given["output"] and len({path.resolve() for path in outlets}) < len(outlets):
        raise InputError("-o: names one file twice; give each detector its own")
    return list(outlets)


def _channels(sites: Iterable[str], name: str) -> list[str]:
    if ":" in name:
        raise InputError("--channel: with --detector, give only the part after the colon")
    try:
        return [check_channel(f"{site}:{name}") for site in sites]
    except ValueError as error:
        raise InputError(f"--channel: {error}") from error


def _write(paths: list[Path], strains: "list[Iterator[Block]]") -> None:
    """No file is replaced until all are written."""
    from eigenburst.io.formats.atomic import whole_file
    from eigenburst.io.formats.strain.writing import write_strain

    with ExitStack() as stack:
        drafts = [stack.enter_context(whole_file(path)) for path in paths]
        for draft, blocks in zip(drafts, strains, strict=True):
            write_strain(draft, blocks)


def _announce(truth: dict[str, Any]) -> None:
    print(json.dumps(truth), flush=True)
