"""Settings made ready for use: files loaded and checked."""

from dataclasses import dataclass

from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.validation import rate_mismatch
from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.store.pruning import Retention
from eigenburst.io.transport.keys import ClientKeys, client_keys
from eigenburst_kernels import Kernel, Recipe

from .settings import RunSettings


@dataclass(frozen=True)
class Setup:
    settings: RunSettings
    search: SearchSettings
    kernel: Kernel | None
    strain_keys: ClientKeys | None

    @classmethod
    def of(cls, settings: RunSettings) -> "Setup":
        search = SearchSettings(
            far_hz=settings.far,
            pfa=settings.pfa,
            track=settings.track,
            state_mask=settings.state_mask,
            injection_mask=settings.injection_mask,
            recipe=Recipe(rank=settings.rank, weights=settings.weights),
        )
        return cls(
            settings,
            search,
            load_kernel(settings.kernel) if settings.kernel else None,
            client_keys(settings.secret_key, settings.strain_key),
        )

    def rate_problem(self, stream_rate: int | None) -> str | None:
        """Why the kernel cannot search a stream at this rate, if it cannot."""
        if self.kernel and stream_rate and self.kernel.bank.rate != stream_rate:
            return f"{self.settings.kernel}: {rate_mismatch(self.kernel.bank.rate, stream_rate)}"
        return None

    @property
    def retention(self) -> Retention | None:
        seconds = self.settings.keep_weak
        return Retention(seconds, self.settings.weak_far) if seconds else None

    @property
    def lineage(self) -> str:
        """What tracked filters descend from."""
        return (
            self.kernel.fingerprint
            if self.kernel
            else f"built-in {self.settings.rank} {self.settings.weights}"
        )
