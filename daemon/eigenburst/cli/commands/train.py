import math
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import catalogue, idle_options, options
from eigenburst.cli.options import PATH, POSITIVE
from eigenburst.io.formats.atomic import protect
from eigenburst.io.logs import log
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.engine.search import AnyKernel
    from eigenburst_kernels import Recipe, Waveform


@click.command("train", cls=idle_options.WarnsOfRepeats)
@catalogue.file_options
@catalogue.distance_option
@click.option(
    "--noise", type=PATH, metavar="STRAIN", help="Estimate the noise from this strain file."
)
@options.curve_options
@options.reading_options
@click.option(
    "--glitches",
    type=PATH,
    multiple=True,
    metavar="PATH",
    help="Learn the detector's own glitches from a journal or state folder, or from a list of GPS "
    "times in the strain of --noise. Repeatable. At most 64 shapes are kept.",
)
@click.option(
    "--method",
    type=click.Choice(["bounce", "spectrogram", "eigenfilters", "excess-power", "alf"]),
    default="bounce",
    help="Default: bounce, for which eigenfilters is another name. spectrogram is for "
    "neutrino-driven signals.",
)
@click.option(
    "--rank",
    type=click.IntRange(1, 128),
    metavar="N",
    help="How many eigenfilters (default: 2), or maps for a spectrogram (default: 32).",
)
@click.option(
    "--keep-deflection",
    type=POSITIVE,
    metavar="SHARE",
    help="The least rank that keeps this share, such as 0.99.",
)
@click.option(
    "--weights",
    type=click.Choice(["deflection", "likelihood"]),
    help="Default: deflection, the paper's.",
)
@click.option(
    "--design-snr",
    type=click.FloatRange(1, 100),
    metavar="SNR",
    help="The SNR for which likelihood weights (default: 7) or maps (default: 13) are best.",
)
@click.option(
    "--band", type=POSITIVE, nargs=2, metavar="LOW HIGH", help="The band in Hz. Default: 30 1700."
)
@click.option(
    "--window-ms", type=POSITIVE, help="For excess power (default: 25.6) and ALF (default: 2)."
)
@click.option(
    "--tile",
    type=POSITIVE,
    nargs=2,
    metavar="LOW HIGH",
    help="Excess power's band in Hz. Default: the paper's 14 bins about 750.",
)
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="KERNEL", help="The file to write."
)
def command(**given: Any) -> None:
    """Learn a kernel from a waveform catalogue and a noise spectrum.

    The rate is that of the strain file, or else 16384 Hz; --sample-rate sets another.

    By default it makes the paper's two filters, which are less sensitive than a search with no
    kernel. For the most sensitive kernel for bounces, give --rank 12 --weights likelihood. For
    neutrino-driven signals, make a second kernel with --method spectrogram.
    """
    from eigenburst.analyses.glitches.gathering import add_glitches
    from eigenburst.analyses.training import train_kernel, train_spectrogram_kernel
    from eigenburst.io.formats.kernel_file import save_kernel
    from eigenburst.io.store.journal import FILE_NAME
    from eigenburst_kernels.learning.design import widest_band

    _refuse_idle_options(given)
    protect(given["output"], [given["noise"], given["asd"], given["psd"], *given["catalog"]])
    protect(
        given["output"], [path / FILE_NAME if path.is_dir() else path for path in given["glitches"]]
    )
    recipe, makes_maps = _recipe(given), given["method"] == "spectrogram"
    noise, waveforms = options.noise(given), catalogue.waveforms(given, named_distances=makes_maps)
    names = list(dict.fromkeys(path.resolve().name for path in given["catalog"]))
    kpc = given["catalog_distance"]
    label = (
        ", ".join(names[:3]) + (", ..." if names[3:] else "") or "the built-in synthetic catalogue"
    )
    kernel: AnyKernel
    if makes_maps:
        kernel = train_spectrogram_kernel(waveforms, label, noise, recipe, kpc)
        made = f"{len(kernel.bank.typical)} map(s)"
    else:
        kernel = train_kernel(waveforms, label, noise, recipe, given["keep_deflection"], kpc)
        if given["glitches"]:
            kernel = add_glitches(kernel, given["glitches"], noise.strain, given["channel"])
        made = f"{len(kernel.bank.taps)} filter(s)"
    save_kernel(kernel, given["output"])
    log.info(
        "%s: %s for %d Hz, from %d waveform(s) of %s",
        *(given["output"], made, noise.rate, len(kernel.catalogue.names), label),
    )
    if (band := kernel.bank.band_hz) != widest_band(recipe, kernel.catalogue.rate):
        log.warning(
            "%s: has noise only from %.0f to %.0f Hz, so that is the band", noise.label, *band
        )
    _report_deflection(given, kernel)
    _warn_of_other_kind(waveforms, kernel)
    _warn_of_idle_options(given, kernel)


