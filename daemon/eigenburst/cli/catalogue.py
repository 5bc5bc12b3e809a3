"""The options that name a catalogue of waveforms."""

from typing import TYPE_CHECKING

import click

from eigenburst.io.logs import log

from .idle_options import is_typed
from .options import PATH, POSITIVE, Options, group

if TYPE_CHECKING:
    from eigenburst_kernels import Waveform

file_options = group(
    click.option(
        "--catalog",
        type=PATH,
        multiple=True,
        help="A waveform file (text or HDF5), or a folder with its subfolders; may be repeated. "
        "Default: built-in synthetic signals.",
    ),
    click.option(
        "--time-unit",
        type=click.Choice(["s", "ms"]),
        help="Of the waveform files. Default: inferred.",
    ),
    click.option(
        "--strain-unit",
        type=click.Choice(["cm", "m", "none"]),
        help="Of waveforms that are strain times distance, or none to take them as they are. "
        "Default: inferred.",
    ),
    click.option(
        "--catalog-rate",
        type=POSITIVE,
        metavar="HZ",
        help="The sample rate of waveform files that have no times and state no rate.",
    ),
)
distance_option = click.option(
    "--catalog-distance",
    type=POSITIVE,
    default=10.0,
    metavar="KPC",
    help="The distance for which the waveforms are given. Default: 10.",
)


def warn_of_other_signals(waveforms: "list[Waveform]", taken: str) -> None:
    from eigenburst.analyses.signal_kinds import PLURAL, plain_kind

    if (kind := plain_kind(waveforms)) and kind != taken:
        log.warning(
            "--catalog: its waveforms look like %s, but are injected and timed as %s; "
            "give --signals %s",
            *(PLURAL[kind], PLURAL[taken], kind),
        )


def waveforms(given: Options, named_distances: bool = False) -> "list[Waveform] | None":
    """With `named_distances`, one in a file's name counts unless --catalog-distance is given."""
    from eigenburst.io.formats.waveforms import read_catalogue

    if not given["catalog"]:
        for name in "time_unit", "strain_unit", "catalog_rate":
            if given.get(name):
                log.warning("--%s: is not used without --catalog", name.replace("_", "-"))
        return None
    return read_catalogue(
        given["catalog"],
        given["time_unit"],
        strain_unit=given.get("strain_unit"),
        rate=given.get("catalog_rate"),
        distance_kpc=given.get("catalog_distance") or 10.0,
        named_distances=named_distances and not is_typed("catalog_distance"),
    )
