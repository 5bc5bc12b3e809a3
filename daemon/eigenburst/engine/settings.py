"""The settings that a search's triggers depend on."""

from dataclasses import dataclass

from eigenburst_kernels import Recipe

SELF_TRAINING = Recipe(rank=8, weights="likelihood")


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """`pfa`, a probability per sample, replaces `far_hz` if given. `recipe` is for self-training.

    A block that carries a state is analysed only if all the bits of `state_mask` are set in it.
    A bit of `injection_mask` that is not set means a hardware injection; with None, the bits are
    those known for the channel.
    """

    far_hz: float = 1 / 86400
    pfa: float | None = None
    track: bool = True
    state_mask: int = 1
    injection_mask: int | None = None
    recipe: Recipe = SELF_TRAINING