def _recipe(given: options.Options) -> "Recipe":
    from eigenburst_kernels import Recipe
    from eigenburst_kernels.spectrogram.kernel import DESIGN_SNR, MAPS

    choices = {
        "rank": given["rank"],
        "weights": given["weights"],
        "design_snr": given["design_snr"],
        "band_hz": given["band"],
        "tile_hz": given["tile"],
        "window_s": given["window_ms"] and given["window_ms"] / 1e3,
    }
    defaults: dict[str, Any] = {
        "bounce": {},
        "spectrogram": {"rank": MAPS, "design_snr": DESIGN_SNR},
    }.get(given["method"], {"method": given["method"]})
    try:
        return Recipe(**defaults | {name: value for name, value in choices.items() if value})
    except ValueError as error:
        raise InputError(f"--band, --tile or --window-ms: {error}") from error


def _report_deflection(given: options.Options, kernel: "AnyKernel") -> None:
    from eigenburst_kernels import Kernel, deflection_kept

    if not (isinstance(kernel, Kernel) and kernel.recipe.method == "eigenfilters"):
        return
    kept = deflection_kept(kernel.bank.eigenvalues)[len(kernel.bank.taps) - 1]
    log.info("they keep %.1f%% of the deflection", 100 * kept)
    if not (given["rank"] or given["keep_deflection"] or given["weights"]):
        log.warning(
            "the default kernel, the paper's two filters, is less sensitive than the one that "
            "`scan` and `run` make when given none; for the best, add --rank %d --weights "
            "likelihood",
            min(12, len(kernel.bank.eigenvalues)),
        )


def _warn_of_other_kind(waveforms: "list[Waveform] | None", kernel: "AnyKernel") -> None:
    from eigenburst.analyses.signal_kinds import NEUTRINO, PLURAL, SOUGHT_BY, plain_kind

    if (kind := waveforms and plain_kind(waveforms)) and kind != SOUGHT_BY[kernel.search]:
        log.warning(
            "--catalog: its waveforms look like %s, which --method %s finds better",
            *(PLURAL[kind], "spectrogram" if kind == NEUTRINO else "bounce"),
        )


def _warn_of_idle_options(given: options.Options, kernel: "AnyKernel") -> None:
    from eigenburst_kernels.learning.design import widest_band

    idle_options.warn_of_catalogue_distance(given)
    top_hz = widest_band(kernel.recipe, kernel.catalogue.rate)[1]
    if given["band"] and given["band"][1] > top_hz:
        reason = f"has no effect above {top_hz:.0f} Hz, the most that {kernel.bank.rate} Hz carries"
        idle_options.warn_if_typed(["band"], reason)
    low, high = kernel.bank.band_hz
    if given["tile"] and not low <= given["tile"][0] <= given["tile"][1] <= high:
        reason = f"has no effect outside the band, {low:.0f} to {high:.0f} Hz"
        idle_options.warn_if_typed(["tile"], reason)


def _refuse_idle_options(given: options.Options) -> None:
    if math.isnan(given["design_snr"] or 0):
        raise InputError("--design-snr: is not a number; give 1 to 100")
    if given["rank"] and given["keep_deflection"]:
        raise InputError("--rank and --keep-deflection: both set the rank; give one")
    if (given["keep_deflection"] or 0) > 1:
        raise InputError("--keep-deflection: is a share; give at most 1, such as 0.99")
    uses = {
        **dict.fromkeys(
            ["bounce", "eigenfilters"], ("rank", "keep_deflection", "weights", "design_snr")
        ),
        "spectrogram": ("rank", "design_snr"),
        "excess-power": ("window_ms", "tile"),
        "alf": ("window_ms",),
    }
    for name in "rank", "keep_deflection", "weights", "design_snr", "window_ms", "tile":
        if given[name] and name not in uses[given["method"]]:
            raise InputError(
                f"--{name.replace('_', '-')}: does not apply to --method {given['method']}; "
                "leave it out"
            )
    if given["method"] == "spectrogram":
        if given["glitches"]:
            raise InputError("--glitches: does not apply to --method spectrogram; leave it out")
    elif given["design_snr"] and given["weights"] != "likelihood":
        raise InputError("--design-snr: applies to eigenfilters only with --weights likelihood")
