"""Settings made ready for use: files loaded and checked."""

from dataclasses import dataclass

from eigenburst.engine.values import SearchSettings
from eigenburst.formats.kernel_file import load_kernel
from eigenburst.transport.keys import ClientKeys, ServerKeys, client_keys, server_keys
from eigenburst_kernels import Kernel, Recipe

from .settings import Settings


@dataclass(frozen=True)
class Setup:
    settings: Settings
    search: SearchSettings
    kernel: Kernel | None
    publish_keys: ServerKeys | None
    strain_keys: ClientKeys | None

    @classmethod
    def of(cls, settings: Settings) -> "Setup":
        search = SearchSettings(
            far_hz=settings.far,
            pfa=settings.pfa,
            track=settings.track,
            state_mask=settings.state_mask,
            recipe=Recipe(rank=settings.rank, weights=settings.weights),
        )
        return cls(
            settings,
            search,
            load_kernel(settings.kernel) if settings.kernel else None,
            server_keys(settings.secret_key, filter(None, [settings.allowed_keys])),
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
