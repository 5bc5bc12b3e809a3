import json
import os
from pathlib import Path

import pytest

from eigenburst.io.formats.alerts import BadAlert, alert_map, parse_alert, read_alert
from eigenburst.values.alerts import Direction
from eigenburst.values.errors import InputError
from support.alerts import TIME, TIME_NS, snews, snews2, superk

PUBLIC = Path(os.environ.get("EIGENBURST_TEST_DATA", "../shared/data")) / "alerts"
POINTED = {"ra": 270.5, "dec": -31, "ra_dec_error": 3}


def test_superk_gives_the_neutrinos_time_and_a_distance_in_mpc():
    alert = parse_alert(superk(**POINTED, luminosity_distance=0.008))
    assert (alert.source, alert.series, alert.number) == ("superk", "SN.1", 1)
    assert (alert.gps_ns, alert.issued_ns) == (TIME_NS, 1374883308 * 10**9)
    assert (alert.direction, alert.distance_kpc) == (Direction(270.5, -31, 3, 0.9), 8)
    assert not (alert.drill or alert.retraction or alert.remarks)
    assert json.loads(json.dumps(alert_map(alert)))["utc"] == "2023-08-01T00:00:01.250000Z"


def test_a_voevent_has_a_direction_only_if_it_is_marked_valid():
    assert parse_alert(snews()).direction is None
    alert = parse_alert(snews(RADec_valid=True))
    assert (alert.series, alert.gps_ns) == ("77", TIME_NS)
    assert alert.direction == Direction(10.5, -20, 4, 0.68)


def test_snews2_gives_the_earliest_of_its_times_whatever_the_zone_or_a_bad_one():
    alert = parse_alert(snews2("2023-08-01T00:00:03", "soon", "2023-08-01T09:00:01.25+09:00"))
    assert (alert.gps_ns, alert.series) == (TIME_NS, "2023-08-01T00:00:01Z")
    assert "'soon'" in alert.remarks[0]


@pytest.mark.parametrize(
    ("raw", "drill", "retraction"),
    [
        (superk(alert_tense="test"), True, False),
        (superk(alert_tense="injection"), True, False),
        (superk(alert_tense="odd"), False, False),
        (superk(None, alert_type="retraction"), False, True),
        (snews(role="test"), True, False),
        (snews(Test=True), True, False),
        (snews(InternalTest=True), True, False),
        (snews(Retraction=True), False, True),
        (snews2(TIME, kind="TEST COINC_MSG"), True, False),
        (snews2(kind="RETRACTION"), False, True),
        (snews2(TIME, kind="TEST RETRACTION"), True, True),
    ],
    ids=range(11),
)
def test_drills_and_retractions(raw, drill, retraction):
    alert = parse_alert(raw)
    assert (alert.drill, alert.retraction) == (drill, retraction)


@pytest.mark.parametrize(
    "fault",
    [
        {"ra": float("nan")},
        {"ra": 10**400},
        {"dec": 91},
        {"dec": None},
        {"dec": True},
        {"ra_dec_error": 0},
        {"ra_dec_error": {}},
        {"containment_probability": 68},
    ],
    ids=range(8),
)
def test_an_unusable_direction_costs_only_the_direction(fault):
    alert = parse_alert(superk(**POINTED | fault))
    assert (alert.gps_ns, alert.direction) == (TIME_NS, None)
    assert f"because of {next(iter(fault))}:" in alert.remarks[0]


def test_no_other_unusable_part_costs_the_time():
    faults = {"id": "a\nb", "record_number": 1.5, "alert_datetime": 3, "luminosity_distance": -1}
    alert = parse_alert(superk(**faults))
    assert (alert.gps_ns, alert.series) == (TIME_NS, "2023-08-01T00:00:01Z")
    assert all(name in " ".join(alert.remarks) for name in faults)
    assert parse_alert(snews(RADec_valid=True, radius=360)).remarks


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("raw", [superk(note="NOTE"), snews(Note="NOTE")], ids=["json", "xml"])
def test_files_as_people_save_them(raw, encoding, tmp_path):
    text = "\n" + raw.decode().replace('"NOTE"', '"é"').replace('"note"/', '"é"/') + "\n"
    (path := tmp_path / "alert").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_alert(path) == parse_alert(raw)


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b" ", "is empty"),
        (b"[1]", "no neutrino alert"),
        (bytes(range(256)), "no neutrino alert"),
        (superk()[:-9], "not valid JSON"),
        (snews()[:-9], "not valid XML"),
        (superk(pad="x" * 2**16), "64 KiB"),
        (b'{"a":' + b"[" * 9999, "nested deeper"),
        (b"<a>" * 9000 + b"</a>" * 9000, "nested deeper"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DTD"),
        ("<!DOCTYPE a><a/>".encode("utf-16"), "DTD"),
        (b"<html/>", "no VOEvent"),
        (snews().replace(b"SNEWS", b"Fermi"), "not from SNEWS"),
        (superk(mission="Swift"), "a notice of 'Swift'"),
        (superk(None), "has no trigger_time"),
        (superk("2023-08-01"), "no UTC time"),
        (superk(1690848001), "no UTC time"),
        (snews("2023-02-30T00:00:00"), "ISOTime: '2023-02-30"),
        (snews2(), "holds no time"),
        (superk(None, id=None, alert_type="retraction"), "names no alert"),
        (superk()[:-1] + b', "alert_tense": "test"}', "'alert_tense' twice"),
    ],
    ids=range(20),
)
def test_what_is_no_alert_is_refused_with_the_cause(raw, cause):
    with pytest.raises(BadAlert, match=cause):
        parse_alert(raw)


def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        read_alert(tmp_path / "pipe")


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs the public examples")
@pytest.mark.parametrize(
    ("name", "utc", "drill", "direction"),
    [
        ("superk_current.json", "2023-08-01T00:00:01.000000Z", False, (270.82, 31.46, 0.91, 0.68)),
        ("superk_test.json", "2023-08-01T00:00:01.000000Z", True, (270.82, 31.46, 0.91, 0.68)),
        ("snews_observation.xml", "2018-09-18T16:00:01.000000Z", False, None),
        ("snews_test.xml", "2018-09-18T16:00:01.000000Z", True, None),
        ("snews2_assembled.json", "2012-06-09T15:31:07.465011Z", True, None),
    ],
)
def test_the_observatories_own_examples(name, utc, drill, direction):
    alert = read_alert(PUBLIC / name)
    assert (alert_map(alert)["utc"], alert.drill, alert.remarks) == (utc, drill, ())
    assert alert.direction == (direction and Direction(*direction))
    assert alert.distance_kpc == (direction and 2.5)
