"""What `alerts` talks to, on loopback: librdkafka's test broker, a webhook, and live daemons."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from eigenburst.values import gps

from .alerts import superk
from .processes import PATIENCE_S, get, wait_for
from .strain import START_NS, blocks

SUPERK, SNEWS = "gcn.notices.superk.sn_alert", "gcn.classic.voevent.SNEWS"
SECRET_PATH = "/hooks/s3cr3t-token"


class Broker:
    """It serves Kafka's protocol on 127.0.0.1 for as long as it lives."""

    def __init__(self):
        import confluent_kafka

        self._kafka = confluent_kafka
        self._producer = confluent_kafka.Producer({"test.mock.num.brokers": 1, "log_level": 0})
        (broker,) = self._producer.list_topics(timeout=PATIENCE_S).brokers.values()
        self.address = f"{broker.host}:{broker.port}"
        assert broker.host == "127.0.0.1"
        for topic in SUPERK, SNEWS, "gcn.heartbeat":
            self._producer.list_topics(topic, timeout=PATIENCE_S)

    def send(self, raw, topic=SUPERK):
        self._producer.produce(topic, raw, partition=0)
        assert self._producer.flush(PATIENCE_S) == 0

    def beat(self):
        self.send(b"{}", "gcn.heartbeat")
        return True

    def committed(self, group, topic=SUPERK):
        consumer = self._kafka.Consumer({"bootstrap.servers": self.address, "group.id": group})
        try:
            place = self._kafka.TopicPartition(topic, 0)
            return max(consumer.committed([place], timeout=PATIENCE_S)[0].offset, 0)
        finally:
            consumer.close()


@contextmanager
def webhook(*statuses):
    """It replies with these statuses, and then with 200. `posts` has each path and body."""
    replies = iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.posts.append((self.path, body))
            self.send_response(next(replies, 200), SECRET_PATH)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.url = [], f"http://127.0.0.1:{server.server_port}{SECRET_PATH}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def alert_at(seconds, **changes):
    return superk(gps.format_utc(START_NS + round(seconds * gps.NS)), **changes)


def answers(service):
    """The standing answer to each series, by the series' id."""
    listed = json.loads(get(service.port, "/api/answers")[1] or "[]")
    return {each["alert"]["series"] + " drill" * each["drill"]: each for each in listed}


def await_answer(service, series, **wanted):
    def found():
        assert service.popen.poll() is None, service.stderr
        answer = answers(service).get(series, {})
        return answer and wanted.items() <= answer.items() and answer

    return wait_for(found)


def await_report(service, answer):
    """Its HTML and its JSON."""
    query = f"?name={answer['report']}"
    wait_for(lambda: get(service.port, f"/report.json{query}")[0] == 200)
    return get(service.port, f"/report{query}")[1], json.loads(
        get(service.port, f"/report.json{query}")[1]
    )


class Detector:
    """A live daemon at a FAR of 1 Hz, and the strain that is played to it."""

    def __init__(self, processes, site, strain, *flags):
        self.state, self._played_s = processes.folder / site, 0
        self._blocks = list(blocks(strain, channel=f"{site}:TEST"))
        kept = "--state-dir", self.state, "--look-back", "30 minutes"
        self._source, self.daemon, self._listener = processes.daemon(*flags, "--far", 1, *kept)
        self.url = f"http://127.0.0.1:{self.daemon.port}"

    def play(self, until_s):
        self._source.send(self._blocks[self._played_s : until_s])
        self._played_s = until_s

    def await_played(self):
        self._listener.await_status(gps_ns=START_NS + self._played_s * gps.NS)
