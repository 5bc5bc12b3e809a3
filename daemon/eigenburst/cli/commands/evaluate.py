import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import catalogue, idle_options, network_options, options
from eigenburst.cli.options import PATH, POSITIVE
from eigenburst.io.formats.atomic import protect
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.engine.search import AnyKernel
    from eigenburst_kernels import Waveform

_BUILT_IN = 64
_MOST_TRIGGERS = 500_000
"""A network's background is held in memory."""


@click.command("evaluate", cls=idle_options.WarnsOfRepeats)
@click.argument("kernels", type=PATH, nargs=-1, metavar="KERNEL...")
@click.option(
    "--kernel", type=PATH, multiple=True, metavar="KERNEL", help="Another way to name a kernel."
)
@network_options.network_options
@click.option(
    "--single-far",
    type=options.RATE,
    help="In a network, the false-alarm rate of each detector's triggers. Default: 1 Hz, or "
    "0.25 Hz for the spectrogram search.",
)
@catalogue.file_options
@catalogue.distance_option
@click.option(
    "--signals",
    type=click.Choice(["bounce", "neutrino"]),
    help="Inject bounces or neutrino-driven signals. Default: neutrino if any kernel is for the "
    "spectrogram search, or else bounce.",
)
@click.option("--noise", type=PATH, metavar="STRAIN", help="Inject into this strain file.")
@options.curve_options
@options.reading_options
@click.option(
    "--far",
    type=options.RATE,
    default="1/day",
    help="The threshold's false-alarm rate; with --detector, the network's. Default: 1/day.",
)
@click.option(
    "--track/--no-track", default=True, help="Follow the noise, as the daemon does by default."
)
@click.option(
    "--injections",
    type=click.IntRange(20, 10**5),
    metavar="N",
    help="Default: 1000, or 400 for a network.",
)
@click.option(
    "--snr-range",
    type=POSITIVE,
    nargs=2,
    metavar="LOW HIGH",
    help="Default: 4 20 for bounces, 7 40 for neutrino-driven signals, and 6 60 if a kernel is "
    "for the other kind.",
)
@click.option(
    "--background",
    type=click.FloatRange(10, 1e8),
    default=2000,
    metavar="SECONDS",
    help="Simulated noise in which to count false alarms. Default: 2000.",
)
@click.option("--seed", type=options.SEED, default=0, metavar="N", help="Default: 0.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object in place of the table."
)
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the curves.")
def command(**given: Any) -> None:
    """Measure what kernels can see, by injections into the real engine.

    By default the noise is simulated from the first kernel's spectrum, and the waveforms are
    synthetic signals that the built-in catalogues do not hold.

    With two or more of --detector, it measures that network over the whole sky. Give one kernel
    for all the detectors, or one for each in order. Each has noise like its kernel's by default.
    """
    from eigenburst.analyses.plots.figure import check_plot

    if not (paths := [*given["kernels"], *given["kernel"]]):
        raise InputError("KERNEL: none is given; name one or more kernel files")
    if given["snr_range"] and given["snr_range"][0] >= given["snr_range"][1]:
        raise InputError("--snr-range: must rise; give LOW, then HIGH")
    if given["plot"]:
        check_plot(given["plot"])
        protect(given["plot"], [*paths, given["noise"], given["asd"], given["psd"]])
    (_network if given["detectors"] else _side_by_side)(paths, given)


def _side_by_side(paths: list[Path], given: dict[str, Any]) -> None:
    from eigenburst.analyses.evaluation.campaign import Campaign
    from eigenburst.analyses.evaluation.report import as_table, make_report
    from eigenburst.analyses.plots.evaluation import plot_evaluation
    from eigenburst.analyses.simulation import Template
    from eigenburst.analyses.training import Noise
    from eigenburst.engine.settings import SearchSettings
    from eigenburst.engine.validation import rate_mismatch
    from eigenburst.io.formats.kernel_file import load_kernel

    network_options.refuse("glitches", "single_far", reason="applies only with --detector")
    kernels = [load_kernel(path) for path in paths]
    rate = given["sample_rate"] or kernels[0].bank.rate
    if any(given[name] for name in ("noise", "asd", "psd", "noise_model")):
        noise = options.noise(given | {"sample_rate": rate})
        rate = noise.strain.files[0].rate if noise.strain else rate
    else:
        noise = Noise(kernels[0].spectrum, rate, f"noise like that of {paths[0].name}")
    for path, kernel in zip(paths, kernels, strict=True):
        if kernel.bank.rate != rate:
            raise InputError(f"{path}: {rate_mismatch(kernel.bank.rate, rate)}")
    _check_rate("--far", given["far"], kernels)
    kind, waveforms = _signals(given, kernels)
    idle_options.warn_of_catalogue_distance(given)
    if noise.strain:
        reason = "has no effect with --noise: false alarms are counted in the whole file"
        idle_options.warn_if_typed(["background"], reason)
    campaign = Campaign(
        kernels=kernels,
        templates=[Template.of(waveform, rate, noise.spectrum, kind) for waveform in waveforms],
        noise=noise,
        settings=SearchSettings(far_hz=given["far"], track=given["track"]),
        count=given["injections"] or 1000,
        snr_range=given["snr_range"] or _snr_range(kind, kernels),
        background_s=given["background"],
        seed=given["seed"],
    )
    cautions = list(_cautions(given, paths, kernels, kind, waveforms))
    report = make_report(
        campaign, [str(path) for path in paths], given["catalog_distance"], cautions
    )
    print(json.dumps(report) if given["as_json"] else as_table(report))
    if given["plot"]:
        plot_evaluation(report, given["plot"])


