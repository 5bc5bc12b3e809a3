"""Scans on several processes and on a real Dask cluster, with a worker killed in each."""

import sys

import psutil
import pytest
from distributed import Client

from support.processes import free_port, json_lines, wait_for
from support.strain import (
    START_S,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    noise,
    write_gwosc,
)

FILES = 16


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """A folder of files, and the triggers that one engine finds in them."""
    folder, stream = tmp_path_factory.mktemp("archive"), []
    strain = noise(400).astype("f4")
    for index in range(FILES):
        write_gwosc(folder / f"{index}.h5", strain, start_s=START_S + 400 * index)
        stream += blocks(
            strain,
            sizes=iter(lambda: 65536, None),
            start_ns=(START_S + 400 * index) * 10**9,
            channel="H1:STRAIN",
        )
    return folder, found(stream, kernel_for(4096), far_hz=0.05).triggers


def start_scan(processes, archive, kernel_file, *options):
    scan = processes.start(
        "scan",
        archive[0],
        "--kernel",
        kernel_file,
        "--far",
        0.05,
        "--json",
        "--chunk",
        512,
        "--checkpoints",
        "done",
        *options,
    )
    wait_for(lambda: list((processes.folder / "done").glob("[!.]*.json")))
    return scan


def test_jobs_survive_a_lost_worker(processes, archive, kernel_file):
    scan = start_scan(processes, archive, kernel_file, "--jobs", 2)
    psutil.Process(scan.popen.pid).children()[0].kill()
    assert_same_triggers(json_lines(scan.wait().stdout), archive[1])
    assert "a worker died" in scan.stderr


def test_a_killed_scan_leaves_no_workers_and_resumes(processes, archive, kernel_file):
    scan = start_scan(processes, archive, kernel_file, "--jobs", 2)
    workers = psutil.Process(scan.popen.pid).children()
    scan.kill()
    wait_for(
        lambda: (
            not any(
                worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE
                for worker in workers
            )
        )
    )
    again = start_scan(processes, archive, kernel_file).wait()
    assert "resuming" in again.stderr
    assert_same_triggers(json_lines(again.stdout), archive[1])


def test_a_cluster_survives_a_lost_worker(processes, archive, kernel_file):
    port = free_port()
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes.spawn(
        [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", port, *quiet]
    )
    workers = [
        processes.spawn(
            [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                address,
                "--nthreads",
                1,
                "--no-nanny",
                *quiet,
            ]
        )
        for _ in range(2)
    ]
    with Client(address, timeout=60) as client:
        client.wait_for_workers(2, timeout=60)
    scan = start_scan(processes, archive, kernel_file, "--scheduler", address)
    workers[0].kill()
    assert len(list((processes.folder / "done").iterdir())) < 10
    assert_same_triggers(json_lines(scan.wait().stdout), archive[1])
