"""Which searches some kernels make, and how those share the false-alarm rate that was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst_kernels.spectrogram.far import MAX_RATE_HZ

from .search import AnyKernel
from .settings import SearchSettings

Kernels = AnyKernel | Sequence[AnyKernel] | None


def by_search(kernels: Kernels) -> dict[str, AnyKernel | None]:
    """The quickest search comes first. With no kernel, the bounce search trains its own."""
    listed = kernels if isinstance(kernels, Sequence) else [kernels] if kernels else []
    named = {kernel.search: kernel for kernel in listed}
    if len(named) < len(listed):
        raise ValueError("two kernels are for the same search; give one for each")
    if len(rates := sorted({kernel.bank.rate for kernel in listed})) > 1:
        raise ValueError(
            f"the kernels are for {rates[0]} Hz and {rates[1]} Hz; "
            "train both with the --sample-rate of the strain"
        )
    return {name: named[name] for name in SEARCHES if name in named} or {BOUNCE: None}


def shared_settings(
    settings: SearchSettings, kernels: Mapping[str, AnyKernel | None]
) -> tuple[dict[str, SearchSettings], list[str]]:
    """Each search's own settings, and a notice if together they cannot give the rate asked for.

    Two searches take half each. The spectrogram search cannot give more than `MAX_RATE_HZ`, and
    the bounce search takes whatever that leaves. For the spectrogram search, a probability per
    sample is that of a trigger.
    """
    if not (kernel := kernels.get(SPECTROGRAM)):
        return {BOUNCE: settings}, []
    asked_hz = settings.far_hz if settings.pfa is None else settings.pfa * kernel.bank.rate
    own_hz = min(asked_hz / len(kernels), MAX_RATE_HZ)
    shares = {SPECTROGRAM: replace(settings, far_hz=own_hz, pfa=None)}
    if BOUNCE in kernels:
        rest = 1 - own_hz / asked_hz
        pfa = settings.pfa and settings.pfa * rest
        shares[BOUNCE] = replace(settings, far_hz=settings.far_hz * rest, pfa=pfa)
    elif own_hz < asked_hz:
        return shares, [f"the spectrogram search runs at {own_hz:g} Hz of false alarms, its most"]
    return shares, []
