"""The work loop of `record`."""

import logging
import math
import os
from pathlib import Path

from eigenburst.errors import InputError
from eigenburst.formats.strain import recording
from eigenburst.signals import Signals
from eigenburst.transport.intake import Intake
from eigenburst.transport.keys import ClientKeys
from eigenburst.transport.messages import encode_strain
from eigenburst.transport.subscriber import Subscriber

log = logging.getLogger(__name__)


def record(
    endpoint: str,
    path: Path,
    channel: str | None,
    duration_s: float | None,
    keys: ClientKeys | None,
) -> None:
    try:
        file = path.open("xb")
    except OSError as error:
        raise InputError(
            f"{path}: cannot be created ({error.strerror}); choose another name"
        ) from error
    seconds = 0.0
    with (
        file,
        Signals() as signals,
        Subscriber(endpoint, [(channel or "").encode()], keys) as subscriber,
    ):
        intake = Intake(subscriber, channel)
        recording.write_header(file)
        while not signals.stop and seconds < (duration_s or math.inf):
            if (block := intake.receive()) is None:
                signals.wait([subscriber.socket], 0.1)
                continue
            recording.write_message(file, encode_strain(block))
            seconds += len(block.samples) / block.rate
            if block.end:
                break
        os.fsync(file.fileno())
    if seconds:
        log.info("%s: recorded %.1f s of %s", path, seconds, intake.channel)
    else:
        path.unlink()
        log.warning("no strain came, so %s was not kept", path)
