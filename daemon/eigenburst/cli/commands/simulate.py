import json
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import options
from eigenburst.cli.options import POSITIVE
from eigenburst.values import gps
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.analyses.simulation import Injection

_FILE_S = 64.0
_FILE_START_NS = 1_400_000_000 * gps.NS


@click.command("simulate")
@click.option("--to", type=options.ENDPOINT, help="Publish here.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="FILE",
    help="Write HDF5 (.h5, .hdf5) or else a recording.",
)
@options.curve_options
@click.option(
    "--channel", type=options.CHANNEL, default="H1:SIMULATED", help="Default: H1:SIMULATED."
)
@options.timing_options
@click.option(
    "--duration", type=POSITIVE, metavar="SECONDS", help="Default: endless, or 64 s for a file."
)
@options.catalogue_options
@click.option(
    "--every",
    type=click.FloatRange(0, 1e9),
    default=10,
    metavar="SECONDS",
    help="Time between injections; 0 for none. Default: 10.",
)
@click.option("--snr", type=POSITIVE, default=15.0, help="Their optimal SNR. Default: 15.")
@click.option("--seed", type=options.SEED, metavar="N", help="Makes the noise repeatable.")
@options.streaming_options
def command(**given: Any) -> None:
    """Make coloured noise with injections, and print each injection as a line of JSON.

    By default the noise is Advanced LIGO's at 16384 Hz. A stream starts now; a file starts at
    GPS 1400000000.
    """
    from eigenburst.analyses import simulation
    from eigenburst.io.formats.strain.writing import write_strain
    from eigenburst.io.transport.keys import server_keys
    from eigenburst.services.streaming import stream
    from eigenburst_kernels import synthetic_waveforms

    if bool(given["to"]) == bool(given["output"]):
        raise InputError("--to and -o: give exactly one")
    if 0 < given["every"] < 0.1:
        raise InputError("--every: is too short; give 0.1 s or more, or 0")
    noise, seconds = (
        options.noise(given, "aligo"),
        given["duration"] or (given["output"] and _FILE_S),
    )
    waveforms = options.waveforms(given) or synthetic_waveforms(32, seed=1)
    templates = [
        simulation.Template.of(waveform, noise.rate, noise.spectrum) for waveform in waveforms
    ]

    def blocks() -> Any:
        # A generator, so that "now" is when the first subscriber has come.
        start_ns = given["start"]
        if start_ns is None:
            start_ns = (
                _FILE_START_NS if given["output"] else gps.to_ns(gps.to_index(gps.now_ns(), 16), 16)
            )
        block_s = given["block"] or 1 if given["output"] else options.block_seconds(given)
        plain = simulation.noise_blocks(
            noise.spectrum,
            channel=given["channel"],
            rate=noise.rate,
            start_ns=start_ns,
            seconds=seconds,
            block_s=min(block_s, 16),
            seed=given["seed"],
        )
        first_ns = start_ns + round(given["every"] * gps.NS)
        plan = simulation.regular_injections(
            templates, first_ns, given["every"], given["snr"], given["seed"]
        )
        yield from simulation.inject(plain, plan if given["every"] else [], _announce)

    if given["output"]:
        write_strain(given["output"], blocks())
    else:
        keys = server_keys(given["secret_key"], given["allowed_keys"])
        stream(
            blocks(),
            given["channel"],
            given["to"],
            speed=given["speed"],
            keys=keys,
            subscribers=given["subscribers"],
        )


def _announce(injection: "Injection") -> None:
    print(
        json.dumps(
            {"gps_ns": injection.gps_ns, "snr": injection.snr, "waveform": injection.template.name}
        ),
        flush=True,
    )