def _check_rate(flag: str, far_hz: float, kernels: "list[AnyKernel]") -> None:
    from eigenburst.values.searches import SPECTROGRAM
    from eigenburst_kernels.spectrogram.far import MAX_RATE_HZ

    if far_hz > MAX_RATE_HZ and any(kernel.search == SPECTROGRAM for kernel in kernels):
        raise InputError(
            f"{flag}: the spectrogram search gives at most {MAX_RATE_HZ:g} Hz; ask for less"
        )


def _signals(given: dict[str, Any], kernels: "list[AnyKernel]") -> "tuple[str, list[Waveform]]":
    """The kind of signal to inject, and the waveforms."""
    from eigenburst.analyses.signal_kinds import BOUNCE, NEUTRINO, SOUGHT_BY, unseen

    sought = {SOUGHT_BY[kernel.search] for kernel in kernels}
    kind = given["signals"] or (NEUTRINO if NEUTRINO in sought else BOUNCE)
    if waveforms := catalogue.waveforms(given, named_distances=kind == NEUTRINO):
        catalogue.warn_of_other_signals(waveforms, kind)
    return kind, waveforms or unseen(kind, _BUILT_IN)


def _snr_range(kind: str, kernels: "list[AnyKernel]") -> tuple[float, float]:
    from eigenburst.analyses.signal_kinds import NEUTRINO, SOUGHT_BY

    if any(SOUGHT_BY[kernel.search] != kind for kernel in kernels):
        return 6, 60
    return (7, 40) if kind == NEUTRINO else (4, 20)


def _cautions(
    given: dict[str, Any],
    paths: list[Path],
    kernels: "list[AnyKernel]",
    kind: str,
    waveforms: "list[Waveform]",
) -> Iterator[str]:
    """The ways in which these waveforms flatter the kernels."""
    from eigenburst.analyses.signal_kinds import NEUTRINO
    from eigenburst.io.logs import printable

    if not given["catalog"]:
        if kind == NEUTRINO:
            yield (
                "The signals are synthetic. The built-in catalogue does not hold them, but they "
                "come from the same model, and their amplitudes are assumed. Give "
                "--catalog to measure published models."
            )
        return
    for path, kernel in dict(zip(paths, kernels, strict=True)).items():
        learnt = {name.rpartition("/")[2] for name in kernel.catalogue.names}
        if count := sum(each.name.rpartition("/")[2] in learnt for each in waveforms):
            yield (
                f"{printable(str(path))} was trained on {count} of these {len(waveforms)} "
                "waveform(s), going by their names, which flatters it. Score it on others too."
            )


def _network(paths: list[Path], given: dict[str, Any]) -> None:
    from eigenburst.analyses.evaluation.network_campaign import NetworkCampaign
    from eigenburst.analyses.evaluation.network_report import as_text, make_report
    from eigenburst.analyses.plots.evaluation import plot_network_evaluation
    from eigenburst.analyses.simulated_network import Detector
    from eigenburst.analyses.training import Noise
    from eigenburst.engine.settings import SearchSettings
    from eigenburst.engine.validation import rate_mismatch
    from eigenburst.io.formats.kernel_file import load_kernel
    from eigenburst.values.searches import SPECTROGRAM
    from eigenburst_kernels.spectrogram.far import MAX_RATE_HZ

    unused = "noise", "channel", "start", "require", "catalog_distance"
    network_options.refuse(*unused, reason="does not apply with --detector")
    if (count := len(given["detectors"])) < 2:
        raise InputError("--detector: a network needs two or more; give another")
    if len(paths) not in (1, count):
        raise InputError("KERNEL: give one for all the detectors, or one for each in order")
    paths *= count // len(paths)
    kernels = [load_kernel(path) for path in paths]
    if len({kernel.search for kernel in kernels}) > 1:
        raise InputError("KERNEL: a network is measured one search at a time; give kernels of one")
    single_hz = given["single_far"] or (MAX_RATE_HZ if kernels[0].search == SPECTROGRAM else 1.0)
    _check_rate("--single-far", single_hz, kernels)
    if (triggers := given["background"] * single_hz) > _MOST_TRIGGERS:
        raise InputError(
            f"--background: would hold {triggers:.3g} triggers a detector, over the limit of "
            f"{_MOST_TRIGGERS}; shorten it, or lower --single-far"
        )
    for path, kernel in zip(paths, kernels, strict=True):
        if given["sample_rate"] not in (None, kernel.bank.rate):
            raise InputError(f"{path}: {rate_mismatch(kernel.bank.rate, given['sample_rate'])}")
    noises = network_options.noises(
        given,
        lambda at: Noise(
            kernels[at].spectrum, kernels[at].bank.rate, f"noise like that of {paths[at].name}"
        ),
    )
    kind, waveforms = _signals(given, kernels)
    campaign = NetworkCampaign(
        detectors=[
            Detector.of(
                site, replace(noise, rate=kernel.bank.rate), waveforms, [kind] * len(waveforms)
            )
            for (site, noise), kernel in zip(noises.items(), kernels, strict=True)
        ],
        kernels=kernels,
        settings=SearchSettings(far_hz=single_hz, track=given["track"]),
        glitch_hz=given["glitches"] or 0,
        count=given["injections"] or 400,
        snr_range=given["snr_range"] or _snr_range(kind, kernels),
        background_s=given["background"],
        seed=given["seed"],
    )
    cautions = list(_cautions(given, paths, kernels, kind, waveforms))
    report = make_report(campaign, [str(path) for path in paths], given["far"], cautions)
    print(json.dumps(report) if given["as_json"] else as_text(report))
    if given["plot"]:
        plot_network_evaluation(report, given["plot"])
