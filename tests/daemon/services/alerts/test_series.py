"""Which notices share a report, and which stands, in every order of arrival."""

from itertools import permutations

import pytest

from eigenburst.services.alerts.arrival import Arrival
from eigenburst.services.alerts.intake import MAX_DRILLS, MAX_UNANSWERED, Intake
from support.alerts import TIME, TIME_NS, snews, snews2, superk

EARLIER, LATE, LATER = "2023-08-01T00:00:00.25", "2023-08-01T00:05:00", "2023-08-01T00:09:00"


def standing(folder, *notices):
    """The same must stand after a restart."""
    intake = Intake(folder)
    for raw in notices:
        intake.take(Arrival(raw, "a test", lambda: None))
    now, again = (
        [case.standing for case in each.cases.values()] for each in (intake, Intake(folder))
    )
    assert now == again
    return [(alert.gps_ns, alert.drill, alert.retraction) for alert in now]


@pytest.mark.parametrize(
    ("notices", "expected"),
    [
        ([superk(), superk(EARLIER, record_number=2), superk()], (TIME_NS - 10**9, False, False)),
        (
            [superk(), superk(None, record_number=2, alert_type="retraction")],
            (TIME_NS, False, True),
        ),
        ([snews(), snews(Retraction=True)], (TIME_NS, False, True)),
        ([snews2(TIME), snews2(TIME, EARLIER, sent=LATE)], (TIME_NS - 10**9, False, False)),
        ([snews2(TIME), snews2(kind="RETRACTION", sent=LATE)], (TIME_NS, False, True)),
        (
            [snews2(TIME), snews2(TIME, kind="RETRACTION", sent=LATE), snews2(TIME, sent=LATER)],
            (TIME_NS, False, False),
        ),
    ],
    ids=range(6),
)
def test_a_series_has_one_report_in_any_order(notices, expected, tmp_path):
    for index, order in enumerate(permutations(notices)):
        assert standing(tmp_path / str(index), *order) == [expected]


@pytest.mark.parametrize(
    ("real", "drill"),
    [
        (superk(), superk(alert_tense="test", alert_type="retraction", record_number=2)),
        (snews(), snews(role="test", Retraction=True)),
        (snews2(TIME), snews2(TIME, kind="TEST RETRACTION", sent=LATE)),
    ],
    ids=range(3),
)
def test_a_drill_never_retracts_a_real_alert(real, drill, tmp_path):
    assert standing(tmp_path, real, drill) == [(TIME_NS, False, False), (TIME_NS, True, True)]


def test_next_weeks_drill_with_the_same_id_has_its_own_report(tmp_path):
    drills = (superk(time, alert_tense="test") for time in (TIME, "2023-08-08T00:00:01Z"))
    assert len(standing(tmp_path, *drills)) == 2


def test_a_retraction_that_could_mean_either_of_two_alerts_buries_neither(tmp_path):
    notices = snews2(TIME), snews2("2023-08-01T00:01:00", kind="TEST COINC_MSG")
    found = standing(tmp_path, *notices, *[snews2(kind="RETRACTION", sent=LATE)] * 2)
    assert [retracted for *_, retracted in found] == [False, False, True]


def test_a_source_lets_go_only_of_what_is_journalled_and_in_order(tmp_path):
    intake, released = Intake(tmp_path), []
    (tmp_path / "alerts").touch()  # In the way of the journal's folder.
    for raw in superk(), superk(), b"?":
        intake.take(Arrival(raw, "a test", lambda raw=raw: released.append(raw)))
    assert (len(intake.cases), released, intake.journal_ok) == (1, [], False)
    (tmp_path / "alerts").unlink()
    intake.flush()
    assert (released, intake.journal_ok) == ([superk(), superk(), b"?"], True)
    assert Intake(tmp_path).cases.keys() == intake.cases.keys()


def test_a_damaged_entry_costs_no_other(tmp_path, caplog):
    standing(tmp_path, superk(id="a"), superk(id="b"))
    (tmp_path / "alerts" / "00000001.json").write_text("[")
    intake = Intake(tmp_path)
    assert [case.standing.series for case in intake.cases.values()] == ["b"]
    assert not intake.journal_ok and "00000001.json: is damaged" in caplog.text


def test_a_flood_is_bounded_and_keeps_every_real_alert(tmp_path):
    intake = Intake(tmp_path)
    for index in range(MAX_UNANSWERED):
        assert intake.has_room
        for tense in "test", "current":
            intake.take(Arrival(superk(id=index, alert_tense=tense), "a test", lambda: None))
    intake.forget_old_drills(set())
    assert not intake.has_room and intake.drills_skipped == MAX_UNANSWERED - MAX_DRILLS
    drills = [case.standing.drill for case in Intake(tmp_path).cases.values()]
    assert (drills.count(True), drills.count(False)) == (MAX_DRILLS, MAX_UNANSWERED)
