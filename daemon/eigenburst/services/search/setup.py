"""Settings made ready for use: files loaded and checked."""

import logging
from dataclasses import dataclass
from pathlib import Path

from eigenburst.analyses.scan.given_kernels import GivenKernel, one_a_search
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import by_search
from eigenburst.engine.validation import rate_mismatch
from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.store.pruning import Retention
from eigenburst.io.transport.keys import ClientKeys, client_keys
from eigenburst.values.errors import InputError
from eigenburst_kernels import Recipe

from .settings import RunSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Setup:
    settings: RunSettings
    search: SearchSettings
    files: dict[Path, AnyKernel]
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
            _load(settings.kernel),
            client_keys(settings.secret_key, settings.strain_key),
        )

    @property
    def kernels(self) -> list[AnyKernel]:
        return [*self.files.values()]

    @property
    def searches(self) -> dict[str, AnyKernel | None]:
        """Those to run, each with its kernel if it was given one."""
        return by_search(self.kernels)

    @property
    def rate(self) -> int | None:
        return self.kernels[0].bank.rate if self.files else None

    def rate_problem(self, stream_rate: int | None) -> str | None:
        """Why the kernels cannot search a stream at this rate, if they cannot."""
        if self.rate and stream_rate and self.rate != stream_rate:
            return f"{' and '.join(map(str, self.files))}: {rate_mismatch(self.rate, stream_rate)}"
        return None

    @property
    def retention(self) -> Retention | None:
        seconds = self.settings.keep_weak
        return Retention(seconds, self.settings.weak_far) if seconds else None

    def lineage(self, search: str) -> str:
        """What its tracked filters descend from."""
        kernel, settings = self.searches[search], self.settings
        return kernel.fingerprint if kernel else f"built-in {settings.rank} {settings.weights}"


def _load(paths: tuple[Path, ...]) -> dict[Path, AnyKernel]:
    chosen, notices = one_a_search([GivenKernel(str(path), load_kernel(path)) for path in paths])
    for notice in notices:
        log.warning("%s", notice)
    files = {Path(name): kernel for name, kernel in chosen}
    if len({kernel.bank.rate for kernel in files.values()}) > 1:
        rates = " and ".join(f"{path} is for {each.bank.rate} Hz" for path, each in files.items())
        raise InputError(f"kernel: {rates}; train both with the --sample-rate of the strain")
    return files
