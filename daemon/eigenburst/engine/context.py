"""What outlives one search: the settings, the kernels on offer, and the results not yet taken."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import lru_cache

from eigenburst_kernels import Kernel, Recipe, noise_model, train
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.plans import Plans

from .fit import Fit
from .ledger import Ledger
from .values import SearchSettings, Trigger


@dataclass(frozen=True)
class Trace:
    """The statistic at every `stride`-th sample; `start_ns` is the first one's bounce time."""

    start_ns: int
    rate: int
    stride: int
    statistic: Floats
    threshold: float


@dataclass(kw_only=True)
class Context:
    settings: SearchSettings
    kernel: Kernel | None
    executor: Executor | None
    tap: Callable[[Trace], None] | None
    exact: bool
    channel: str = ""
    fits: int = 0
    plans: Plans = field(default_factory=Plans)
    ledger: Ledger = field(default_factory=Ledger)
    triggers: list[Trigger] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def make_fit(self, kernel: Kernel, segments: int = 0) -> Fit:
        return Fit(kernel, segments, self.settings, self.plans, self.exact)

    def template(self, rate: int) -> Kernel:
        """The kernel whose catalogue and recipe are fitted to the noise."""
        return self.kernel or built_in_kernel(self.settings.recipe, rate)


@lru_cache(maxsize=2)
def built_in_kernel(recipe: Recipe, rate: int) -> Kernel:
    return train(None, noise_model("aligo"), rate, recipe)
