"""The options that name a catalogue of waveforms."""

from typing import TYPE_CHECKING

import click

from .options import PATH, POSITIVE, Options, group

if TYPE_CHECKING:
    from eigenburst_kernels import Waveform

file_options = group(
    click.option(
        "--catalog",
        type=PATH,
        multiple=True,
        help="A waveform file or a folder; may be repeated. Default: built-in synthetic bounces.",
    ),
    click.option(
        "--time-unit",
        type=click.Choice(["s", "ms"]),
        help="Of the waveform files. Default: inferred.",
    ),
)
distance_option = click.option(
    "--catalog-distance",
    type=POSITIVE,
    default=10.0,
    metavar="KPC",
    help="The distance for which the waveforms are given. Default: 10.",
)


def waveforms(given: Options) -> "list[Waveform] | None":
    from eigenburst.io.formats.waveforms import read_catalogue

    return read_catalogue(given["catalog"], given["time_unit"]) if given["catalog"] else None


