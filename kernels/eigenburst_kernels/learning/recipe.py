"""The choices that define a kernel, apart from its catalogue and its noise."""

from dataclasses import dataclass

from eigenburst_kernels.arrays import coercion
from eigenburst_kernels.arrays.coercion import Rate

MIN_RATE = 1024
MAX_RATE = 65536
MAX_RANK = 128
METHODS = ("eigenfilters", "excess-power", "alf")
WEIGHTINGS = ("deflection", "likelihood")
USABLE_BAND = 1700 / 4096
"""The top of the band, as a fraction of the rate: anti-alias filters spoil what lies above."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to make filters from a catalogue and a noise spectrum.

    Attributes
    ----------
    method
        `eigenfilters` (the paper's detector), `excess-power` or `alf`.
    rank, weights
        For eigenfilters: how many, and whether weighted by γ (`deflection`) or by
        γρ²/(1 + γρ²) (`likelihood`), where ρ is `design_snr`.
    band_hz
        The band searched. It is narrowed where the rate or the spectrum demands it.
    window_s
        For excess power and ALF: the window's length. By default the paper's, 25.6 and 2 ms.
    tile_hz
        For excess power: the band whose power is summed.
    """

    method: str = "eigenfilters"
    rank: int = 2
    weights: str = "deflection"
    design_snr: float = 7.0
    band_hz: tuple[float, float] = (30.0, 1700.0)
    window_s: float | None = None
    tile_hz: tuple[float, float] = (500.0, 1020.0)

    def __post_init__(self) -> None:
        plain = {
            "rank": coercion.count(self.rank, "the rank"),
            "design_snr": coercion.number(self.design_snr, "the design SNR"),
            "band_hz": coercion.band(self.band_hz, "the band"),
            "tile_hz": coercion.band(self.tile_hz, "the excess-power tile"),
        }
        if self.window_s is not None:
            plain["window_s"] = coercion.number(self.window_s, "the window", "s")
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if self.method not in METHODS:
            raise ValueError(f"no method {self.method!r}; choose from {', '.join(METHODS)}")
        if self.weights not in WEIGHTINGS:
            raise ValueError(f"no weights {self.weights!r}; choose from {', '.join(WEIGHTINGS)}")
        if not 1 <= self.rank <= MAX_RANK:
            raise ValueError(f"the rank must be from 1 to {MAX_RANK}, not {self.rank}")
        if not 0 < self.design_snr < 1e6:
            raise ValueError(f"the design SNR must be positive, not {self.design_snr}")
        if not 10 <= self.band_hz[0] <= self.band_hz[1] / 2 <= MAX_RATE:
            raise ValueError("the band must start at 10 Hz or above and span an octave or more")
        if not 0 < self.tile_hz[0] <= self.tile_hz[1] <= MAX_RATE:
            raise ValueError("the excess-power tile must run from a lower to a higher frequency")
        if self.window_s is not None and not 0.0005 <= self.window_s <= 0.05:
            raise ValueError(f"the window must last 0.5 to 50 ms, not {1e3 * self.window_s:g} ms")

    def design_rate(self, rate: Rate) -> int:
        """The lowest rate, `rate` over a power of two, that holds the band: filters are
        learnt there.
        """
        rate = coercion.rate(rate)
        if not MIN_RATE <= rate <= MAX_RATE:
            raise ValueError(f"the rate must be from {MIN_RATE} to {MAX_RATE} Hz, not {rate}")
        top_hz = max(self.band_hz[1], 1700.0)
        while rate % 8 == 0 and rate // 2 * USABLE_BAND >= top_hz:
            rate //= 2
        return rate
