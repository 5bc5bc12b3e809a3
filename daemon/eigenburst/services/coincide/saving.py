"""Save the strain around each significant event, from the daemons' look-backs."""

import logging
from collections.abc import Iterator, Sequence

from prometheus_client.core import Metric

from eigenburst.services.skeleton.saving import LIMIT_GB, StrainSaver
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event

from .settings import CoincideSettings
from .source import Source

FOLDER = "strain"

log = logging.getLogger(__name__)


class EventStrain:
    """It does nothing unless the settings have `save_far`."""

    def __init__(self, settings: CoincideSettings, sources: Sequence[Source]) -> None:
        self._far_hz = settings.save_far or 0.0
        self._saver: StrainSaver | None = None
        if settings.save_far and settings.state_dir:
            self._folder = settings.state_dir / FOLDER
            readers = {source.endpoint: source.strain for source in sources}
            limit = self._folder, round((settings.save_limit or LIMIT_GB) * 1e9)
            self._saver = StrainSaver(settings.state_dir, readers, limit)
            if barred := [source.endpoint for source in sources if source.bars_http]:
                log.warning(
                    "--save-far: cannot save the strain of %s, since HTTP to another machine "
                    "would go round the keys of CURVE; reach it through a tunnel",
                    ", ".join(barred),
                )

    @property
    def problem(self) -> str:
        return self._saver.problem if self._saver else ""

    def consider(self, event: Event) -> None:
        """An event whose rate is unknown, or only a bound, may be as significant as any."""
        rare = event.far_hz is None or event.far_is_bound or event.far_hz <= self._far_hz
        if self._saver and rare:
            self._saver.save(event.gps_ns, self._folder / str(event.gps_ns // gps.NS))

    def metrics(self) -> Iterator[Metric]:
        yield from self._saver.metrics() if self._saver else ()

    def close(self) -> None:
        if self._saver:
            self._saver.close()


def check_saving(settings: CoincideSettings) -> None:
    if settings.save_far and not settings.state_dir:
        raise InputError("--save-far: needs a folder to save in; give --state-dir")
    if settings.save_limit and not settings.save_far:
        raise InputError("--save-limit: limits nothing without --save-far; give both or neither")
