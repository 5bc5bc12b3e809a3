"""The record of the range in a stored file stays readable. Never remake `stored/ranges-1-*`."""

import json

from release.record import STORED


def test_a_follow_up_reads_it(processes):
    when = "--at", "1200000003", "--window", "0.5"
    said = processes.run("followup", "--json", STORED / "ranges-1-H1.jsonl", *when).stdout
    answer = json.loads(said)
    assert answer["detectors"]["H1"]["range_kpc"] == 91.89
    assert [each["search"] for each in answer["exclusions"]] == ["bounce"]
