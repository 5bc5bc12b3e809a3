"""The options with which `simulate` and `evaluate` take a network."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eigenburst.values.errors import InputError

from . import options

if TYPE_CHECKING:
    from eigenburst.analyses.training import Noise

CURVES = ("asd", "psd", "noise_model")

network_options = options.group(
    click.option(
        "--detector",
        "detectors",
        multiple=True,
        metavar="SITE[=CURVE]",
        help="H1, L1, V1 or K1; repeat it for a network that sees the whole sky. CURVE is its own "
        "noise: an ASD file, or a name as for --noise-model.",
    ),
    click.option(
        "--glitches",
        type=options.RATE,
        metavar="RATE",
        help="Add synthetic glitches to each detector at this rate, such as 30/hour.",
    ),
)


def noises(given: options.Options, otherwise: "Callable[[int], Noise]") -> "dict[str, Noise]":
    """By site: its own curve, or else the common one, or else `otherwise` of its position."""
    from eigenburst.network.sky import SITES
    from eigenburst_kernels.noise.models import NOISE_MODELS

    found: dict[str, Noise] = {}
    common = any(given[name] for name in CURVES)
    if given["detectors"] and all("=" in text for text in given["detectors"]):
        refuse(*CURVES, reason="is not used, as each detector has its own curve")
    for position, text in enumerate(given["detectors"]):
        site, named, curve = text.partition("=")
        if site not in SITES:
            raise InputError(
                f"--detector: {site[:40]!r} is no known site; choose from {', '.join(SITES)}"
            )
        if site in found:
            raise InputError(f"--detector: {site} is given twice; give each once")
        if named and not curve:
            raise InputError(f"--detector: {text} names no curve; write {site} or {site}=FILE")
        if named:
            own = (
                {"noise_model": curve.lower()}
                if curve.lower() in NOISE_MODELS
                else {"asd": Path(curve)}
            )
            found[site] = options.noise({**given, **dict.fromkeys(CURVES), **own})
        else:
            found[site] = options.noise(given) if common else otherwise(position)
    return found


def refuse(*names: str, reason: str) -> None:
    """Raise InputError if one of these options of the running command was typed."""
    context = click.get_current_context()
    for name in names:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise InputError(f"--{name.replace('_', '-')}: {reason}; leave it out")
