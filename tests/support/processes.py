"""The real commands in their own processes, and plain ZeroMQ and HTTP peers for them
on loopback.
"""

import json
import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import ExitStack

import msgpack
import zmq
from prometheus_client.parser import text_string_to_metric_families

COMMAND = [sys.executable, "-m", "eigenburst"]
PATIENCE_S = 60
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
# Below the range that the system hands out.
_PORTS = iter(range(20_000, 32_000))
_BATCH = 50
_claims = {}


def _claimed(batch):
    """An abstract socket marks these ports as ours, to other workers and runs, until we exit."""
    if batch not in _claims:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0eigenburst-test-ports-{batch}")
        except OSError:
            claim.close()
            return False
        _claims[batch] = claim
    return True


def free_port():
    for port in _PORTS:
        if not _claimed(port // _BATCH):
            continue
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port
    raise RuntimeError("no free port")


def endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


def wait_for(condition, seconds=PATIENCE_S):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def get(port, path):
    """(status, text); the status is None if nothing answers."""
    try:
        with _OPENER.open(f"http://127.0.0.1:{port}{path}", timeout=10) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def strain_frames(block, **changes):
    """A strain message, written from the specification."""
    header = {"v": 1, "gps_ns": block.gps_ns, "rate": block.rate, "dtype": block.samples.dtype.str}
    return [block.channel.encode(), msgpack.packb(header | changes), block.samples.tobytes()]


class Process:
    def __init__(self, command, stem, port=None, **options):
        self.port = port
        self._out, self._err = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            self.popen = subprocess.Popen(
                list(map(str, command)), stdout=out, stderr=err, stdin=subprocess.DEVNULL, **options
            )

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def wait(self, status=0, seconds=3 * PATIENCE_S):
        assert self.popen.wait(seconds) == status, self.stderr
        return self

    def stop(self):
        self.popen.terminate()
        return self.wait()

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def logs(self, text):
        wait_for(lambda: text in self.stderr or self.popen.poll() is not None)
        assert text in self.stderr, self.stderr
        return self

    def metric(self, name, **labels):
        """The sum over the series that have these labels."""
        families = text_string_to_metric_families(get(self.port, "/metrics")[1])
        samples = [
            s for family in families for s in family.samples if s.name == f"eigenburst_{name}"
        ]
        assert samples, f"no metric {name}"
        return sum(s.value for s in samples if labels.items() <= s.labels.items())

    def triggers(self):
        return json.loads(get(self.port, "/api/triggers?limit=1000")[1])


class Source:
    """Publishes strain without loss, and waits for a subscriber first."""

    def __init__(self, context, address=None):
        self.endpoint = address or endpoint()
        self.socket = context.socket(zmq.XPUB)
        self.socket.xpub_nodrop = self.socket.xpub_verbose = 1
        self.socket.sndhwm, self.socket.linger = 64, 0
        self.socket.sndtimeo = self.socket.rcvtimeo = 1000 * PATIENCE_S
        self.socket.bind(self.endpoint)

    def await_subscriber(self):
        while self.socket.recv()[:1] != b"\1":
            pass
        return self

    def send(self, blocks):
        for block in blocks:
            self.socket.send_multipart(strain_frames(block))

    def end(self, channel):
        header = {"v": 1, "gps_ns": 0, "rate": 4096, "dtype": "<f8", "end": True}
        self.socket.send_multipart([channel.encode(), msgpack.packb(header), b""])


class Listener:
    def __init__(self, context, address):
        self.socket = context.socket(zmq.SUB)
        self.socket.rcvhwm, self.socket.linger, self.socket.reconnect_ivl = 0, 0, 10
        self.socket.subscribe(b"")
        self.socket.connect(address)
        self.triggers, self.statuses, self.topics = [], [], set()

    def drain(self, wait_ms=0):
        while self.socket.poll(wait_ms):
            topic, body = self.socket.recv_multipart()
            self.topics.add(topic.decode())
            (self.statuses if topic.startswith(b"status.") else self.triggers).append(
                msgpack.unpackb(body)
            )
            wait_ms = 0
        return self

    def await_status(self, **wanted):
        self.drain().statuses.clear()
        return wait_for(
            lambda: next((s for s in self.drain().statuses if wanted.items() <= s.items()), None)
        )

    def await_triggers(self, count):
        wait_for(lambda: len(self.drain().triggers) >= count)
        return self.triggers


class Processes(ExitStack):
    """Starts things in a folder, and ends whatever of them is left."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._count = folder, 0
        self.context = zmq.Context()
        self.callback(self.context.destroy, linger=0)

    def spawn(self, command, env=None, **options):
        self._count += 1
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("EIGENBURST_", "NOTIFY_"))
        }
        env = (
            inherited
            | {"XDG_CACHE_HOME": str(self.folder / "cache"), "TMPDIR": str(self.folder)}
            | (env or {})
        )
        process = Process(
            command, self.folder / f"process-{self._count}", env=env, cwd=self.folder, **options
        )
        self.callback(process.kill)
        return process

    def start(self, *arguments, **options):
        return self.spawn([*COMMAND, *arguments], **options)

    def run(self, *arguments, status=0, **options):
        return self.start(*arguments, **options).wait(status)

    def refused(self, *arguments, **options):
        """The one line of a command that must exit 2."""
        process = self.run(*arguments, status=2, **options)
        assert not process.stdout
        (line,) = process.stderr.splitlines()
        return line

    def scan(self, *arguments):
        return json_lines(self.run("scan", "--json", *arguments).stdout)

    def serving(self, *arguments, **options):
        port = free_port()
        process = self.start(*arguments, "--http", f"127.0.0.1:{port}", port=port, **options)
        wait_for(lambda: get(port, "/healthz")[0] or process.popen.poll() is not None)
        assert process.popen.poll() is None, process.stderr
        return process

    def source(self, address=None):
        return Source(self.context, address)

    def listener(self, address):
        return Listener(self.context, address)

    def daemon(self, *arguments, **options):
        """A daemon with a source and a listener, all joined up."""
        source, address = self.source(), endpoint()
        process = self.serving(
            "run", "--strain", source.endpoint, "--publish", address, *arguments, **options
        )
        process.endpoint = address
        listener = self.listener(address)
        listener.await_status()
        return source.await_subscriber(), process, listener
