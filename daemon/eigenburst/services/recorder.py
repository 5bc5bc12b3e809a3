"""The work loop of `record`."""

import logging
import math
import os
from pathlib import Path

from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.formats.strain import recording
from eigenburst.io.transport.intake import Intake
from eigenburst.io.transport.keys import ClientKeys
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.values.errors import InputError

from .skeleton.signals import Signals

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
