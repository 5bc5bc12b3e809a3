"""Use each extra but `gcn` once, in the current folder: one bounce must come through them all."""

import json
import subprocess
import sys
from pathlib import Path

import gwframe
import h5py
from astropy.io import fits
from distributed import LocalCluster
from igwn_ligolw import ligolw, utils

START_S, RATE, CHANNEL, FRAME = 1_400_000_000, 4096, "H1:STRAIN", "H-H1_TEST-1400000000-30.gwf"
LOOPBACK = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}


def eigenburst(words: str) -> list[dict]:
    command = [sys.executable, "-m", "eigenburst", *words.split()]
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


(bounce,) = eigenburst(
    f"simulate -o strain.h5 --sample-rate {RATE} --start {START_S} --duration 30 --every 20 "
    "--snr 25 --seed 1"
)
with h5py.File("strain.h5") as file:
    gwframe.write(FRAME, {CHANNEL: file["strain"][:]}, START_S, {CHANNEL: RATE})
(trigger,) = eigenburst(f"scan {FRAME} --json --plot scan.png -o triggers.xml")
assert abs(trigger["gps_ns"] - bounce["gps_ns"]) < 30e6
assert Path("scan.png").read_bytes().startswith(b"\x89PNG")
(row,) = ligolw.Table.get_table(utils.load_filename("triggers.xml"), "sngl_burst")
assert row.peak_time == trigger["gps_ns"] // 10**9

with LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", **LOOPBACK
) as cluster:
    (again,) = eigenburst(f"scan {FRAME} --json --scheduler {cluster.scheduler_address}")
assert again["gps_ns"] == trigger["gps_ns"]

eigenburst(
    f"simulate --detector H1 --detector L1 -o H1.h5 -o L1.h5 --sample-rate {RATE} "
    f"--start {START_S} --duration 30 --every 20 --snr 30 --seed 1"
)
for detector in "H1", "L1":
    eigenburst(f"scan {detector}.h5 --json -o {detector}.jsonl")
(event,) = eigenburst("coincide H1.jsonl L1.jsonl --json --skymaps maps")
assert fits.getheader(Path("maps", event["skymap"]), 1)["ORDERING"] == "NUNIQ"
(answer,) = eigenburst(f"followup H1.jsonl L1.jsonl --at {START_S + 20} --window 2 --json -o out")
assert answer["loudest"]["gps_ns"] == event["gps_ns"]
report = Path("out/report.html").read_text()
assert "data:image/" in report
assert "could not be drawn" not in report
