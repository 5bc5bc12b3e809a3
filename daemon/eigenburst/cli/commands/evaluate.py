import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from eigenburst.cli import catalogue, idle_options, network_options, options
from eigenburst.cli.options import PATH, POSITIVE
from eigenburst.io.formats.atomic import protect
from eigenburst.values.errors import InputError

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
    default="1",
    help="In a network, the false-alarm rate of each detector's triggers. Default: 1 Hz.",
)
@catalogue.file_options
@catalogue.distance_option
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
    default=(4.0, 20.0),
    metavar="LOW HIGH",
    help="Default: 4 20.",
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
    synthetic bounces that the built-in catalogue does not hold.

    With two or more of --detector, it measures that network over the whole sky. Give one kernel
    for all the detectors, or one for each in order. Each has noise like its kernel's by default.
    """
    from eigenburst.analyses.plots.figure import check_plot

    if not (paths := [*given["kernels"], *given["kernel"]]):
        raise InputError("KERNEL: none is given; name one or more kernel files")
    if given["snr_range"][0] >= given["snr_range"][1]:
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
    from eigenburst_kernels import synthetic_waveforms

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
    waveforms = catalogue.waveforms(given) or synthetic_waveforms(64, seed=1)
    idle_options.warn_of_catalogue_distance(given)
    if noise.strain:
        reason = "has no effect with --noise: false alarms are counted in the whole file"
        idle_options.warn_if_typed(["background"], reason)
    campaign = Campaign(
        kernels=kernels,
        templates=[Template.of(waveform, rate, noise.spectrum) for waveform in waveforms],
        noise=noise,
        settings=SearchSettings(far_hz=given["far"], track=given["track"]),
        count=given["injections"] or 1000,
        snr_range=given["snr_range"],
        background_s=given["background"],
        seed=given["seed"],
    )
    report = make_report(campaign, [str(path) for path in paths], given["catalog_distance"])
    print(json.dumps(report) if given["as_json"] else as_table(report))
    if given["plot"]:
        plot_evaluation(report, given["plot"])


def _network(paths: list[Path], given: dict[str, Any]) -> None:
    from eigenburst.analyses.evaluation.network_campaign import NetworkCampaign
    from eigenburst.analyses.evaluation.network_report import as_text, make_report
    from eigenburst.analyses.plots.evaluation import plot_network_evaluation
    from eigenburst.analyses.simulated_network import Detector
    from eigenburst.analyses.training import Noise
    from eigenburst.engine.settings import SearchSettings
    from eigenburst.engine.validation import rate_mismatch
    from eigenburst.io.formats.kernel_file import load_kernel
    from eigenburst_kernels import synthetic_waveforms

    unused = "noise", "channel", "start", "require", "catalog_distance"
    network_options.refuse(*unused, reason="does not apply with --detector")
    if (count := len(given["detectors"])) < 2:
        raise InputError("--detector: a network needs two or more; give another")
    if len(paths) not in (1, count):
        raise InputError("KERNEL: give one for all the detectors, or one for each in order")
    if (triggers := given["background"] * given["single_far"]) > _MOST_TRIGGERS:
        raise InputError(
            f"--background: would hold {triggers:.3g} triggers a detector, over the limit of "
            f"{_MOST_TRIGGERS}; shorten it, or lower --single-far"
        )
    paths *= count // len(paths)
    kernels = [load_kernel(path) for path in paths]
    for path, kernel in zip(paths, kernels, strict=True):
        if given["sample_rate"] not in (None, kernel.bank.rate):
            raise InputError(f"{path}: {rate_mismatch(kernel.bank.rate, given['sample_rate'])}")
    noises = network_options.noises(
        given,
        lambda at: Noise(
            kernels[at].spectrum, kernels[at].bank.rate, f"noise like that of {paths[at].name}"
        ),
    )
    waveforms = catalogue.waveforms(given) or synthetic_waveforms(64, seed=1)
    campaign = NetworkCampaign(
        detectors=[
            Detector.of(site, replace(noise, rate=kernel.bank.rate), waveforms)
            for (site, noise), kernel in zip(noises.items(), kernels, strict=True)
        ],
        kernels=kernels,
        settings=SearchSettings(far_hz=given["single_far"], track=given["track"]),
        glitch_hz=given["glitches"] or 0,
        count=given["injections"] or 400,
        snr_range=given["snr_range"],
        background_s=given["background"],
        seed=given["seed"],
    )
    report = make_report(campaign, [str(path) for path in paths], given["far"])
    print(json.dumps(report) if given["as_json"] else as_text(report))
    if given["plot"]:
        plot_network_evaluation(report, given["plot"])
