"""What the commands print and export still has the released keys, columns and names."""

import csv
import json
from xml.etree import ElementTree

import h5py
import numpy as np

from release.record import STORED, assert_kept, shape
from support.processes import json_lines
from support.strain import START_S, noise, write_gwosc

KERNEL, RECORDING = STORED / "kernel-1.h5", STORED / "recording-1.rec"
BRIEFLY = "--injections", 60, "--background", 10, "--snr-range", 3, 60
PRINTING = {
    "scan": ("--json", "--kernel", KERNEL, RECORDING),
    "inspect": ("--json", KERNEL),
    "evaluate": ("--json", KERNEL, "--no-track", *BRIEFLY),
    "simulate": ("-o", "strain.h5", "--sample-rate", 4096, "--duration", 3, "--every", 2),
    "coincide": ("--json", STORED / "scan-1-H1.jsonl", STORED / "scan-1-L1.jsonl"),
}
FORMATS = ("hdf5", "ligolw", "csv", "jsonl", "segments")


def describe_printed(processes):
    started = {name: processes.start(name, *arguments) for name, arguments in PRINTING.items()}
    return {name: shape(json_lines(each.wait().stdout)[0]) for name, each in started.items()}


def describe_exported(processes):
    """Each file by its standard name."""
    (processes.folder / "journal.sqlite").write_bytes((STORED / "journal-1.sqlite").read_bytes())
    formats = (f"--format={name}" for name in FORMATS)
    printed = processes.run("export", "journal.sqlite", "-o", "out/", *formats).stdout
    paths = [processes.folder / line for line in printed.splitlines()]
    return {path.name: _READERS.get(path.suffix, _places)(path) for path in paths}


def _places(path):
    """Scripts pick the columns of text by number, so new ones must go last."""
    header = path.read_text().splitlines()[0].removeprefix("# ")
    return {name: place for place, name in enumerate(header.replace(",", " ").split())}


def _hdf5(path):
    with h5py.File(path) as file:
        return {f"@{name}": type(value).__name__ for name, value in file.attrs.items()} | {
            f"{name}.{column}": item.dtype[column].name
            for name, item in file.items()
            if isinstance(item, h5py.Dataset)
            for column in item.dtype.names or ()
        }


def _ligolw(path):
    return {
        f"{table.get('Name')} {column.get('Name')}": column.get("Type")
        for table in ElementTree.parse(path).iter("Table")
        for column in table.iter("Column")
    }


_READERS = {
    ".h5": _hdf5,
    ".xml": _ligolw,
    ".jsonl": lambda path: shape(json.loads(path.read_text())),
}


def test_printed_json(processes):
    assert_kept("printed", describe_printed(processes))


def test_exported_files(processes):
    assert_kept("exported", describe_exported(processes))


def test_a_scan_names_its_files_and_its_reasons_as_before(processes, kernel_file, tmp_path):
    """The whole list of reasons is among the daemon's metrics, in test_services.py."""
    strain = noise(40).reshape(40, -1)
    strain[6], strain[12], strain[18], strain[24] = np.nan, 0, 1e-21, 1e200 * strain[24]
    quality = [0 if second == 30 else 7 for second in range(40)]
    files = (
        write_gwosc(tmp_path / "a.hdf5", strain.ravel(), quality=quality, injections=[3] * 40),
        write_gwosc(
            tmp_path / "b.hdf5", noise(6), start_s=START_S + 42, quality=[7] * 6, injections=[3] * 6
        ),
    )
    options = "--kernel", kernel_file, "--no-track", "--require", "BURST_CAT1"
    processes.run("scan", *files, *options, "--channel", "H1:TEST", "-o", "out/")
    name = f"out/H1-TEST_EIGENBURST{{}}-{START_S}-48.{{}}".format
    assert (tmp_path / name("", "h5")).is_file()
    assert (tmp_path / name("_SEGMENTS", "txt")).is_file()
    rows = [*csv.DictReader((tmp_path / name("_ACCOUNT", "txt")).read_text().splitlines())]

    def reason(second):
        time = START_S + second + 0.5
        return next(
            row["reason"] for row in rows if float(row["start"]) <= time < float(row["end"])
        )

    wanted = {
        0: "settling",
        4: "analysed",
        6: "not_finite",
        12: "zeros",
        18: "frozen",
        24: "out_of_range",
        30: "state",
        40: "missing",
    }
    assert {second: reason(second) for second in wanted} == wanted
