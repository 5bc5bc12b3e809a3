"""The services still send the released messages, and serve the released routes and metrics.

`bridge` and `coincide` are started by the first release's own command lines, on free ports.
"""

import itertools
import json
import time

import msgpack
import zmq

from release.record import STORED, assert_kept, assert_none, losses, released_arguments, shape
from release.serving import metrics_of, reply_to
from support.frames import STATE, drop_frame
from support.processes import endpoint, free_port, get, json_lines, wait_for
from support.strain import CHANNEL, START_S, blocks, noise, with_bounces

ROUTES = ("/", "/metrics", "/healthz", "/readyz", "/api/triggers")
LAP_S = 8


def while_feeding(feed, condition, *running):
    """A service is ready only while data come, so they keep coming however slow the machine."""

    def attempt():
        for process in running:
            assert process.popen.poll() is None, process.stderr
        feed()
        time.sleep(0.1)
        return condition()

    return wait_for(attempt)


def describe_http(port, feed):
    """The routes and the metrics, while the service is ready."""

    def ready_routes():
        routes = {
            path: {method: reply_to(port, method, path) for method in ("GET", "HEAD")}
            for path in ROUTES
        }
        waiting = any(reply.startswith("503") for reply in routes["/readyz"].values())
        return not waiting and routes

    routes = while_feeding(feed, ready_routes)
    return {
        "routes": {path: each for path, each in routes.items() if each["GET"].startswith("200")},
        "metrics": metrics_of(port),
    }


def describe_network(processes, kernel_file):
    """Two daemons that see the same bounces, `coincide` on both, and `listen` on one."""
    channels = CHANNEL, "L1:TEST"
    sources, daemons, listeners = zip(
        *(processes.daemon("--kernel", kernel_file, "--no-track") for _ in channels), strict=True
    )
    daemon, listener, address, port = daemons[0], listeners[0], endpoint(), free_port()
    waiting = listener.await_status(state="waiting")
    assert get(daemon.port, "/readyz")[0] == 503
    places = {
        "tcp://127.0.0.1:5556": daemons[0].endpoint,
        "tcp://127.0.0.1:5566": daemons[1].endpoint,
        "tcp://127.0.0.1:5600": address,
        "127.0.0.1:9484": f"127.0.0.1:{port}",
    }
    arguments = released_arguments(STORED / "coincide-1.env", places)
    coincide = processes.start("coincide", "--state-dir", "network", *arguments)
    bare = processes.start("coincide", "--json", *(each.endpoint for each in daemons))
    listen = processes.start("listen", "--json", daemon.endpoint)
    network = processes.listener(address)
    strains = [with_bounces(LAP_S, [4.5], seed=seed) for seed in range(2)]
    starts_s = itertools.count(START_S, LAP_S)

    def feed():
        start_ns = next(starts_s) * 10**9
        for source, strain, channel in zip(sources, strains, channels, strict=True):
            source.send(blocks(strain, start_ns=start_ns, channel=channel))

    def first(condition, messages):
        """Early messages may have nulls, or empty lists, where later ones have values."""
        running = *daemons, coincide, bare, listen
        return while_feeding(feed, lambda: next(filter(condition, messages()), None), *running)

    def has_rate(event):
        return event["far_hz"] is not None

    def printed(process):
        return lambda: json_lines(process.stdout.rpartition("\n")[0])

    event = first(has_rate, lambda: network.drain().triggers)
    network_status = first(lambda status: status["ready"], lambda: network.drain().statuses)
    status = first(lambda status: status["ready"], lambda: listener.drain().statuses)
    trigger = listener.await_triggers(3)[0]
    assert {message["v"] for message in (trigger, status, event, network_status)} == {1}
    assert (
        json.loads(get(daemon.port, "/api/triggers?after=1&limit=1")[1]) == listener.triggers[1:2]
    )
    assert json.loads(get(port, f"/api/triggers?after={event['seq'] - 1}&limit=1")[1]) == [event]
    described = {
        "run": describe_http(daemon.port, feed)
        | {
            "trigger": shape(trigger),
            "status": shape(status),
            "status while waiting": shape(waiting),
        },
        "coincide": describe_http(port, feed)
        | {"event": shape(event), "status": shape(network_status)},
    }
    assert_none(losses(shape(trigger), shape(first(bool, printed(listen))), "listen"))
    assert_none(losses(shape(event), shape(first(has_rate, printed(bare))), "coincide --json"))
    daemon.stop()
    wait_for(lambda: listener.drain().statuses[-1]["end"])
    assert listener.statuses[-1]["state"] == "stopped"
    described["run"]["topics"] = sorted(listener.topics)
    described["coincide"]["topics"] = sorted(network.topics)
    return described


def bridged(processes, bridge, address, channel):
    """A way to deliver the next frame file, and the frames of a message from the bridge."""
    socket = processes.enter_context(processes.context.socket(zmq.SUB))
    socket.linger = 0
    socket.subscribe(b"")
    socket.connect(address)
    seconds, strain = itertools.count(), noise(1)

    def feed():
        drop_frame(processes.folder / "frames", next(seconds), strain, channel)

    while_feeding(feed, lambda: socket.poll(0), bridge)
    return feed, socket.recv_multipart()


def describe_bridge(processes):
    (processes.folder / "frames").mkdir()
    address, port = endpoint(), free_port()
    places = {
        "/dev/shm/kafka/H1": "frames",
        "H1:GDS-CALIB_STATE_VECTOR": STATE,
        "tcp://127.0.0.1:5555": address,
        "127.0.0.1:9474": f"127.0.0.1:{port}",
    }
    bridge = processes.start("bridge", *released_arguments(STORED / "bridge-1.env", places))
    feed, (topic, header, _) = bridged(processes, bridge, address, "H1:GDS-CALIB_STRAIN")
    strain = {"topics": [topic.decode()], "strain": shape(msgpack.unpackb(header))}
    return describe_http(port, feed) | strain


def test_run_and_coincide(processes, kernel_file):
    for name, described in describe_network(processes, kernel_file).items():
        assert_kept(name, described)


def test_bridge(processes):
    assert_kept("bridge", describe_bridge(processes))


def test_bridge_needs_only_a_folder_a_channel_and_an_endpoint(processes, tmp_path):
    (tmp_path / "frames").mkdir()
    address = endpoint()
    bridge = processes.start("bridge", "frames", "--channel", CHANNEL, "--to", address)
    _, (topic, _, _) = bridged(processes, bridge, address, CHANNEL)
    assert topic.decode() == CHANNEL
