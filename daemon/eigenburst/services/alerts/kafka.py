"""Follow GCN's Kafka topics, in a thread that owns the consumer.

Partitions are assigned, not subscribed to. So after a kill there is no wait for the dead member to
leave the group, and a second service in the same group cannot take away a share of the alerts.
"""

import logging
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

from eigenburst.io.formats.alerts import MAX_BYTES
from eigenburst.io.logs import Throttle
from eigenburst.values.errors import missing_extra

from .arrival import Arrival
from .secrets import Credentials

HEARTBEAT = "gcn.heartbeat"
_QUEUE = 200
_LOOK_S, _LOOK_AGAIN_S = 2.0, 60.0
_CLOSE_S = 3.0

log = logging.getLogger(__name__)


def check_extra() -> None:
    if not find_spec("gcn_kafka"):
        raise missing_extra("gcn", "following Kafka")


def consumer_config(login: Credentials | tuple[str, int], group: str) -> dict[str, Any]:
    config = {
        "group.id": group,
        "enable.auto.commit": False,
        # With the default, a restart before the first commit would skip what came meanwhile.
        "auto.offset.reset": "earliest",
        "queued.max.messages.kbytes": 4096,
        "socket.keepalive.enable": True,
    }
    if isinstance(login, Credentials):
        return config | {"client_id": login.client_id, "client_secret": login.client_secret}
    return config | {"bootstrap.servers": "{}:{}".format(*login), "security.protocol": "plaintext"}


class KafkaFeed:
    """`missing` are the topics of alerts that are not being followed."""

    def __init__(
        self, login: Credentials | tuple[str, int], group: str, topics: Sequence[str]
    ) -> None:
        import gcn_kafka

        self.errors, self.heard = 0, False
        self._login, self._heard_at = login, time.monotonic()
        self.missing = self._topics = tuple(name for name in topics if name != HEARTBEAT)
        self._assigned: set[tuple[str, int]] = set()
        self._arrivals: queue.Queue[Arrival] = queue.Queue()
        self._released: queue.Queue[tuple[str, int, int]] = queue.Queue()
        self._stop, self._warnings = threading.Event(), Throttle()
        # The library's own log would go straight to standard error, unread and without bound.
        library_log = logging.Logger("librdkafka", logging.WARNING)
        library_log.addFilter(self._divert)
        self._consumer = gcn_kafka.Consumer(
            consumer_config(login, group)
            | {"logger": library_log, "error_cb": self._note, "on_commit": self._committed}
        )
        self._thread = threading.Thread(target=self._run, name="kafka", daemon=True)
        self._thread.start()

    @property
    def heartbeat_age_s(self) -> float:
        """Before the first heartbeat, the time since the start."""
        return time.monotonic() - self._heard_at

    def arrivals(self) -> Iterator[Arrival]:
        for _ in range(self._arrivals.qsize()):
            yield self._arrivals.get()

    def close(self) -> None:
        """A commit that is lost only brings the alert again, as a duplicate."""
        self._stop.set()
        self._thread.join(_CLOSE_S)

    def _run(self) -> None:
        look_at = 0.0
        while not self._stop.is_set():
            try:
                if time.monotonic() >= look_at:
                    look_at = time.monotonic() + 2 * _LOOK_S
                    if self._assign():
                        look_at += _LOOK_AGAIN_S
                self._commit()
                if self._arrivals.qsize() >= _QUEUE:
                    self._stop.wait(0.05)
                elif (message := self._consumer.poll(0.1)) is not None:
                    self._take(message)
            except Exception as error:  # Whatever it was, the next alert must still be heard.
                self._note(error)
                self._stop.wait(0.5)
        try:
            self._commit()
            self._consumer.close()
        except Exception as error:
            self._note(error)

    def _assign(self) -> bool:
        """Take up any partition that is new. True if no topic is missing."""
        from confluent_kafka import OFFSET_END, OFFSET_STORED, TopicPartition

        for name in *self._topics, HEARTBEAT:
            about = self._consumer.list_topics(name, timeout=_LOOK_S).topics[name]
            if about.error:
                self._note(f"the topic {name} cannot be followed: {about.error.str()}")
            if new := {(name, index) for index in about.partitions} - self._assigned:
                # Old heartbeats say nothing of the link as it is now.
                start = OFFSET_END if name == HEARTBEAT else OFFSET_STORED
                self._consumer.incremental_assign([TopicPartition(*each, start) for each in new])
                self._assigned |= new
                log.info("following the Kafka topic %s", name)
            followed = {topic for topic, _ in self._assigned}
            self.missing = tuple(topic for topic in self._topics if topic not in followed)
        return not self.missing and HEARTBEAT in followed

    def _take(self, message: Any) -> None:
        if message.error():
            self._note(message.error())
        elif message.topic() == HEARTBEAT:
            self._heard_at, self.heard = time.monotonic(), True
        else:
            place = message.topic(), message.partition(), message.offset() + 1
            raw = (message.value() or b"")[: MAX_BYTES + 1]
            self._arrivals.put(Arrival(raw, message.topic(), partial(self._released.put, place)))

    def _commit(self) -> None:
        from confluent_kafka import TopicPartition

        places = [self._released.get() for _ in range(self._released.qsize())]
        if latest := {(topic, index): offset for topic, index, offset in places}:
            offsets = [TopicPartition(*key, offset) for key, offset in latest.items()]
            self._consumer.commit(offsets=offsets, asynchronous=True)

    def _committed(self, error: object, partitions: object) -> None:
        if error:
            self._note(f"a commit failed: {error}")

    def _divert(self, record: logging.LogRecord) -> bool:
        self._note(record.getMessage())
        return False

    def _note(self, problem: object) -> None:
        text = str(problem)
        if isinstance(self._login, Credentials):
            text = self._login.hidden_in(text)
        self.errors += 1
        self._warnings.warn("kafka", f"Kafka: {text[:400]}")
