"""Use each extra once, in the current folder: one bounce must come through them all."""

import json
import subprocess
import sys
from pathlib import Path

import gwframe
import h5py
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
