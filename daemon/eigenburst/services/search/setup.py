"""Settings made ready for use: files loaded and checked."""

from dataclasses import dataclass

from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.kernel_file import load_kernel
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

    @property
    def lineage(self) -> str:
        """What tracked filters descend from."""
        return (
            self.kernel.bank.digest
            if self.kernel
            else f"built-in {self.settings.rank} {self.settings.weights}"
        )
