import json
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.cli.options import PATH, POSITIVE
from eigenburst.values.errors import InputError


@click.command("evaluate")
@click.argument("kernels", type=PATH, nargs=-1, metavar="KERNEL...")
@click.option(
    "--kernel", type=PATH, multiple=True, metavar="KERNEL", help="Another way to name a kernel."
)
@options.catalogue_options
@options.distance_option
@click.option("--noise", type=PATH, metavar="STRAIN", help="Inject into this strain file.")
@options.curve_options
@options.reading_options
@click.option(
    "--far",
    type=options.RATE,
    default="1/day",
    help="The threshold's false-alarm rate. Default: 1/day.",
)
@click.option(
    "--track/--no-track", default=True, help="Follow the noise, as the daemon does by default."
)
@click.option(
    "--injections", type=click.IntRange(20, 10**5), default=1000, metavar="N", help="Default: 1000."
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
    """
    from eigenburst.analyses.evaluation.campaign import Campaign
    from eigenburst.analyses.evaluation.report import as_table, make_report
    from eigenburst.analyses.plots.evaluation import plot_evaluation
    from eigenburst.analyses.plots.figure import check_plot
    from eigenburst.analyses.simulation import Template
    from eigenburst.analyses.training import Noise
    from eigenburst.engine.settings import SearchSettings
    from eigenburst.engine.validation import rate_mismatch
    from eigenburst.io.formats.kernel_file import load_kernel
    from eigenburst_kernels import synthetic_waveforms

    if not (paths := [*given["kernels"], *given["kernel"]]):
        raise InputError("KERNEL: none is given; name one or more kernel files")
    if given["snr_range"][0] >= given["snr_range"][1]:
        raise InputError("--snr-range: must rise; give LOW, then HIGH")
    if given["plot"]:
        check_plot(given["plot"])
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
    waveforms = options.waveforms(given) or synthetic_waveforms(64, seed=1)
    campaign = Campaign(
        kernels=kernels,
        templates=[Template.of(waveform, rate, noise.spectrum) for waveform in waveforms],
        noise=noise,
        settings=SearchSettings(far_hz=given["far"], track=given["track"]),
        count=given["injections"],
        snr_range=given["snr_range"],
        background_s=given["background"],
        seed=given["seed"],
    )
    report = make_report(campaign, [str(path) for path in paths], given["catalog_distance"])
    print(json.dumps(report) if given["as_json"] else as_table(report))
    if given["plot"]:
        plot_evaluation(report, given["plot"])
