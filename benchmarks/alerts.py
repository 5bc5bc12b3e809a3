"""From a neutrino alert in Kafka to its answer and its report, with two live daemons.

The bounces lie about the threshold of an event at 1/day, and every one is listed.
"""

import argparse
import tempfile
import time
from pathlib import Path

from eigenburst.values.units import format_rate
from reporting import hardware, publish, table
from support.alert_peers import Broker, Detector, alert_at, await_answer, await_report
from support.explosions import save_both_kernels
from support.processes import Processes, get, json_lines, wait_for
from support.strain import START_NS, with_bounces

SITES = "H1", "L1"
SNR, FIRST_S, EVERY_S, DELAY_S = 5.0, 10_800, 100, 60


def measure(processes, count):
    times_s = [FIRST_S + EVERY_S * index + 0.3 for index in range(count)]
    bounce, spectrogram = save_both_kernels(processes.folder)
    flags = "--kernel", bounce, "--kernel", spectrogram
    detectors = [
        Detector(
            processes,
            site,
            # The two sites' arms are turned so that they see opposite signs.
            sign * with_bounces(FIRST_S + EVERY_S * count, times_s, seed=seed, snr=SNR),
            *flags,
        )
        for site, seed, sign in zip(SITES, (100, 101), (1, -1), strict=True)
    ]
    broker, states = Broker(), [each.state for each in detectors]
    service = processes.serving("alerts", *states, "--state-dir", "a", "--broker", broker.address)
    wait_for(lambda: broker.beat() and get(service.port, "/readyz")[0] == 200)
    results = []
    for at_s in times_s:
        for each in detectors:
            each.play(int(at_s) + DELAY_S)
        for each in detectors:
            each.await_played()
        sent = time.monotonic()
        broker.send(alert_at(int(at_s), id=f"SN.{at_s}"))
        answer = await_answer(service, f"SN.{at_s}")
        answered = time.monotonic()
        _, found = await_report(service, answer)
        results.append((at_s, found, answered - sent, time.monotonic() - sent))
    events = json_lines(processes.run("coincide", "--json", *states).stdout)
    for at_s, found, *seconds in results:
        own = [each for each in events if is_at(each, at_s)]
        best = min(own, key=lambda each: each["far_hz"], default=None)
        yield (
            "at most " * best["far_is_bound"] + format_rate(best["far_hz"]) if best else "no event",
            "yes" if found["loudest"] and is_at(found["loudest"], at_s) else "no",
            "≤ " * found["p_is_bound"] + f"{found['p_value']:.2g}",
            *(f"{each:.1f} s" for each in seconds),
        )


def is_at(candidate, at_s):
    return abs((candidate["gps_ns"] - START_NS) / 1e9 - at_s) < 0.02


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alerts", type=int, default=8)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        rows = list(measure(processes, arguments.alerts))
    header = "FAR without the alert", "Named in the report", "p", "To the answer", "To the report"
    publish("alerts.md", "alerts", f"{table(header, rows)}\n\nOn {hardware()}.", arguments.write)


if __name__ == "__main__":
    main()
